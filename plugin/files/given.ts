import { equalBytes, toHex } from '../../beacon/base/bytes.js';
import type { Member } from '../../beacon/base/committee.js';
import { at, BeaconError } from '../../beacon/base/errors.js';
import { groupFromJson } from '../../beacon/group/group.js';
import { checkProofsFast } from '../../beacon/group/possession/fast.js';
import { firstHashOf, type Group } from '../../beacon/group/types.js';
import { indexIn } from '../../beacon/handover/members.js';
import type { PeerId, Rejoining } from '../../beacon/handover/types.js';
import { readBackupRecord } from './backup-record.js';
import { readGroupFile } from './group.js';
import { openRing, type Ring } from './ring.js';
import { secretKeysOf } from './secret-line.js';
import { identityPath, listIdentityFiles } from './validator-folder.js';

const GROUP_OPTION = 'the option "group"';

/** What the operator gave: a group file of any epoch, and a folder of keystores. */
export interface Given extends Ring {
  readonly file: Group;
  /** A seal has shown it to be the committee of its epoch. */
  readonly isDecided: boolean;
  /** Only in a restored folder. */
  readonly takesPartFrom: Rejoining | undefined;
  /** The error for keys that no known group has. */
  notInGroup(): BeaconError;
}

export interface Membership extends Member {
  readonly committee: Group;
  readonly id: PeerId;
}

/** Our place, under a keystore's keys or later ones. Ask it only at the start: keys are forgotten as they retire. */
export function membershipIn(committee: Group | undefined, { keys }: Ring): Membership | undefined {
  const key = committee && keys.keyIn(committee);
  return key && { committee, self: indexIn(committee, key.id), keys: secretKeysOf(key), id: key.id };
}

/** Whether a present or coming committee has our URL, and so was made with an identity that we have erased. */
async function listsOtherKeys(file: Group, { folder: { dir }, record }: Ring): Promise<boolean> {
  const entered = record?.marker.entered;
  if (entered && file.epoch <= entered.epoch && !equalBytes(file.hash, entered.hash)) return false;
  const own = (await listIdentityFiles(dir)).get(identityPath(dir));
  return file.validators.some(({ url }) => url === own?.url);
}

export async function groupIn(group: string | object): Promise<Group> {
  return typeof group === 'string'
    ? readGroupFile(group)
    : groupFromJson(group, GROUP_OPTION, checkProofsFast);
}

/** Reads the group and the keystores. Keys that the file lacks pass only if they have a past in its chain, or a roster may seat them. */
export async function readGiven(options: {
  readonly dir: string;
  readonly password: string;
  readonly group: string | object;
  readonly isDecided?: boolean;
  readonly mayBeCandidate?: boolean;
}): Promise<Given> {
  const { dir, password, group, isDecided = false, mayBeCandidate } = options;
  const source = typeof group === 'string' ? group : GROUP_OPTION;
  const file = await groupIn(group);
  const ring = await openRing({ dir, password, chain: firstHashOf(file) }, file.epoch);
  const { keystores, keys } = ring;
  const line = at(keystores.lines, keystores.lines.length - 1);
  const voteKey = toHex(line.voteKeyAt(0));
  const notInGroup = () =>
    new BeaconError(
      'NOT_IN_GROUP',
      `This validator is not in the group: ${source} lacks the keys of ${keystores.pathOf(line)} (vote key ` +
        `${voteKey.slice(0, 16)}...). Check both paths, or make the group again with its identity.json. ` +
        'Keys change with each hand-over, so after one, use the current group file.',
    );
  const isInFile = [file, file.predecessor].some((one) => membershipIn(one, ring));
  if (!isInFile && !mayBeCandidate && (!keys.isMarked || (await listsOtherKeys(file, ring))))
    throw notInGroup();
  return {
    ...ring,
    file,
    isDecided,
    takesPartFrom: (await readBackupRecord(dir))?.takesPartFrom,
    notInGroup,
  };
}
