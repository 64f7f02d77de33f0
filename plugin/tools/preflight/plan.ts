/** Whom a preflight calls, and under which of our keys. */
import { toHex } from '../../../beacon/base/bytes.js';
import { electionOf } from '../../../beacon/base/committee.js';
import { at } from '../../../beacon/base/errors.js';
import type { Group, Validator } from '../../../beacon/group/types.js';
import { indexIn } from '../../../beacon/handover/members.js';
import type { PeerId } from '../../../beacon/handover/types.js';
import { type Given, membershipIn } from '../../files/given.js';
import type { Guard } from '../../links/guard.js';
import { linkKeyPair } from '../../links/noise-keys.js';
import type { LinkKeyPair, RouteKeys } from '../../links/types.js';
import type { MemberReport } from './types.js';

export interface Target extends RouteKeys {
  readonly id: PeerId;
  readonly name: string;
  readonly url: string;
  readonly role: MemberReport['role'];
}

export interface Plan {
  readonly file: Group;
  readonly chain: Uint8Array;
  /** The last one that we know to be decided. */
  readonly epoch: number;
  /** In the newest group that has us. */
  readonly own: Validator;
  readonly keyPairs: readonly LinkKeyPair[];
  readonly targets: readonly Target[];
  /** Whose blocks we sign. */
  readonly chainIds?: readonly number[];
  readonly guard?: Guard | undefined;
}

export function planOf(given: Given): Plan {
  const { file, folder, record, notInGroup } = given;
  const epoch = record?.marker.entered?.epoch ?? 0;
  const old = record?.marker.entered && epoch >= file.epoch ? undefined : file.predecessor;
  const [oldPlace, newPlace] = [membershipIn(old, given), membershipIn(file, given)];
  const own = [oldPlace, newPlace].flatMap((place) => place ?? []);
  // Both committees know our old key before anyone has approved.
  const caller = oldPlace ?? newPlace;
  if (!caller) throw notInGroup();
  const keyPair = linkKeyPair(caller.keys.link);
  const leavers = old?.validators.filter(({ linkKey }) => indexIn(file, toHex(linkKey)) === 0) ?? [];
  const targetOf = ({ index, name, url, linkKey }: Validator, role: Target['role']): Target => {
    const id = toHex(linkKey);
    const indices =
      file.epoch === 0 ? { own: caller.self, peer: index, election: electionOf(file) } : undefined;
    const isOwn = own.some((place) => place.id === id);
    return { id, name, url, role: isOwn ? 'self' : role, keyPair, peerKey: linkKey, indices };
  };
  const { committee, self } = newPlace ?? caller;
  return {
    file,
    chain: folder.chain,
    epoch: Math.max(epoch, file.epoch - 1),
    own: at(committee.validators, self - 1),
    keyPairs: own.map(({ keys }) => linkKeyPair(keys.link)),
    targets: [
      ...file.validators.map((member) => targetOf(member, 'member')),
      ...leavers.map((member) => targetOf(member, 'leaver')),
    ],
  };
}
