/** An Ethereum account that prices, signs and sends transactions. */
import { formatEther, keccak256, toQuantity, Wallet } from 'ethers';
import { BeaconError } from '../../beacon/base/errors.js';
import { BlindedKey } from './blinded-key.js';
import { assertRelayable, gasLimitFor } from './chain-limits.js';
import { asList, asQuantity, fieldOf, type Rpc } from './rpc.js';

export { MAX_TRANSACTION_GAS } from './chain-limits.js';

export interface Fees {
  readonly maxFeePerGas: bigint;
  readonly maxPriorityFeePerGas: bigint;
}

export interface Market {
  readonly baseFee: bigint;
  readonly tip: bigint;
}

export interface Call {
  /** For a simulation that depends on the sender. */
  readonly from?: string;
  /** Absent for a deployment. */
  readonly to?: string;
  readonly data: string;
}

export interface Terms {
  readonly nonce: number;
  readonly fees: Fees;
  /** The call is simulated on this block. */
  readonly block: number;
}

export interface SignedTransaction {
  readonly hash: string;
  readonly bytes: string;
}

export interface Receipt {
  readonly succeeded: boolean;
  readonly gasUsed: bigint;
  readonly block: number;
  /** In wei, with an OP Stack chain's fee for data. */
  readonly cost: bigint;
  readonly logs: readonly unknown[];
}

export function parsePrivateKey(privateKey: string): Wallet {
  try {
    return new Wallet(new BlindedKey(privateKey.replace(/^(0x)?/, '0x')));
  } catch {
    // The cause is dropped: it may quote the key.
    throw new BeaconError(
      'ETH_KEY_INVALID',
      'The Ethereum key is not valid. Give a private key of 64 hex digits.',
    );
  }
}

export class Account {
  readonly address: string;
  readonly #wallet: Wallet;

  constructor(
    private readonly rpc: Rpc,
    privateKey: string,
  ) {
    this.#wallet = parsePrivateKey(privateKey);
    this.address = this.#wallet.address;
  }

  async nonce(block: number | 'latest' | 'pending'): Promise<number> {
    const tag = typeof block === 'number' ? toQuantity(block) : block;
    return Number(asQuantity(await this.rpc.request('eth_getTransactionCount', [this.address, tag])));
  }

  async balance(): Promise<bigint> {
    return asQuantity(await this.rpc.request('eth_getBalance', [this.address, 'latest']));
  }

  async market(): Promise<Market> {
    const block = await this.rpc.request('eth_getBlockByNumber', ['latest', false]);
    const baseFee = asQuantity(fieldOf(block, 'baseFeePerGas'));
    const gasPrice = asQuantity(await this.rpc.request('eth_gasPrice'));
    return { baseFee, tip: gasPrice > baseFee ? gasPrice - baseFee : 1n };
  }

  /** The node's tip, and room for the base fee to double. */
  async marketFees(): Promise<Fees> {
    const { baseFee, tip } = await this.market();
    return { maxFeePerGas: 2n * baseFee + tip, maxPriorityFeePerGas: tip };
  }

  /** Signs only if the chain takes the call, its simulation succeeds, and the account can pay for it. */
  async sign(call: Call, { nonce, fees, block }: Terms): Promise<SignedTransaction> {
    const chainId = asQuantity(await this.rpc.request('eth_chainId'));
    assertRelayable(chainId, call.data);
    const estimate = asQuantity(await this.rpc.request('eth_estimateGas', [call, toQuantity(block)]));
    const gasLimit = gasLimitFor(chainId, estimate);
    await this.assertCanPay(gasLimit * fees.maxFeePerGas);
    const bytes = await this.#wallet.signTransaction({ type: 2, chainId, nonce, gasLimit, ...fees, ...call });
    return { hash: keccak256(bytes), bytes };
  }

  async send(transaction: SignedTransaction): Promise<void> {
    await this.rpc.request('eth_sendRawTransaction', [transaction.bytes]);
  }

  async isKnown(hash: string): Promise<boolean> {
    return (await this.rpc.request('eth_getTransactionByHash', [hash])) !== null;
  }

  async receipt(hash: string): Promise<Receipt | undefined> {
    const receipt = await this.rpc.request('eth_getTransactionReceipt', [hash]);
    if (receipt === null) return undefined;
    const quantity = (name: string, absent?: string) => asQuantity(fieldOf(receipt, name) ?? absent);
    const gasUsed = quantity('gasUsed');
    return {
      succeeded: quantity('status') === 1n,
      gasUsed,
      block: Number(quantity('blockNumber')),
      cost: gasUsed * quantity('effectiveGasPrice', '0x0') + quantity('l1Fee', '0x0'),
      logs: asList(fieldOf(receipt, 'logs') ?? []),
    };
  }

  private async assertCanPay(costWei: bigint): Promise<void> {
    const balanceWei = await this.balance();
    if (balanceWei >= costWei) return;
    throw new BeaconError(
      'INSUFFICIENT_FUNDS',
      `Insufficient funds: the account ${this.address} has a balance of ${formatEther(balanceWei)} ETH, and the transaction may cost ${formatEther(costWei)} ETH. Fund the account.`,
    );
  }
}
