// What our books make of keys that have sat before, or that a roster may still seat.
import { deepEqual, equal } from 'node:assert/strict';
import { test } from 'node:test';
import { Line } from '../../../dist/beacon/handover/line.js';
import { OwnKeys } from '../../../dist/beacon/handover/own-keys.js';
import { hexOf } from '../../support/script.js';
import { epochAfter, keysOf, lineOf, NEXT, numberOf } from './epochs.js';
import { ScriptedHandover } from './scripted-handover.js';

const committeeOf = (...members) => ({ epoch: 9, validators: members.map(keysOf) });

/** `records` gets the keys of each record that the books hand to the marker. */
function books(keystores, marker = {}) {
  const records = [];
  const keys = new OwnKeys(keystores.map(lineOf), marker, (record) => {
    Object.assign(marker, record);
    records.push(record.keys.map(({ voteKey }) => numberOf(voteKey)));
  });
  const skipped = (newest, ...sat) =>
    keys.noteSkippedSeats(newest, (voteKey) => sat.includes(numberOf(hexOf(voteKey))));
  return { keys, marker, records, skipped };
}

test('a run begins unmarked unless the marker knows one of its keystores', () => {
  const { keys, marker } = books([1]);
  keys.note(committeeOf(1), 'member');
  const later = [[1], [101]].map((keystores) => books(keystores, { ...marker }).keys);
  deepEqual(
    [keys, ...later].map(({ wasUnmarked }) => wasUnmarked),
    [true, false, true],
  );
});

test('there are no next keys for a committee that we are not in', () => {
  const { keys, records } = books([1]);
  deepEqual([keys.next(committeeOf(2)), records], [undefined, []]);
});

test('under a roster, keys that have been dealt to are not given out as the next ones', () => {
  const used = [1, 1.1].map((number) => ({ voteKey: hexOf(keysOf(number).voteKey), use: 'held', epoch: 1 }));
  const { keys } = books([1], {
    keys: used,
    lines: [{ oldest: used[0].voteKey, unused: hexOf(keysOf(1.2).voteKey), since: 1 }],
  });
  keys.seatable = 'any';
  equal(numberOf(keys.after(keys.present, 5).id), 1.2);
});

test('retired steps stay out of a line, though they are derived afterwards', () => {
  const line = new Line(lineOf(1));
  line.retireBefore(2);
  line.voteKeyAt(3);
  deepEqual(line.derivedSteps, [2, 3]);
});

test("one keystore's seat in the newest committee does not hide another's skipped seat", () => {
  const { skipped, records } = books([1, 101]);
  const newest = committeeOf(101);
  deepEqual([skipped(newest, 1, 101), skipped(newest, 1, 101), records], [true, false, [[1]]]);
});

test('a skipped seat before keys that the marker has is no news, and is written once', () => {
  const { keys, skipped, records } = books([1]);
  const newest = committeeOf(1.2);
  keys.note(newest, 'member');
  deepEqual([skipped(newest, 1.1), skipped(newest, 1.1)], [false, false]);
  deepEqual(records, [[1.2], [1.2, 1]]);
});

test('listed keys that turn out to have sat make us a past member', () => {
  const { keys, skipped, marker } = books([1]);
  keys.note(committeeOf(1), 'listed');
  equal(marker.wasMember, false);
  deepEqual([skipped(committeeOf(2), 1), marker.wasMember], [false, true]);
});

test('an old keystore that turns up is noted for erasure, and is not taken for a restore', () => {
  const node = new ScriptedHandover(14).enter(NEXT).enter(epochAfter(NEXT, NEXT.members)).keystoreIs(3, true);
  deepEqual([node.used, node.restored], [['3 announced'], false]);
});

test("under a roster, a leaver's keys are held until its first orders", () => {
  const node = new ScriptedHandover(3, { hasRoster: true }).enter(NEXT).acknowledge(NEXT);
  deepEqual([node.used, node.keystores], [['3 held'], [3]]);
});
