// What is refused, or found, before any arithmetic.
import { deepEqual, equal, ok } from 'node:assert/strict';
import { test } from 'node:test';
import { MAX_VIEW } from '../../../dist/beacon/crypto/statement.js';
import { checkOfEpoch } from '../../../dist/beacon/handover/epoch-check.js';
import {
  decodeEpoch,
  encodeEpoch,
  MAX_EPOCH_RECORD_BYTES,
} from '../../../dist/beacon/handover/epoch-record.js';
import { listsOfAttempt } from '../../../dist/beacon/handover/lists.js';
import { indicesIn } from '../../../dist/beacon/handover/members.js';
import { encodeEnvelope, innerMessageStart } from '../../../dist/beacon/handover/messages.js';
import { FIRST, idOf, NEXT, ONCE, RIVAL, TWICE } from './epochs.js';

/** `NEXT`, with a change in one of the old committee's two certificates. */
const signedWith = (name, change) => ({
  ...NEXT,
  handover: { ...NEXT.handover, [name]: { ...NEXT.handover[name], ...change } },
});
const keyWith = (change) => ({ ...NEXT, key: { ...NEXT.key, ...change } });
/** The old committee has five members, and the new one six. */
const BAD_SIGNERS = [
  [2, 3, 4, 6],
  [2, 3, 3, 4],
  [3, 2, 4, 5],
  [0, 2, 3, 4],
];

test('an epoch gets a job only in its own place in the lineage, whoever has signed it', () => {
  ok(checkOfEpoch(undefined, FIRST) && checkOfEpoch(FIRST, ONCE) && checkOfEpoch(ONCE, TWICE));
  equal(checkOfEpoch(undefined, { ...NEXT, handover: undefined }), undefined);
  equal(checkOfEpoch(FIRST, TWICE), undefined, 'it passes over an epoch');
  equal(checkOfEpoch(RIVAL, TWICE), undefined, 'it succeeds another group');
});

test('a certificate gets a job only with a view in range, and whole signatures of rising signers', () => {
  for (const view of [1, MAX_VIEW]) ok(checkOfEpoch(FIRST, signedWith('commit', { view })));
  for (const view of [0, 1.5, MAX_VIEW + 1])
    equal(checkOfEpoch(FIRST, signedWith('commit', { view })), undefined);
  for (const name of ['endorsements', 'commit']) {
    for (const change of [...BAD_SIGNERS.map((signers) => ({ signers })), { signature: new Uint8Array(95) }])
      equal(checkOfEpoch(FIRST, signedWith(name, change)), undefined);
  }
});

test('a record has a certificate exactly if its group has a predecessor, and only signers of the right committee', () => {
  const reads = (epoch) => decodeEpoch(encodeEpoch(epoch)) !== undefined;
  deepEqual([reads(FIRST), reads({ ...FIRST, handover: NEXT.handover })], [true, false]);
  deepEqual([reads(NEXT), reads({ ...NEXT, handover: undefined })], [true, false]);
  for (const name of ['endorsements', 'commit'])
    for (const signers of BAD_SIGNERS) equal(reads(signedWith(name, { signers })), false);
  const committedBy = (signers) => reads(keyWith({ certificate: { ...NEXT.key.certificate, signers } }));
  deepEqual([committedBy([1, 2, 3, 4, 6]), committedBy([1, 2, 3, 4, 7])], [true, false]);
});

test('a record is read up to its limit, and not a byte beyond', () => {
  const recordWith = (length) => encodeEpoch(keyWith({ transcript: new Uint8Array(length) }));
  const room = MAX_EPOCH_RECORD_BYTES - recordWith(0).length;
  ok(decodeEpoch(recordWith(room)));
  ok(!decodeEpoch(recordWith(room + 1)));
});

test("each of our old seats has a list of its own for its dealing, and the first has a one-seat member's", () => {
  deepEqual(
    [1, 2, 3].map(listsOfAttempt(7).dealing),
    ['dealing', '2/dealing', '3/dealing'].map((name) => `next/attempt/7/${name}`),
  );
});

test('strangers have no index among the members', () => {
  deepEqual(indicesIn(NEXT.group, [9, 3, 1].map(idOf)), [6, 1]);
});

test("only an inner envelope holds a hosted run's message", () => {
  const body = Uint8Array.of(1, 2, 3);
  const [inner, other] = ['inner', 'ready'].map((kind) => encodeEnvelope({ kind, epoch: 1, part: 1, body }));
  deepEqual([...inner.subarray(innerMessageStart(inner))], [...body]);
  equal(innerMessageStart(other), undefined);
});
