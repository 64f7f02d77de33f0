import { readFileSync } from 'node:fs';
import { after } from 'node:test';
import {
  AbiCoder,
  computeAddress,
  getBytes,
  Interface,
  keccak256,
  parseEther,
  parseUnits,
  VoidSigner,
  ZeroHash,
} from 'ethers';
import { blockToCalldata, roundToCalldata } from '../../dist/api/client/index.js';
import { stageBlock, stagePublication, stageRound } from '../../dist/bench/staged-ceremony.js';
import { stageGroup } from '../../dist/bench/staged-group.js';
import { loadArtifact } from '../../dist/contracts/ethereum/artifacts.js';
import { compileSolidity } from '../../dist/scripts/solidity.js';
import { assertReverts, startChain } from './chain.js';

export const gwei = (amount) => parseUnits(`${amount}`, 'gwei');
export const [PERIOD, MARGIN, DAY] = [1000, 100, 86_400];
export const TERMS = { margin: MARGIN, maxGasPrice: gwei(50), maxPriorityFee: gwei(2), fee: gwei(100_000) };
/** As in Consumers.sol. */
export const MOODS = { calm: 0, revert: 1, burnGas: 2, returnMuch: 3, callBack: 4, wantGas: 5 };
export const HARDHAT_DEFAULTS = { evmVersion: 'paris', optimizer: { enabled: false } };

/** Lets anvil sign, which halves the tests' time. It answers once mined: after `evm_revert`, ethers could wait for ever. */
class UnlockedAccount extends VoidSigner {
  async sendTransaction(transaction) {
    const populated = await this.populateCall(transaction);
    populated.gasLimit ??= await this.provider.estimateGas(populated);
    const { provider } = this;
    const receipt = await provider.send('eth_sendTransactionSync', [provider.getRpcTransaction(populated)]);
    return provider.getTransaction(receipt.transactionHash);
  }
}

export const mined = async (sending) => (await sending).wait();

/** Also of a transaction that reverted. */
export async function receiptOf(sending) {
  const { provider, hash } = await sending;
  return provider.getTransactionReceipt(hash);
}

export const hashOf = (types, values) => BigInt(keccak256(AbiCoder.defaultAbiCoder().encode(types, values)));
export const wordsOf = (seed, count) =>
  Array.from({ length: count }, (_, i) => hashOf(['uint256', 'uint256'], [seed, i]));

/** The artifacts of Consumers.sol and of `sources`, by name. */
export function compileConsumers(sources = {}) {
  const source = readFileSync(new URL('../contracts/coordinator/Consumers.sol', import.meta.url), 'utf8');
  const artifacts = compileSolidity({ 'Consumers.sol': source, ...sources }, HARDHAT_DEFAULTS);
  return Object.fromEntries(artifacts.map((artifact) => [artifact.contractName, artifact]));
}

/** The arguments of a receipt's events of this name, from any address. */
export function eventsOf(receipt, { interface: abi }, name) {
  const { topicHash } = abi.getEvent(name);
  return receipt.logs.filter(({ topics }) => topics[0] === topicHash).map((log) => abi.parseLog(log).args);
}

let shared;

/** A chain with a published group and its coordinator, until the file's tests end. */
export function startCoordinator() {
  return shared ?? stageCoordinator(process.env.COORDINATOR === 'block');
}

/** The same with a block coordinator, which the test files that are imported afterwards get too. */
export function shareBlockCoordinator() {
  shared = stageCoordinator(true);
  after(() => {
    shared = undefined;
  });
  return shared;
}

async function stageCoordinator(byBlock) {
  const artifact = loadArtifact(byBlock ? 'BlockVrfCoordinator' : 'VrfCoordinator');
  const abi = new Interface(artifact.abi);
  const consumers = compileConsumers();
  const chain = await startChain();
  const genesisTime = Math.floor(Date.now() / 1000) + 100_000;
  const group = stageGroup({ n: 4, scheme: 'bls', periodSeconds: PERIOD, genesisTime });
  await chain.publish(stagePublication(group));

  const wallets = chain.privateKeys
    .slice(0, 3)
    .map((key) => new UnlockedAccount(computeAddress(key), chain.provider));
  const [owner, fulfiller] = wallets;

  /** The block coordinator's least confirmations stand in the margin's place. */
  function deploy(changes = {}) {
    const terms = {
      registry: chain.registry,
      group: group.hash,
      ...TERMS,
      ...(byBlock && { margin: 0 }),
      ...changes,
    };
    return chain.deploy(artifact, ...Object.values(terms));
  }
  const coordinator = (await deploy()).connect(owner);

  const staged = new Map();
  function roundOf(number) {
    if (!staged.has(number)) staged.set(number, stageRound(group, Number(number)));
    return staged.get(number);
  }
  const signatureOf = (round) => roundToCalldata(roundOf(round));

  function blockOf({ chainId = 31_337, number, hash, confirmations }) {
    const key = [chainId, number, hash, confirmations].join();
    if (!staged.has(key)) {
      const signed = stageBlock(group, { chainId, number, hash: getBytes(hash), confirmations });
      staged.set(key, { randomness: signed.randomness, signature: blockToCalldata(signed) });
    }
    return staged.get(key);
  }

  function requestIn(receipt) {
    const [event] = eventsOf(receipt, coordinator, 'RandomWordsRequested');
    const confirmations = Number(event.minimumRequestConfirmations);
    const block = { number: receipt.blockNumber, hash: receipt.blockHash, confirmations };
    return { ...event.toObject(), id: event.requestId, round: event.preSeed, block };
  }

  async function requested(sending) {
    const request = requestIn(await mined(sending));
    if (byBlock) await chain.request('anvil_mine', [Math.max(1, request.block.confirmations), 0]);
    return request;
  }

  /** One delivery for each run of requests with the same signature. */
  function deliveriesOf(requests) {
    const deliveries = [];
    for (const { id, round, block } of requests) {
      const signature = byBlock ? blockOf(block).signature : signatureOf(round);
      if (deliveries.at(-1)?.signature !== signature)
        deliveries.push({
          ...(byBlock ? block : { round }),
          signature,
          finalizedSignature: '0x',
          requestIds: [],
        });
      deliveries.at(-1).requestIds.push(id);
    }
    return deliveries;
  }

  let lastRound = 10;
  const randomnessOf = (request) => (byBlock ? blockOf(request.block) : roundOf(request.round)).randomness;

  return {
    ...{ chain, group, genesisTime, coordinator, abi, wallets, fulfiller, consumers },
    ...{ byBlock, deploy, signatureOf, blockOf, requestIn, requested, deliveriesOf },
    /** When its reserve's delays begin. */
    async dueTimeOf({ round, block }) {
      if (!byBlock) return genesisTime + Number(round - 1n) * PERIOD;
      return (Math.floor((await chain.provider.getBlock(block.hash)).timestamp / DAY) + 1) * DAY;
    },
    /** Mines the calls in one block, and one more. */
    async requestedTogether(calls) {
      await chain.request('evm_setAutomine', [false]);
      const hashes = [];
      for (const { to, data } of calls)
        hashes.push(
          await chain.request('eth_sendTransaction', [{ from: owner.address, to, data, gas: '0x30000' }]),
        );
      await chain.request('evm_mine');
      await chain.request('evm_setAutomine', [true]);
      await chain.request('evm_mine');
      return Promise.all(
        hashes.map(async (hash) => requestIn(await chain.provider.getTransactionReceipt(hash))),
      );
    },
    reverts: (promise, ...error) => assertReverts(promise, error, abi),
    async undone(action) {
      const snapshot = await chain.request('evm_snapshot');
      try {
        return await action();
      } finally {
        await chain.request('evm_revert', [snapshot]);
      }
    },
    balanceOf: (account) => chain.provider.getBalance(account),
    seedOf: (request) =>
      hashOf(
        ['bytes32', 'uint256', 'address', 'uint256'],
        [randomnessOf(request), 31337, coordinator.target, request.id],
      ),
    /** The requests that follow share a round which no earlier one has. */
    nextRound(count = 1) {
      lastRound += count;
      return chain.request('evm_mine', [genesisTime + lastRound * PERIOD]);
    },
    deliver: (requests, overrides = {}) =>
      mined(coordinator.connect(fulfiller).fulfill(deliveriesOf(requests), overrides)),

    async subscribe(members, value = parseEther('5')) {
      const { subId } = (await mined(coordinator.createSubscription())).logs[0].args;
      await mined(coordinator.fundSubscriptionWithNative(subId, { value }));
      for (const member of members) await mined(coordinator.addConsumer(subId, member));
      return subId;
    },

    /** A contract with `send`, which calls the coordinator, and `ask`, which requests. */
    async puppet() {
      const contract = (await chain.deploy(consumers.Puppet)).connect(owner);
      const send = (name, args, overrides = {}) =>
        contract.forward(coordinator, abi.encodeFunctionData(name, args), overrides);
      const ask = (subId, gasLimit = 100_000, numWords = 1) =>
        requested(send('requestRandomWords', [[ZeroHash, subId, 0, gasLimit, numWords, '0x']]));
      const feel = (mood, name, args) =>
        mined(contract.setMood(MOODS[mood], name ? abi.encodeFunctionData(name, args) : '0x'));
      const callOf = (subId, { gasLimit = 100_000, numWords = 1, confirmations = 0 } = {}) =>
        contract.forward.populateTransaction(
          coordinator,
          abi.encodeFunctionData('requestRandomWords', [
            [ZeroHash, subId, confirmations, gasLimit, numWords, '0x'],
          ]),
        );
      return { contract, address: contract.target, send, ask, feel, callOf };
    },
  };
}
