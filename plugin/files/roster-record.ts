/** What a folder knows of the roster that it follows. None of it is secret, and none keeps a vote apart. */
import { join } from 'node:path';
import { toHex } from '../../beacon/base/bytes.js';
import type { RosterId } from '../../beacon/base/committee.js';
import { JsonField } from '../../beacon/base/json-field.js';
import { G1_BYTES } from '../../beacon/crypto/encoding.js';
import { canonicalAddress } from '../../beacon/group/roster-origin.js';
import type { Binding } from '../../beacon/roster/identity.js';
import type { Serving } from '../../beacon/roster/machine.js';
import { nullable } from './handover-record-fields.js';
import { MAX_SMALL_FILE_BYTES, readJsonFile } from './text.js';
import { exists, jsonText, PUBLIC_MODE, replaceFile } from './write.js';

const VERSION = 1;
const WHAT = 'roster record';
const COUNTED = { min: 1, max: Number.MAX_SAFE_INTEGER };

const RECORD = 'roster.json';
/** A file of its own, since `register` writes it while the validator runs. */
const OPERATOR = 'roster-operator.json';

/** The group that a candidate got from a beacon, and verified by its seal. */
export const rosterGroupPath = (dir: string) => join(dir, 'roster-group.json');

export interface RosterRecord {
  readonly roster: RosterId;
  /** Of a contract that was found to be this chain's roster. */
  readonly registry: string | undefined;
  readonly serving: Serving | undefined;
}

export function sameRoster(one: RosterId, other: RosterId | undefined): boolean {
  return one.chainId === other?.chainId && one.address === other.address;
}

async function read(path: string, remedy: string) {
  if (!(await exists(path))) return undefined;
  const json = await readJsonFile(path, WHAT, MAX_SMALL_FILE_BYTES);
  const root = new JsonField(json, { source: path, code: 'FILE_INVALID', remedy });
  root.checkVersion(VERSION);
  const roster = { chainId: root.get('chain_id').integer(COUNTED), address: addressIn(root.get('address')) };
  return { root, roster };
}

function addressIn(field: JsonField): string {
  return canonicalAddress(field.text()) ?? field.fail('must be 0x and 40 or 64 hex digits');
}

function write(path: string, { chainId, address }: RosterId, fields: object): Promise<void> {
  const text = jsonText({ version: VERSION, chain_id: chainId, address, ...fields });
  return replaceFile({ path, what: WHAT, text, mode: PUBLIC_MODE });
}

export async function readRosterRecord(dir: string): Promise<RosterRecord | undefined> {
  const found = await read(join(dir, RECORD), 'Delete it: the validator writes it again.');
  if (!found) return undefined;
  const [registry, serving] = ['registry', 'serving'].map((name) => nullable(found.root.get(name)));
  return {
    roster: found.roster,
    registry: registry && addressIn(registry),
    serving: serving && {
      voteKey: toHex(serving.get('vote_key').hex(G1_BYTES)),
      since: serving.get('since').integer(COUNTED),
    },
  };
}

export function writeRosterRecord(dir: string, { roster, registry, serving }: RosterRecord): Promise<void> {
  return write(join(dir, RECORD), roster, {
    registry: registry ?? null,
    serving: serving ? { vote_key: serving.voteKey, since: serving.since } : null,
  });
}

export interface BindingRecord extends Binding {
  /** The operator's vote key when `register` ran, in hex. Empty for an identity that is not sound. */
  readonly replaces?: string | undefined;
}

/** For whom this folder's keys were last registered. */
export async function readBinding(dir: string): Promise<BindingRecord | undefined> {
  const found = await read(join(dir, OPERATOR), 'Delete it, and run "adkg-beacon register" again.');
  if (!found) return undefined;
  const field = found.root.get('replaces');
  const replaces = field.value === undefined ? undefined : field.text() && toHex(field.hex(G1_BYTES));
  return { roster: found.roster, operator: addressIn(found.root.get('operator')), replaces };
}

export async function writeBinding(
  dir: string,
  { roster, operator, replaces }: BindingRecord,
): Promise<void> {
  // A newer release's file is left as it is.
  await readBinding(dir);
  await write(join(dir, OPERATOR), roster, { operator, replaces });
}
