/**
 * What a validator asks of a roster's contract before it first follows it: that it is this chain's, and for a candidate,
 * which committee to start from. The folder keeps the answers, so that no later start depends on a node or a beacon.
 */
import { join } from 'node:path';
import { getBytes } from 'ethers';
import type { Logger } from 'pino';
import { toHex } from '../../../beacon/base/bytes.js';
import type { RosterId } from '../../../beacon/base/committee.js';
import { BeaconError } from '../../../beacon/base/errors.js';
import { groupToJson } from '../../../beacon/group/group.js';
import { firstHashOf } from '../../../beacon/group/types.js';
import { FinalityReader } from '../../../contracts/ethereum/finality.js';
import { Registry } from '../../../contracts/ethereum/registry.js';
import { Roster, type RosterSettings } from '../../../contracts/ethereum/roster.js';
import { badAnswer, headOf, openRpc, type Rpc, safeReason } from '../../../contracts/ethereum/rpc.js';
import { keyOf } from '../../../contracts/ethereum/signer.js';
import { holdsDatabase } from '../../../storage/folder.js';
import { groupIn } from '../../files/given.js';
import { requireKeystore } from '../../files/keystore.js';
import {
  readRosterRecord,
  rosterGroupPath,
  sameRoster,
  writeRosterRecord,
} from '../../files/roster-record.js';
import { exists, jsonText, PUBLIC_MODE, replaceFile } from '../../files/write.js';
import type { BlockOptions, ContractRoster } from '../../node/options.js';
import { sealedGroup } from './newest-seal.js';

export interface Admitted {
  readonly id: RosterId;
  readonly registry: string;
  readonly group: string | object;
  /** A seal has shown that group to be the committee of its epoch. */
  readonly isDecided: boolean;
}

interface Asking extends BlockOptions {
  readonly dir: string;
  readonly group?: string | object | undefined;
  readonly logger?: Logger | undefined;
}

export function finalAfterOn(chainId: number, finalAfter: BlockOptions['finalAfter']): number | undefined {
  return typeof finalAfter === 'object' ? finalAfter[chainId] : finalAfter;
}

export function requireRosterOf(chain: Uint8Array, { id, groupHash }: RosterSettings): void {
  if (groupHash === `0x${toHex(chain)}`) return;
  throw new BeaconError(
    'WRONG_ROSTER',
    `The roster ${id.address} is for the beacon whose first group is ${groupHash.slice(2)}, and this validator's is ` +
      `${toHex(chain)}. Check --roster and --group.`,
  );
}

export function requireSameRoster(found: RosterId, known: RosterId | undefined): void {
  if (!sameRoster(found, known))
    throw new BeaconError(
      'WRONG_ROSTER',
      "The RPC node is on another chain than the roster's. Check --rpc-url.",
    );
}

export async function admit(asking: Asking, options: ContractRoster, signal: AbortSignal): Promise<Admitted> {
  const { dir, group: given } = asking;
  const rpc = openRpc(options.rpcUrl, { signal });
  const roster = new Roster(rpc, options.address);
  keyOf(options);
  await requireKeystore(dir);
  const record = await readRosterRecord(dir);
  const path = rosterGroupPath(dir);
  const start = { group: given ?? path, isDecided: given === undefined };
  if (record?.registry && record.roster.address === roster.address && (given || (await exists(path)))) {
    // A lost database would otherwise go through every epoch since the first start.
    const renew = async () => {
      requireSameRoster((await roster.settings()).id, record.roster);
      await keepSealedGroup(path, rpc, roster, options, signal);
    };
    if (!given && !(await holdsDatabase(join(dir, 'db'))))
      await renew().catch((error: unknown) => {
        signal.throwIfAborted();
        asking.logger?.warn(
          `Starts from the epoch of ${path}, for want of a newer one. ${safeReason(error)}`,
        );
      });
    return { id: record.roster, registry: record.registry, ...start };
  }

  const settings = await roster.settings();
  const { id, registry } = settings;
  await new FinalityReader(rpc, finalAfterOn(id.chainId, asking.finalAfter)).read();
  if (given) requireRosterOf(firstHashOf(await groupIn(given)), settings);
  else await keepSealedGroup(path, rpc, roster, options, signal);
  await writeRosterRecord(dir, { roster: id, registry, serving: record?.serving });
  return { id, registry, ...start };
}

async function keepSealedGroup(
  path: string,
  rpc: Rpc,
  roster: Roster,
  { beacons = [] }: ContractRoster,
  signal: AbortSignal,
): Promise<void> {
  const settings = await roster.settings();
  const groupHash = getBytes(settings.groupHash);
  const publicKey = await new Registry(rpc, settings.registry).publicKeyOf(groupHash);
  if (!publicKey) throw badAnswer("gave no key for the roster's group");
  const installed = await roster.committee(await headOf(rpc));
  const group = await sealedGroup(beacons, { groupHash, publicKey, installed }, signal);
  await replaceFile({ path, what: 'group file', text: jsonText(groupToJson(group)), mode: PUBLIC_MODE });
}
