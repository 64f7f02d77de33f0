/** The file beside the keystore with what a validator must not forget of a chain's hand-overs, even with the database. */
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { equalBytes, toHex } from '../../beacon/base/bytes.js';
import { MAX_ATTEMPT } from '../../beacon/base/committee.js';
import type { JsonField } from '../../beacon/base/json-field.js';
import { G1_BYTES } from '../../beacon/crypto/encoding.js';
import { MAX_EPOCH } from '../../beacon/group/rules.js';
import { handoverToJson } from '../../beacon/handover/lineage-json.js';
import { JOINED_ANYWHERE } from '../../beacon/handover/participation.js';
import type { Marker } from '../../beacon/handover/types.js';
import { fileError } from './errors.js';
import {
  booleanOf,
  EPOCHS,
  nullable,
  openMarker,
  readCommonFields,
  readMarkerJson,
  WHAT,
} from './handover-record-fields.js';
import { type KeystoreMarker, mergeMarkers, readKeystoreMarker } from './handover-record-v1.js';
import { statedVoteKeys } from './keystore.js';
import { jsonText, replaceFile, SECRET_MODE } from './write.js';

const VERSION = 2;
/** Version 1 had a record for each keystore, with its vote key in the name. */
const NAME = /^handover-([0-9a-f]{16})(-[0-9a-f]{16})?\.json$/;
/** Far more than eight keystores can have in use. */
const MAX_KEYS = { min: 0, max: 256 };
const ANY_EPOCH = { min: 0, max: MAX_EPOCH + 1 };
const USES = ['announced', 'listed', 'member', 'held', 'retired'] as const;

export interface MarkerFile {
  /** The hash of the chain's first group. */
  readonly chain: Uint8Array;
  readonly marker: Marker;
  /** The owner of the database that it was written with, in hex. Later keys could not tell that it is theirs. */
  readonly database: string | undefined;
  /** The records of version 1 that went into it. */
  readonly released: readonly KeystoreMarker[];
}

export function markerToJson({ chain, marker, database }: MarkerFile): object {
  const { entered, joined, approved, keys = [], lines = [] } = marker;
  return {
    version: VERSION,
    first_group_hash: toHex(chain),
    database: database ?? null,
    entered: entered
      ? { epoch: entered.epoch, group_hash: toHex(entered.hash), handover: handoverToJson(entered.handover) }
      : null,
    joined: joined
      ? {
          epoch: joined.epoch,
          attempt: joined.attempt > MAX_ATTEMPT ? null : joined.attempt,
          decision: joined.decision,
        }
      : null,
    approved: approved
      ? { epoch: approved.epoch, attempt: approved.attempt, group_hash: toHex(approved.hash) }
      : null,
    was_member: marker.wasMember ?? false,
    ...(marker.isNew && { is_new: true }),
    keys: keys.map(({ voteKey, epoch, use }) => ({ vote_key: voteKey, epoch, use })),
    lines: lines.map(({ oldest, unused, since }) => ({ oldest: oldest ?? null, unused, since })),
  };
}

export async function writeMarker(dir: string, file: MarkerFile): Promise<void> {
  const path = join(dir, `handover-${toHex(file.chain).slice(0, 16)}.json`);
  await replaceFile({ path, what: WHAT, text: jsonText(markerToJson(file)), mode: SECRET_MODE });
  // One that stays does no harm, since it says no more than this one.
  for (const old of file.released) await rm(old.path, { force: true }).catch(() => {});
}

/** A damaged one is an error: to go on without it, the validator could approve or vote twice. */
export async function readMarker(dir: string, chain: Uint8Array): Promise<MarkerFile | undefined> {
  const [file] = await readMarkers(dir, toHex(chain).slice(0, 16));
  return file && equalBytes(file.chain, chain) ? file : undefined;
}

/** The vote keys that are known to be ours without the password, in hex. */
export async function heldVoteKeys(dir: string, file: MarkerFile | undefined): Promise<Set<string>> {
  return new Set([
    ...(await statedVoteKeys(dir)),
    ...(file?.marker.keys ?? []).map(({ voteKey }) => voteKey),
  ]);
}

/** One for each chain, or only for the chain whose hash begins so. */
export async function readMarkers(dir: string, only?: string): Promise<MarkerFile[]> {
  const names = await readdir(dir).catch((error: unknown) => {
    throw fileError('read', 'folder', dir, error);
  });
  const byChain = new Map<string, { own?: MarkerFile; released: KeystoreMarker[] }>();
  for (const name of names) {
    const [, chain, key] = NAME.exec(name) ?? [];
    if (!chain || chain !== (only ?? chain)) continue;
    const found = byChain.get(chain) ?? { released: [] };
    byChain.set(chain, found);
    const path = join(dir, name);
    if (key) found.released.push(await readKeystoreMarker(path, chain, key.slice(1)));
    else found.own = markerFromJson(await readMarkerJson(path), path, chain);
  }
  return [...byChain.values()].flatMap(({ own, released }) => {
    const chain = own?.chain ?? released[0]?.chain;
    return chain
      ? [{ chain, database: own?.database, marker: mergeMarkers(own?.marker, released), released }]
      : [];
  });
}

export function markerFromJson(json: unknown, path: string, prefix: string): MarkerFile {
  const { root, chain } = openMarker(json, path, VERSION, prefix);
  const voteKeyOf = (field: JsonField) => toHex(field.hex(G1_BYTES));
  const joined = nullable(root.get('joined'));
  const marker: Marker = {
    ...readCommonFields(root, path),
    joined: joined && {
      epoch: joined.get('epoch').integer(EPOCHS),
      attempt:
        nullable(joined.get('attempt'))?.integer({ min: 0, max: MAX_ATTEMPT }) ?? JOINED_ANYWHERE.attempt,
      decision: booleanOf(joined.get('decision')),
    },
    wasMember: booleanOf(root.get('was_member')),
    ...(root.get('is_new').value !== undefined && { isNew: booleanOf(root.get('is_new')) }),
    keys: root
      .get('keys')
      .list(MAX_KEYS)
      .map((key) => ({
        voteKey: voteKeyOf(key.get('vote_key')),
        epoch: key.get('epoch').integer(ANY_EPOCH),
        use: key.get('use').oneOf(USES),
      })),
    lines: root
      .get('lines')
      .list(MAX_KEYS)
      .map((line) => ({
        oldest: nullable(line.get('oldest')) && voteKeyOf(line.get('oldest')),
        unused: voteKeyOf(line.get('unused')),
        since: line.get('since').integer(ANY_EPOCH),
      })),
  };
  return { chain, marker, database: nullable(root.get('database'))?.text(), released: [] };
}
