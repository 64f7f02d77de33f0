/** Follows a lineage's members through their changes of keys. Each vote key names an earlier one of its member, or itself. */
import { toHex } from '../beacon/base/bytes.js';
import type { Group } from '../beacon/group/types.js';
import { signerOf } from '../beacon/handover/announced.js';
import type { LineageTables, Origin } from './lineage-tables.js';
import type { Change } from './table.js';

/** Among the epochs below `length`. */
export function originIn(
  { origins }: LineageTables,
  voteKey: Uint8Array,
  length: number,
): Uint8Array | undefined {
  let found = origins.get(voteKey);
  if (!found || found.since >= length) return undefined;
  for (;;) {
    const earlier = origins.get(found.origin);
    if (!earlier || earlier.since >= found.since) return found.origin;
    found = earlier;
  }
}

/**
 * For rising groups. A key keeps the origin of its first place. No hash covers a rotation, so a copy of an epoch may
 * bring one that the last copy lacked. It counts only if no stored epoch builds on the old one.
 */
export function originsOf(
  { origins }: LineageTables,
  groups: readonly Group[],
  reachesEnd: boolean,
): Change[] {
  const added = new Map<string, Origin>();
  const find = (voteKey: Uint8Array) => added.get(toHex(voteKey)) ?? origins.getIfSound(voteKey);
  return groups.flatMap((group) =>
    group.validators.flatMap((member) => {
      const { voteKey } = member;
      const since = find(voteKey)?.since ?? Number.POSITIVE_INFINITY;
      if (since < group.epoch || (since === group.epoch && !reachesEnd)) return [];
      // A signer whose epoch was skipped stands for its own origin, until that epoch comes.
      const signer = (group.predecessor && signerOf(group.predecessor, member))?.voteKey;
      const origin = { since: group.epoch, origin: signer ? (find(signer)?.origin ?? signer) : voteKey };
      added.set(toHex(voteKey), origin);
      return origins.setting(voteKey, origin);
    }),
  );
}
