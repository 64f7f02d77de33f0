// The largest committee's records must fit every limit on their way.
import { equal, ok } from 'node:assert/strict';
import { test } from 'node:test';
import { Seating } from '../../../dist/beacon/base/seating.js';
import { maxMessageBytes } from '../../../dist/beacon/ceremony/rules.js';
import { groupFileOf, parseGroupFile } from '../../../dist/beacon/group/file.js';
import { createGroup } from '../../../dist/beacon/group/group.js';
import { MAX_NAME_CHARACTERS, MAX_URL_CHARACTERS } from '../../../dist/beacon/group/rules.js';
import { MAX_EPOCH_JSON_BYTES, MAX_GROUP_FILE_BYTES } from '../../../dist/beacon/group/sizes.js';
import { createSuccessor } from '../../../dist/beacon/group/successor.js';
import { decodeEpoch, encodeEpoch } from '../../../dist/beacon/handover/epoch-record.js';
import { BASE_MESSAGE_BYTES } from '../../../dist/beacon/handover/limits.js';
import { epochToJson } from '../../../dist/beacon/handover/lineage-json.js';
import { Records } from '../../../dist/beacon/handover/records.js';
import { blsTranscriptBytes, joinEndorsedSet } from '../../../dist/beacon/schemes/bls/dealing-set.js';
import { MAX_FILE_BYTES, textOf } from '../../../dist/plugin/files/text.js';
import { MAX_RELIABLE_BYTES } from '../../../dist/plugin/links/limits.js';
import { numbersTo } from '../../simulator/seats.js';
import { crypto, FIRST, identityOf } from './epochs.js';

const EVERYONE = numbersTo(255);
const THRESHOLD = 253;

/** JSON spends six bytes on each character of the name, and UTF-8 three on each of the URL's. */
function identitiesFrom(first) {
  const { rotation } = identityOf(1.1, 1);
  const name = '\u0001'.repeat(MAX_NAME_CHARACTERS);
  const apiUrl = 'https://api.example/'.padEnd(128, 'a');
  return EVERYONE.map((number) => {
    const url = `ws://v${first + number}.example/`.padEnd(MAX_URL_CHARACTERS, '€');
    return { ...crypto.identityOf(first + number), name, url, apiUrl, rotation };
  });
}

const shape = { scheme: 'bls', election: 'light', threshold: THRESHOLD };
const predecessor = createGroup({
  ...{ ...shape, identities: identitiesFrom(1000) },
  ...{ periodSeconds: 3, genesisTime: 0, nonce: new Uint8Array(32) },
});
const publicKey = new Uint8Array(96);
const group = createSuccessor({
  ...{ ...shape, predecessor, identities: identitiesFrom(2000) },
  ...{ publicKey, publicShares: EVERYONE.map(() => publicKey) },
});
const signed = { signers: EVERYONE, signature: new Uint8Array(96) };
const transcript = new Uint8Array(blsTranscriptBytes(Seating.of(group), THRESHOLD, 255));
transcript.set(
  joinEndorsedSet(255, { dealers: numbersTo(THRESHOLD), setDigest: group.hash, endorsements: signed }),
);
const commit = { view: 1, ...signed };
const key = { publicKey, commitments: new Uint8Array(96 * THRESHOLD), transcript, certificate: commit };
const handover = { attempt: 1, successorHash: group.hash, digest: group.hash, endorsements: signed, commit };

test('the largest epoch fits a record, an answer of the API, and a file in UTF-16', () => {
  const file = groupFileOf(group);
  ok(file.length + 64 < MAX_GROUP_FILE_BYTES && parseGroupFile(file));
  equal(decodeEpoch(encodeEpoch({ group, key, handover })).key.transcript.length, transcript.length);
  const json = epochToJson({ group, key, handover });
  ok(Buffer.byteLength(JSON.stringify(json)) < MAX_EPOCH_JSON_BYTES);
  const text = JSON.stringify(json.transcript, null, 2).replaceAll('\n', '\r\n');
  const saved = Buffer.from(`\ufeff${text}`, 'utf16le');
  ok(saved.length < MAX_FILE_BYTES);
  ok(textOf(saved, 'transcript.json', 'transcript').endsWith('}'));
});

test('the limit on messages grows with the committees that are known, and never falls', () => {
  const answers = [];
  const mailbox = { answer: (_route, _epoch, _question, compose) => answers.push(compose()) };
  const open = () => new Records({ names: () => [], delete() {}, mailbox }, {});
  const asker = open();
  asker.remember(FIRST.group);
  equal(asker.maxMessageBytes, BASE_MESSAGE_BYTES);
  asker.remember(group);
  asker.keepOnly(FIRST.group);

  // This one has the epoch only in its archive.
  const holder = open();
  for (const peer of ['one', 'another'])
    holder.answer({ peer }, { what: 'key', hash: group.hash }, { group, key });
  ok(answers[0] === answers[1], 'all who ask share one copy');
  for (const { maxMessageBytes: limit } of [asker, holder])
    ok(answers[0].length <= limit && limit <= MAX_RELIABLE_BYTES);
  ok(maxMessageBytes(predecessor) <= MAX_RELIABLE_BYTES);
});
