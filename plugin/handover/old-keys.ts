/** Which of a folder's keystores are still needed, as far as the records beside them show. It takes no password. */
import { readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { equalBytes, toHex } from '../../beacon/base/bytes.js';
import { uncheckedGroupFromJson } from '../../beacon/group/group.js';
import { fileError } from '../files/errors.js';
import { listKeystores, requireKeystore, statedVoteKey } from '../files/keystore.js';
import { readJsonFile } from '../files/text.js';
import { syncFolder } from '../files/write.js';
import { type MarkerFile, readMarkers } from './marker.js';
import { REQUEST, requestsIn } from './requests.js';

export interface KeystoreUse {
  readonly path: string;
  /** The last epoch that it has entered as a member; undefined if it is none there, or before any hand-over. */
  readonly memberOf: number | undefined;
  /** Why it must stay; undefined if it may go. */
  readonly need: string | undefined;
}

export async function keystoreUses(dir: string): Promise<KeystoreUse[]> {
  await requireKeystore(dir);
  const markers = await readMarkers(dir);
  // A ceremony's record names no keystore, so one of a chain that has had no hand-over may mean any.
  const names = await readdir(dir);
  const unaccounted = names.find((name) => {
    const hash = /^ceremony-([0-9a-f]{64})\.json$/.exec(name)?.[1];
    return hash !== undefined && !markers.some(({ chain }) => toHex(chain) === hash);
  });
  const uses: KeystoreUse[] = [];
  for (const path of await listKeystores(dir)) {
    const voteKey = await statedVoteKey(path);
    const own = markers.filter((file) => voteKey && equalBytes(file.voteKey, voteKey));
    const live = own.find(({ marker }) => !marker.retired);
    const other = unaccounted && `it may be in use for the group of ${unaccounted}`;
    const need = live || own.length === 0 ? needOf(live) : (other ?? (await listingOf(own, dir, names)));
    uses.push({ path, need, memberOf: live?.index ? live.marker.entered?.epoch : undefined });
  }
  return uses;
}

/** Retired keys hear that a successor lists them only once it is certified. The operator's approval is earlier. */
async function listingOf(
  own: readonly MarkerFile[],
  dir: string,
  names: string[],
): Promise<string | undefined> {
  for (const { name, epoch } of requestsIn(names)) {
    const earlier = own.filter(({ marker }) => epoch > (marker.entered?.epoch ?? 0));
    if (earlier.length === 0) continue;
    const path = join(dir, name);
    const { validators } = uncheckedGroupFromJson(await readJsonFile(path, REQUEST), path);
    if (earlier.some((file) => validators.some(({ voteKey }) => equalBytes(voteKey, file.voteKey))))
      return `the successor in ${name} lists it`;
  }
  return undefined;
}

function needOf(file: MarkerFile | undefined): string {
  const entered = file?.marker.entered;
  if (!entered) return 'no hand-over has replaced it';
  if (file.index > 0) return `it is a member's in epoch ${entered.epoch}`;
  return `it is not in epoch ${entered.epoch}, but the validator has not seen it retire: that committee may still need it, or a later one`;
}

/** The present member's, which signs a validator's next keys. */
export async function presentKeystore(dir: string): Promise<string> {
  const uses = await keystoreUses(dir);
  const [member] = uses
    .filter((use) => use.memberOf)
    .sort((left, right) => (right.memberOf ?? 0) - (left.memberOf ?? 0));
  return (member ?? uses.find(({ need }) => need !== undefined))?.path ?? requireKeystore(dir);
}

export async function destroyKeystore(path: string): Promise<void> {
  try {
    await rm(path);
    await syncFolder(dirname(path));
  } catch (error) {
    throw fileError('write', 'keystore', path, error);
  }
}
