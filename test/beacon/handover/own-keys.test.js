// The books alone, also as the commands use them on a stopped validator.
import { deepEqual, equal, ok } from 'node:assert/strict';
import { test } from 'node:test';
import { firstToRegister, Line } from '../../../dist/beacon/handover/line.js';
import { NO_WITNESS, OwnKeys } from '../../../dist/beacon/handover/own-keys.js';
import { hexOf } from '../../support/script.js';
import { keysOf, lineOf, numberOf, stepped } from './epochs.js';

const ANYONE = { ...NO_WITNESS, anyone: true };
const ALL = { quorum: true, honestOne: true, anyone: true };
const voteKeyOf = (number) => hexOf(keysOf(number).voteKey);
const numberIn = (key) => key && numberOf(key.id);
const groupOf = (epoch, ...members) => ({ epoch, validators: members.map(keysOf) });

/** `used` is the marker's keys, each as [number, use, epoch]. */
function open(keystores, used = [], records = []) {
  const lines = keystores.map(lineOf);
  const marker = {
    keys: used.map(([number, use, epoch]) => ({ voteKey: voteKeyOf(number), use, epoch })),
    lines: records,
  };
  const keys = new OwnKeys(lines, marker, (record) => Object.assign(marker, record));
  return {
    ...{ keys, lines, marker },
    used: () => marker.keys.map(({ voteKey, use, epoch }) => [numberOf(voteKey), use, epoch]),
    oldest: () =>
      [...keys.oldest].map(([line, step]) =>
        step === undefined ? 'gone' : stepped(keystores[lines.indexOf(line)], step),
      ),
  };
}

const DROPPED = { oldest: undefined, unused: voteKeyOf(1.2), since: 0 };

test("a marker is ours if it names a keystore's keys, and wholly so if the keystores give all its seats", () => {
  const standing = (...args) => {
    const { keys } = open(...args);
    return [keys.isMarked, keys.holdsMarked];
  };
  deepEqual(standing([101], [], [DROPPED]), [false, false]);
  deepEqual(
    standing(
      [1, 201],
      [
        [1.1, 'member', 1],
        [101, 'listed', 2],
      ],
    ),
    [true, true],
  );
  deepEqual(
    standing(
      [1],
      [
        [1.1, 'member', 1],
        [101, 'member', 2],
      ],
    ),
    [true, false],
  );
});

test('the keystores are past the marker if they give none of its seats', () => {
  const isPast = (...args) => open(...args).keys.isPastMarker;
  const seat = [1, 'member', 0];
  deepEqual([isPast([1.1], [seat]), isPast([1], [seat]), isPast([1])], [true, false, false]);
});

test('the present keys are those last seated, or else the oldest that are not retired', () => {
  const presentOf = (...args) => numberIn(open(...args).keys.present);
  equal(
    presentOf(
      [1],
      [
        [1.2, 'member', 2],
        [1.1, 'member', 1],
        [1.3, 'listed', 3],
      ],
    ),
    1.2,
  );
  equal(presentOf([1, 101], [], [DROPPED]), 101);
  equal(presentOf([1], [], [DROPPED]), undefined);
});

test('a line that was dropped gets no seat, however far on', () => {
  equal(open([1], [], [DROPPED]).keys.keyIn(groupOf(3, 1.5)), undefined);
});

test('a keystore that is gone is forgotten, unless its keys are in use', () => {
  const { keys, lines, oldest } = open([1, 101, 201], [[1, 'member', 0]]);
  for (const line of lines.slice(0, 2)) keys.remove(line);
  deepEqual([oldest(), keys.keeps(groupOf(0, 1)), keys.keeps(groupOf(1, 201))], [[1, 201], false, true]);
});

test('the marker has the lines in use, each with the epoch that last listed new keys of it', () => {
  const { keys, marker } = open([1, 101]);
  const sinceAfter = (group, use) => {
    keys.note(group, use);
    return marker.lines.map(({ since }) => since);
  };
  deepEqual([sinceAfter(groupOf(3, 1), 'listed'), marker.wasMember], [[3], false]);
  deepEqual([sinceAfter(groupOf(4, 1), 'member'), marker.wasMember], [[3], true]);
  keys.next(groupOf(4, 1));
  deepEqual(sinceAfter(groupOf(5, 1.1), 'listed'), [5]);
});

test('keys that a successor keeps stay seated, and are not what is announced', () => {
  const { keys, used } = open([1], [[1, 'member', 0]]);
  keys.note(groupOf(1, 1), 'listed');
  deepEqual([numberIn(keys.next(groupOf(0, 1))), used()[0]], [1.1, [1, 'member', 1]]);
});

test('of two seats we fill that of the oldest keys, and keep the keys of the other', () => {
  for (const [other, ...earlier] of [[101], [1.2], [101, [101, 'listed', 1]]]) {
    const { keys, used } = open([1, 101], [[1.1, 'announced', 1], [1.3, 'announced', 1], ...earlier]);
    const group = groupOf(1, other, 1.1);
    keys.note(group, 'member');
    deepEqual(
      [numberIn(keys.keyIn(group)), used().at(-1)],
      [1.1, [other, earlier[0]?.[1] ?? 'announced', 2]],
    );
  }
  const { keys, used } = open(
    [1],
    [
      [1.1, 'announced', 1],
      [1.2, 'announced', 1],
    ],
  );
  keys.note(groupOf(1, 1.1, 1.2), 'listed');
  deepEqual(
    used().map(([, use]) => use),
    ['listed', 'announced'],
  );
});

test('our vote key beside the keys of another is no seat', () => {
  const validators = [{ ...keysOf(2), voteKey: keysOf(1).voteKey }];
  equal(open([1]).keys.keyIn({ epoch: 0, validators }), undefined);
});

test('keys are derived only as far as our seat', () => {
  const {
    keys,
    lines: [line],
  } = open([1]);
  const { voteKeyAt } = line;
  const steps = [];
  line.voteKeyAt = (step) => steps.push(step) && voteKeyAt.call(line, step);
  for (const members of [[1.2], [1.1]]) keys.keyIn(groupOf(50, ...members));
  deepEqual(steps, [1, 2]);
});

test('a line can tell every vote key that it has given', () => {
  const line = new Line(lineOf(1));
  equal(line.stepOf(line.voteKeyAt(3)), 3);
});

test('the keys that stay are the same object after others are retired', () => {
  const { keys, oldest } = open(
    [1],
    [
      [1, 'member', 0],
      [1.1, 'member', 1],
    ],
  );
  const group = groupOf(1, 1.1);
  const key = keys.keyIn(group);
  keys.retire(group, ALL);
  deepEqual(oldest(), [1.1]);
  equal(keys.keyIn(group), key);
});

test('a line is dropped only once it is needed no more, and a later one is seated', () => {
  const oldestAfter = (...used) => {
    const { keys, oldest } = open([1, 101], [[1, 'member', 0], ...used]);
    keys.retire(groupOf(1, 101), ALL);
    return oldest()[0];
  };
  equal(oldestAfter([101, 'member', 1]), 'gone');
  equal(oldestAfter([101, 'listed', 2]), 1.1);
  equal(oldestAfter([101, 'member', 1], [1.1, 'listed', 2]), 1.1);
});

test("one word retires any keys but a newcomer's", () => {
  const usedAfter = (...before) => {
    const { keys, used } = open([1], before);
    keys.retire(groupOf(2, 2), ANYONE);
    return used().length;
  };
  deepEqual(
    [
      usedAfter([1, 'listed', 1]),
      usedAfter([1, 'announced', 1]),
      usedAfter([1, 'member', 0], [1.1, 'listed', 1]),
    ],
    [1, 0, 0],
  );
});

test('keys that a marker of version 1 has as retired go on the word of an honest peer or the operator', () => {
  const used = [
    [1, 'retired', 1],
    [101, 'listed', 1],
  ];
  const [stopped, running] = [open([1, 101], used), open([1, 101], used)];
  stopped.keys.retireAcknowledged();
  running.keys.retire(groupOf(1, 2), ANYONE);
  deepEqual(running.oldest(), [1, 101]);
  running.keys.retire(groupOf(1, 2, 101), { ...ANYONE, honestOne: true });
  for (const { oldest } of [stopped, running]) deepEqual(oldest(), [1.1, 101]);
});

test('keys that a marker of version 1 has as retired are needed again only by a later epoch', () => {
  for (const [epoch, use] of [
    [1, 'retired'],
    [2, 'listed'],
  ]) {
    const { keys, used } = open([1], [[1, 'retired', 1]]);
    keys.note(groupOf(epoch, 1), 'listed');
    deepEqual(used(), [[1, use, epoch]]);
  }
  const { keys, used } = open([1, 101], [[101, 'retired', 1]]);
  keys.note(groupOf(2, 1, 101), 'listed');
  deepEqual(used()[0], [101, 'announced', 3]);
});

test('a keystore that has had a seat is due for retiring, unless the marker knows it', () => {
  const { keys, used } = open([1, 101, 201, 3], [[101.1, 'announced', 5]], [DROPPED]);
  ok(!keys.wasMember);
  keys.notePastMembers((voteKey) => numberOf(hexOf(voteKey)) !== 201);
  deepEqual(
    [used(), keys.wasMember],
    [
      [
        [101.1, 'announced', 5],
        [3, 'announced', 0],
      ],
      true,
    ],
  );
  const dropped = open([1], [], [DROPPED]).keys;
  dropped.notePastMembers(() => true);
  ok(!dropped.wasMember);
});

test('seats in epochs that were skipped get an old keystore erased, and show that it is restored', () => {
  const satAs =
    (...numbers) =>
    (voteKey) =>
      numbers.includes(numberOf(hexOf(voteKey)));
  const newest = groupOf(9, 2);
  const bare = open([1, 101]);
  ok(!bare.keys.noteSkippedSeats(newest, satAs()));
  ok(bare.keys.noteSkippedSeats(newest, satAs(1.1, 1.2, 1.3)));
  ok(!bare.keys.noteSkippedSeats(newest, satAs(1, 1.1, 1.2, 1.3)));
  deepEqual([bare.used().map(([number]) => number), bare.keys.wasMember], [[1, 1.3], true]);
  bare.keys.retire(newest, ANYONE);
  deepEqual(bare.oldest(), [1.4, 101]);

  const seated = groupOf(9, 1.2);
  const member = open([1]);
  ok(!member.keys.noteSkippedSeats(seated, satAs(1, 1.2)));
  deepEqual(member.used(), []);
  ok(member.keys.note(seated, 'member'));
  ok(!member.keys.noteSkippedSeats(seated, satAs(1, 1.2)));
  member.keys.retire(seated, ALL);
  deepEqual([member.oldest(), member.used()], [[1.2], [[1.2, 'member', 9]]]);
});

test('under a roster, the keys that were given out stay the next ones, in any epoch and before any order', () => {
  const { keys, used, lines } = open(
    [1],
    [
      [1, 'held', 1],
      [1.1, 'announced', 2],
    ],
  );
  keys.seatable = 'any';
  keys.retire(groupOf(5, 2), ALL);
  deepEqual([numberIn(keys.after({ line: lines[0], step: 0 }, 5)), used().length], [1.1, 2]);
  keys.seatable = undefined;
  equal(numberIn(keys.after({ line: lines[0], step: 0 }, 5)), 1.2);
});

test("a roster is given a member's keys, or else the last that the record has", () => {
  const stepOf = (voteKey) => [1, 1.1, 1.2].map(voteKeyOf).indexOf(voteKey);
  const first = (used, { lines, hasOtherOperator = false } = {}) => {
    const marker = { ...open([1], used).marker, lines, entered: { epoch: 2 } };
    return firstToRegister(marker, (key) => (stepOf(key) < 0 ? undefined : stepOf(key)), hasOtherOperator);
  };
  const next = [1.1, 'announced', 3];
  deepEqual([first([]), first([[1, 'member', 2], next]), first([[101, 'member', 2], next])], [0, 0, 1]);
  deepEqual([first([[1, 'member', 1], next]), first([[1, 'held', 2], next])], [1, 1]);
  equal(first([[1, 'member', 2], next], { hasOtherOperator: true }), 1);
  equal(first([], { lines: [{ oldest: voteKeyOf(1.2) }] }), 2);
});

test('retired keys that no keystore holds are forgotten with no witness', () => {
  const { keys, used } = open([101], [[1, 'retired', 1]]);
  keys.retire(groupOf(1, 2), NO_WITNESS);
  deepEqual(used(), []);
});

test('a roster holds the keys that it may seat, and for "any" the first of each line', () => {
  const used = [
    [1, 'member', 0],
    [1.1, 'listed', 1],
  ];
  const afterLeaving = (seatable, marked = used) => {
    const books = open([1], marked);
    books.keys.hold(seatable?.map(voteKeyOf), 0);
    books.keys.retire(groupOf(2, 2), ALL);
    return [books.used().map(([number, use]) => `${number} ${use}`), books.oldest()];
  };
  deepEqual(afterLeaving([1.1]), [['1.1 held'], [1.1]]);
  deepEqual(afterLeaving([]), [[], [1.2]]);
  deepEqual(afterLeaving(undefined), [['1 held', '1.1 held'], [1]]);
  deepEqual(afterLeaving(undefined, used.with(0, [1, 'held', 0])), [['1 held'], [1]]);
  deepEqual(afterLeaving([1], [[1, 'retired', 0]]), [[], [1.1]]);
  deepEqual(afterLeaving(undefined, [[101, 'member', 0]]), [[], [1]]);
});

test('keys that a roster may seat are not due while they are announced or held', () => {
  const { keys } = open(
    [1],
    ['member', 'held', 'announced', 'announced'].map((use, step) => [stepped(1, step), use, 1]),
  );
  keys.hold([1, 1.1, 1.2].map(voteKeyOf), 0);
  deepEqual(
    keys.due(groupOf(1, 2)).map(({ voteKey }) => numberOf(voteKey)),
    [1, 1.3],
  );
});

test('a roster adds to the marker only those of our keys that it lacks', () => {
  const { keys, marker, used } = open([1], [[1, 'member', 0]]);
  const before = marker.keys;
  equal(keys.hold([1, 2].map(voteKeyOf), 1), false);
  keys.retire(groupOf(0, 1), ALL);
  equal(marker.keys, before);
  equal(keys.hold([voteKeyOf(1.1)], 1), true);
  deepEqual(used(), [
    [1, 'member', 0],
    [1.1, 'announced', 2],
  ]);
});

test('held keys are listed again only by a later epoch', () => {
  const { keys, used } = open([1], [[1, 'held', 2]]);
  keys.note(groupOf(2, 1), 'member');
  deepEqual(used(), [[1, 'held', 2]]);
  keys.note(groupOf(3, 1), 'listed');
  deepEqual(used(), [[1, 'listed', 3]]);
});

test('only keys that are all retired fall silent, and only once', () => {
  const { keys } = open([1], [[1, 'member', 0]]);
  equal(keys.silenceRetired(), false);
  keys.retire({ ...groupOf(1, 2), predecessor: groupOf(0, 1) }, ALL);
  deepEqual([keys.silenceRetired(), keys.speakers, keys.silenceRetired()], [true, [], false]);
});

test('keys follow in their own line, and in none that is dropped', () => {
  const { keys, lines } = open([1, 101]);
  equal(numberIn(keys.after({ line: lines[1], step: 0 }, 0)), 101.1);
  const dropped = open([1], [], [DROPPED]);
  equal(dropped.keys.after({ line: dropped.lines[0], step: 0 }, 0), undefined);
});
