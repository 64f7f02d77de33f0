/** Which peer URLs a validator dials once stakers choose them. docs/formats/links.md gives the rules. */
import { realpath } from 'node:fs/promises';
import { BeaconError } from '../../beacon/base/errors.js';
import type { Group } from '../../beacon/group/types.js';
import type { Given } from '../files/given.js';
import { readRosterRecord, rosterGroupPath } from '../files/roster-record.js';
import { identityPath, listIdentityFiles } from '../files/validator-folder.js';
import { Guard, type Opening, openingBeside, openingOfRanges, type Resolver } from '../links/guard.js';
import { beaconsOf, type RosterOptions } from './options.js';

const MAX_RANGES = 256;

export interface PeerGuardOptions {
  /**
   * The private or loopback addresses at which a roster's members may be dialled: addresses or CIDRs with commas, or
   * `none`. By default they may be only if no URL of this validator or its group is public.
   */
  readonly privatePeers?: string | undefined;
}

interface Asking extends PeerGuardOptions {
  readonly dir: string;
  readonly group?: string | object | undefined;
  readonly roster?: RosterOptions | undefined;
}

/** Undefined if no roster has had a say in this folder's URLs. `stored` is the newest group in its lineage. */
export async function peerGuardOf(
  options: Asking,
  { file, isDecided }: Pick<Given, 'file' | 'isDecided'>,
  stored?: Group,
  resolve?: Resolver,
): Promise<Guard | undefined> {
  const { dir, roster, privatePeers } = options;
  const chosen = privatePeers === undefined ? undefined : openingOfOption(privatePeers);
  // Stakers chose the URLs of any committee that names a roster, whoever saved its file.
  const isFetched = isDecided || file.succession?.roster !== undefined || (await namesFetchedGroup(options));
  if (!roster && !isFetched && !(await hasFollowedRoster(dir, stored))) return undefined;

  const own = (await listIdentityFiles(dir)).get(identityPath(dir))?.url ?? [];
  const inFile = [...file.validators, ...(file.predecessor?.validators ?? [])].map(({ url }) => url);
  const trusted = [own, isFetched ? [] : inFile].flat();
  // A fetched file can show that the network is public, and never that it is private. Its beacon could have lied.
  const beacons = isFetched ? beaconsOf(roster) : [];
  const opening = chosen ?? openingBeside(trusted, [...inFile, ...beacons]);
  return new Guard({ opening, trusted, remedy: 'If you trust its network, give --private-peers.', resolve });
}

function openingOfOption(text: unknown): Opening {
  const ranges = text === 'none' ? [] : String(text).split(',');
  const isList = typeof text === 'string' && ranges.length <= MAX_RANGES;
  const opening = isList && openingOfRanges(ranges.map((range) => range.trim()));
  if (opening) return opening;
  throw new BeaconError(
    'BAD_OPTION',
    `--private-peers, or the option "privatePeers", takes "none", or up to ${MAX_RANGES} addresses or CIDRs with commas, ` +
      'as in 10.0.0.0/8,fd00::/8.',
  );
}

/** A former candidate that starts without its roster has no other file to give. */
async function namesFetchedGroup({ dir, group }: Asking): Promise<boolean> {
  if (typeof group !== 'string') return false;
  const [given, fetched] = await Promise.all(
    [group, rosterGroupPath(dir)].map((path) => realpath(path).catch(() => undefined)),
  );
  return fetched !== undefined && given === fetched;
}

/** Stakers' URLs stay in the database after a start without the roster. A damaged record shows that there was one. */
async function hasFollowedRoster(dir: string, stored: Group | undefined): Promise<boolean> {
  if (stored?.succession?.roster) return true;
  return readRosterRecord(dir).then(Boolean, () => true);
}
