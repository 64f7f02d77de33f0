// Keys go by letters here. Undefined says that any keys of ours may be listed.
import { deepEqual, equal } from 'node:assert/strict';
import { test } from 'node:test';
import { Seatable } from '../../../dist/beacon/roster/seatable.js';

/** `staked` gives the keys with stake in each checkpoint that was seen. */
function seatableWith(staked, settled) {
  const seatable = new Seatable();
  for (const [number, keys] of Object.entries(staked)) seatable.note(Number(number), [...keys]);
  if (settled) seatable.settle(settled, 'registration');
  return seatable;
}

test("keys may be listed if they had stake in a checkpoint after the present committee's", () => {
  const keysAfter = (reached) => seatableWith({ 2: 'ab', 3: 'b', 4: 'c' }).keys(reached, false)?.join('');
  deepEqual([0, 1, 2, 3, 4].map(keysAfter), [undefined, 'abc', 'bc', 'c', '']);
  equal(new Seatable().keys(0, false), undefined);
});

test('with an operator, only the checkpoints before its settled identity must have been seen', () => {
  const keysAfter = (reached, staked, voteKey = 'n') =>
    seatableWith(staked, { voteKey, after: 3 }).keys(reached, true)?.join('');
  deepEqual([keysAfter(2, {}), keysAfter(3, {}), keysAfter(4, {})], [undefined, 'n', 'n']);
  deepEqual([keysAfter(2, { 2: 'a' }), keysAfter(2, { 3: 'a' })], [undefined, 'an']);
  equal(keysAfter(3, { 4: 'a', 6: 'b' }), 'bn', 'what came before a gap is forgotten');
  deepEqual(seatableWith({}, { voteKey: '', after: 3 }).keys(3, true), []);
  equal(seatableWith({ 1: 'a' }).keys(1, true), undefined);
});

test('beyond 4,096 keys, the earlier checkpoints count as unseen', () => {
  const many = Array.from({ length: 4095 }, (_, place) => `${place}`);
  equal(seatableWith({ 1: many, 2: 'a' }).keys(0, false).length, 4096);
  const seatable = seatableWith({ 1: many, 2: 'ab' });
  deepEqual([seatable.keys(0, false), seatable.keys(1, false)], [undefined, ['a', 'b']]);
});

/** Each piece of news is "key after source". */
function settledBy(...news) {
  const seatable = new Seatable();
  for (const [voteKey, after, from] of news.map((text) => text.split(' ')))
    seatable.settle({ voteKey, after: Number(after) }, from);
  return `${seatable.settled.voteKey} ${seatable.settled.after}`;
}

test('the latest identity is settled, since the earliest time that is known of it', () => {
  for (const from of ['checkpoint', 'registration']) {
    equal(settledBy(`a 0 ${from}`), 'a 0');
    equal(settledBy(`a 3 ${from}`, `b 4 ${from}`, `a 3 ${from}`), 'b 4');
    equal(settledBy(`a 3 ${from}`, `a 2 ${from}`, `a 4 ${from}`), 'a 2');
  }
});

test('between two checkpoints the last registration counts, until the second checkpoint shows the identity', () => {
  equal(settledBy('a 3 registration', 'b 3 registration'), 'b 3');
  equal(settledBy('a 3 registration', 'b 3 checkpoint'), 'b 3');
  equal(settledBy('a 3 checkpoint', 'b 3 checkpoint'), 'b 3');
  equal(settledBy('b 3 checkpoint', 'a 3 registration'), 'b 3');
  equal(settledBy('b 3 checkpoint', 'b 3 registration', 'a 3 registration'), 'b 3');
});
