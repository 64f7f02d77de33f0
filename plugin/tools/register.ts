/** Binds the newest identity in a validator's folder to an operator's address in a roster. */
import { randomBytes } from 'node:crypto';
import { equalBytes } from '../../beacon/base/bytes.js';
import { BeaconError } from '../../beacon/base/errors.js';
import { FAST_ARITHMETIC } from '../../beacon/group/fast-keys.js';
import type { Identity } from '../../beacon/group/types.js';
import { type Binding, sameListing, signRegistration } from '../../beacon/roster/identity.js';
import { Account, type Call } from '../../contracts/ethereum/account.js';
import { Errand } from '../../contracts/ethereum/errand.js';
import { describeRevert } from '../../contracts/ethereum/registry.js';
import { parseAddress, Roster } from '../../contracts/ethereum/roster.js';
import { registerCalldata, rosterInterface } from '../../contracts/ethereum/roster-calls.js';
import { headOf, openRpc, type Rpc, type RpcUrls } from '../../contracts/ethereum/rpc.js';
import { keyOf, type Paying } from '../../contracts/ethereum/signer.js';
import { requireKeystore } from '../files/keystore.js';
import { offerKeys, soundIdentityIn } from './roster-identity.js';

export interface RegisterOptions {
  readonly dir: string;
  readonly roster: string;
  readonly rpcUrl: RpcUrls;
  /** The operator's key or signer, or its address alone, with which nothing is sent. */
  readonly operator: Paying | { readonly address: string };
  /** Called last, so that nobody types a password only to be refused. */
  readonly askPassword: () => Promise<string>;
}

export interface Registered {
  readonly binding: Binding;
  readonly identity: Identity;
  readonly calldata: string;
  /** The roster had these keys, this name and these URLs for the operator before. */
  readonly wasRegistered: boolean;
}

const isPaying = (operator: object): operator is Paying => 'privateKey' in operator || 'signer' in operator;

/** So that no multisig gathers signatures on a call that must fail. */
async function refuseIfReplaced(rpc: Rpc, call: Call): Promise<void> {
  try {
    await rpc.request('eth_call', [call, 'latest']);
  } catch (error) {
    // Any other failure shows when the call is sent.
    if (!describeRevert(error, rosterInterface())?.startsWith('ReplacedKeys(')) return;
    throw new BeaconError(
      'KEYS_REPLACED',
      'These keys have signed their successors, and the roster does not take them back, so nothing was sent. ' +
        'Run this command again, and if that fails too, run "keygen --rotate" first.',
    );
  }
}

export async function registerIdentity(options: RegisterOptions): Promise<Registered> {
  await requireKeystore(options.dir);
  const rpc = openRpc(options.rpcUrl);
  const roster = new Roster(rpc, options.roster);
  const payer = isPaying(options.operator) ? new Account(rpc, keyOf(options.operator)) : options.operator;
  const operator = parseAddress(
    payer instanceof Account ? await payer.identify() : payer.address,
    'operator',
  );
  const binding = { roster: (await roster.settings()).id, operator };
  const identityAt = async (block: number) => (await roster.identityOf(operator, block)).identity;

  const present = await identityAt(await headOf(rpc));
  const { identity, secrets } = await offerKeys(options, binding, present);
  const calldata = registerCalldata(
    signRegistration(binding, identity, secrets, randomBytes, FAST_ARITHMETIC),
  );
  const call = { from: operator, to: roster.address, data: calldata };
  await refuseIfReplaced(rpc, call);
  const isIt = (bytes: Uint8Array | undefined) => {
    const found = soundIdentityIn(binding, bytes);
    return found !== undefined && equalBytes(found.voteKey, identity.voteKey) && sameListing(found, identity);
  };
  if (payer instanceof Account) {
    await new Errand(
      rpc,
      payer,
      call,
      async (block) => isIt(await identityAt(block)) || undefined,
      'REGISTER',
    ).run();
  }
  return { binding, identity, calldata, wasRegistered: isIt(present) };
}
