// The roster's machine alone. The test plays the chain, and the hand-over's view.
import { deepEqual, equal, fail, notEqual, ok } from 'node:assert/strict';
import { test } from 'node:test';
import { toHex } from '../../../dist/beacon/base/bytes.js';
import { createSuccessor } from '../../../dist/beacon/group/successor.js';
import { encodeRegistration } from '../../../dist/beacon/roster/identity.js';
import { MAX_KEPT_ATTEMPTS, RosterMachine } from '../../../dist/beacon/roster/machine.js';
import { successorOf } from '../../../dist/beacon/roster/successor.js';
import { judgeIdentity, verdictKey } from '../../../dist/beacon/roster/verdict.js';
import { checkpointOf, epochOf, firstEpochOf, party, registered } from '../../support/roster.js';

const NOW = 1_700_000_000;
const NAMES = ['a', 'b', 'c', 'd', 'e'];
const parties = Object.fromEntries(NAMES.map((name) => [name, party(name)]));
/** The next keys of a. */
parties.a2 = { ...party('a2'), operator: parties.a.operator };
for (const one of Object.values(parties))
  Object.assign(one, { bytes: registered(one), voteKey: toHex(one.identity.voteKey) });
const nameOf = (voteKey) => Object.keys(parties).find((name) => parties[name].voteKey === voteKey);

const verdicts = new Map();
function judge(binding, bytes) {
  const key = verdictKey(binding, bytes);
  return verdicts.get(key) ?? verdicts.set(key, judgeIdentity(binding, bytes)).get(key);
}

/** A capital has no stake. */
function stakes(text, number, settings) {
  const entries = text.split(' ').map((name) => {
    const { operator, bytes } = parties[name.toLowerCase()];
    return { operator, stake: name in parties ? 1n : 0n, identity: bytes };
  });
  return checkpointOf(entries, { number, time: NOW - 1000 + number, ...settings });
}

const after = (present, checkpoint) => epochOf(successorOf(present, checkpoint, judge).successor);
const SAME = 'a b c d';
const OTHER = 'a b c e';
const FIRST = after(firstEpochOf(NAMES.slice(0, 4).map((name) => parties[name])), stakes(SAME, 1));
const WITHOUT_A = after(FIRST, stakes('A b c d e', 2));

function validator(own, { present = FIRST, ...options } = {}) {
  const machine = new RosterMachine({ startedAt: NOW, rotateAfterSeconds: 100, ...options });
  const state = {
    certified: 0,
    backed: 0,
    approved: undefined,
    isDecided: false,
    kept: 0,
    present,
    now: NOW,
  };
  const isMember = (name) => state.present.predecessor.validators.some((one) => one.name === name);
  const view = () => ({
    ...{ announced: [], listed: [], held: [], certifiedCount: 0 },
    given: own.map((name) => parties[name].voteKey),
    ...state,
    current: { group: state.present.predecessor },
    member: parties[own.find(isMember)]?.voteKey,
    present: parties[own[0]].voteKey,
    ownAmong: (voteKeys) =>
      new Map(
        voteKeys
          .filter((key) => own.includes(nameOf(key)))
          .map((key) => [key, { key: nameOf(key), isSpent: nameOf(key) === 'a' && !isMember('a') }]),
      ),
  });
  const decide = (changes) =>
    machine.decide(Object.assign(state, changes) && view(), state.present, state.now);
  const see = (...args) => {
    machine.take(typeof args[0] === 'string' ? stakes(...args) : args[0], judge);
    return decide();
  };
  return {
    ...{ machine, state, decide, see },
    /** A decision on a view with these changes. Without `current`, the present epoch is not known either. */
    decideOn(changes) {
      const changed = { ...view(), ...changes };
      return machine.decide(changed, changed.current && state.present, state.now);
    },
    /** The attempt that it approves on seeing this checkpoint. */
    approves(...args) {
      const { approve } = see(...args).orders;
      if (approve) state.approved = { attempt: approve.succession.attempt, hash: approve.hash };
      return approve?.succession.attempt;
    },
    keeps: () => {
      const { seatable } = decide().orders;
      return seatable ? own.filter((name) => seatable.includes(parties[name].voteKey)).join() : 'all';
    },
    wants: (text, number, differs, isStalled = false) =>
      machine.wantsCheckpoint(
        view(),
        state.present,
        { checkpoint: typeof text === 'string' ? stakes(text, number) : text, judge, differs },
        isStalled,
      ),
  };
}

const membersOf = ({ validators }) => validators.map(({ name }) => name).join(' ');
const range = (from, to) => Array.from({ length: to - from + 1 }, (_, place) => from + place);

test("a contract's checkpoint from before this run is approved only while the source still gives its seats", () => {
  const a = validator(['a']);
  const compare = (text) => a.machine.compare(FIRST, { checkpoint: stakes(text, 3), judge });
  a.machine.observe({ lastCheckpoint: 2, installedEpoch: 1 });
  equal(a.machine.isInDoubt, false);
  equal(a.approves(OTHER, 2), undefined);
  compare(SAME);
  deepEqual([a.decide().orders.approve, a.wants(SAME, 3, true)], [undefined, true]);
  compare('e c b a');
  equal(a.decide().orders.approve.succession.attempt, 1);
  equal(a.approves('a b d e', 3), undefined);
  equal(a.approves('a b d e', 4, { time: NOW + 1 }), 3);
});

test('an attempt that F+1 seats have approved is called off once the stake has gone back', () => {
  const a = validator(['a']);
  a.see(OTHER, 2);
  equal(a.wants(SAME, 3, true), false);
  a.state.backed = 1;
  deepEqual([a.wants(SAME, 3, true), a.wants(OTHER, 3, false)], [true, false]);
  const { orders, isOpen } = a.see(SAME, 3);
  deepEqual([membersOf(orders.approve), isOpen], [SAME, true]);
  equal(a.decide({ backed: 2 }).orders.approve, undefined);
  equal(a.decide({ backed: 0 }).orders.approve, undefined);
});

test("a checkpoint of this run stays trusted across the roster's own hand-over", () => {
  const a = validator(['b']);
  a.machine.observe({ lastCheckpoint: 1, installedEpoch: 1 });
  a.machine.observe({ lastCheckpoint: 3, installedEpoch: 1 });
  a.see(SAME, 3, { time: NOW + 1 });
  equal(membersOf(a.decide({ present: WITHOUT_A }).orders.approve), SAME);
});

test('a checkpoint from before a hand-over by hand does not seat again whom that has removed', () => {
  const a = validator(['a']);
  a.machine.observe({ lastCheckpoint: 1, installedEpoch: 1 });
  a.machine.observe({ lastCheckpoint: 2, installedEpoch: 1 });
  a.see(SAME, 2, { time: NOW + 1 });
  const identities = ['a', 'b', 'c', 'e'].map((name) => parties[name].identity);
  const present = epochOf(createSuccessor({ ...FIRST, identities }));
  const approvedWith = (text) => {
    a.machine.compare(present, { checkpoint: stakes(text, 3), judge });
    return a.decide({ present }).orders.approve;
  };
  equal(approvedWith(OTHER), undefined);
  equal(membersOf(approvedWith(SAME)), SAME);
});

test("a member pays for a checkpoint that only changes a member's URL", () => {
  const a = validator(['a']);
  a.see(SAME, 2);
  const wantsWith = (name, url) => {
    const one = parties[name];
    const identity = registered({ ...one, identity: { ...one.identity, url } });
    const { entries } = stakes('a b c d E', 3);
    const moved = entries.map((entry) => (entry.operator === one.operator ? { ...entry, identity } : entry));
    return a.wants(checkpointOf(moved, { number: 3 }), 3, true);
  };
  deepEqual(
    [wantsWith('b', 'ws://moved.example.org:1'), wantsWith('b', parties.b.identity.url)],
    [true, false],
  );
  a.see('a b c d E', 3);
  equal(wantsWith('e', 'ws://moved.example.org:1'), false);
});

test('a member approves the newest checkpoint that changes something, once, however many have passed', () => {
  const a = validator(['a']);
  deepEqual(
    [a.approves(SAME, 1), a.approves(SAME, 2), a.approves('d c b a', 3)],
    [undefined, undefined, undefined],
  );
  deepEqual([a.approves(OTHER, 500), a.approves(OTHER, 500)], [499, undefined]);
  equal(a.approves('a b d e', 499), undefined, 'a node that lags takes nothing back');
  equal(a.approves('a b d e', 501), 500, 'nothing is certified, so nothing is waited for');
  a.state.isDecided = true;
  equal(a.approves(OTHER, 502), undefined);
});

test('approvals stop at attempt 60,000, and never repeat an attempt that was approved by hand', () => {
  const a = validator(['a']);
  a.state.approved = { attempt: 3, hash: new Uint8Array(32) };
  deepEqual(
    [a.approves(OTHER, 4), a.wants(OTHER, 5, false), a.wants(OTHER, 5, false, true)],
    [undefined, false, true],
  );
  deepEqual(
    [a.approves(OTHER, 5), a.approves(OTHER, 60_001), a.approves(OTHER, 60_002)],
    [4, 60_000, undefined],
  );
  equal(a.wants(OTHER, 60_003, true, true), false);
});

test('after the k-th certified attempt, 2^(k-1) checkpoints pass, up to 16, and a new epoch starts afresh', () => {
  const a = validator(['a']);
  const certified = range(2, 74).flatMap((number) => {
    const attempt = a.approves(OTHER, number);
    if (attempt) a.decide({ certified: attempt });
    return attempt ?? [];
  });
  deepEqual(certified, [1, 3, 6, 11, 20, 37, 54, 71]);
  a.decide({ present: after(FIRST, stakes(OTHER, 74)), certified: 0, approved: undefined });
  equal(a.approves(SAME, 75), 1);
  a.decide({ certified: 1 });
  deepEqual([a.approves(SAME, 76), a.approves(SAME, 77)], [undefined, 3]);
});

test('a restart does not shorten the back-off', () => {
  const a = validator(['a']);
  a.decide({ certified: 11, certifiedCount: 4 });
  deepEqual([a.approves(OTHER, 20), a.approves(OTHER, 21)], [undefined, 20]);
});

test('a checkpoint that changes nothing, or gives no committee, calls a certified attempt off', () => {
  for (const text of [SAME, 'a b c']) {
    const a = validator(['a']);
    equal(a.approves(OTHER, 2), 1);
    const idle = a.see(text, 4);
    deepEqual([idle.orders.approve, idle.orders.idleAt, idle.isOpen], [undefined, 3, false]);
    // A faulty approver completes the certificate late.
    const { orders, isOpen } = a.decide({ certified: 1 });
    deepEqual([membersOf(orders.approve), orders.approve.succession.attempt, isOpen], [SAME, 3, true]);
  }
});

test('with too many transcripts to keep, the last attempt is left to end', () => {
  const a = validator(['a']);
  a.decide({ certified: 1, kept: MAX_KEPT_ATTEMPTS });
  deepEqual([a.approves(OTHER, 50), a.wants(OTHER, 51, true, true)], [undefined, false]);
});

test('a checkpoint is paid for if it changes the committee, or an attempt has stalled', () => {
  const a = validator(['a']);
  a.see(SAME, 1);
  deepEqual([a.wants(SAME, 2, false, true), a.wants('a b c d E', 2, true)], [false, false]);
  deepEqual(
    [a.wants(OTHER, 2, true), a.wants(OTHER, 3, false)],
    [true, false],
    'the second is on its way already',
  );
  a.see(OTHER, 2);
  a.decide({ certified: 1 });
  deepEqual(
    [a.wants(OTHER, 3, false), a.wants(OTHER, 3, false, true), a.wants(SAME, 3, true)],
    [false, true, true],
  );
});

test('a candidate approves nothing, and expects the successor that members approve if it is seated', () => {
  const [a, e] = [validator(['a']), validator(['e'])];
  const idle = e.see('a b c d E', 2).orders;
  deepEqual([idle.expect, idle.news, e.machine.operator], [undefined, undefined, parties.e.operator]);
  const { orders, seats } = e.see(OTHER, 3);
  deepEqual([orders.approve, orders.expect.hash, seats], [undefined, a.see(OTHER, 3).orders.approve.hash, 1]);
  ok(orders.news);
  equal(e.see('a2 b c d E', 4).orders.expect, undefined);
});

test('an entry that copies our identity is not our operator, takes no seat, and holds none of our keys', () => {
  const a = validator(['a', 'a2']);
  const copy = { operator: parties.e.operator, stake: 1n, identity: parties.a.bytes };
  const { entries } = stakes('a2 b c d', 2);
  const { orders } = a.see(checkpointOf([copy, ...entries], { number: 2 }));
  deepEqual(
    [a.machine.operator, membersOf(orders.approve), a.keeps()],
    [parties.a.operator, 'a2 b c d', 'a2'],
  );
});

test("a leaver's keys are kept until a checkpoint has the next, and no undecided one has seated them", () => {
  const a = validator(['a', 'a2'], { present: WITHOUT_A });
  equal(a.keeps(), 'all');
  equal(a.see('A b c d e', 2).rotate.key, 'a');
  equal(a.keeps(), 'a');
  equal(a.see('A2 b c d e', 3).rotate, undefined);
  equal(a.keeps(), 'a2');

  const back = validator(['a', 'a2'], { present: WITHOUT_A });
  back.see('a b c d e', 3);
  back.see('a2 b c d e', 4);
  equal(back.keeps(), 'a,a2', 'the attempt of checkpoint 3 can still win');
  back.decide({ present: after(WITHOUT_A, stakes('a2 b c d e', 4)) });
  equal(back.keeps(), 'a2');
});

test('a checkpoint that we never saw may have seated any keys, until the committee has passed it', () => {
  const a = validator(['a', 'a2'], { present: WITHOUT_A });
  a.see('A b c d e', 2);
  a.see('A2 b c d e', 4);
  equal(a.keeps(), 'all');
  a.decide({ present: after(WITHOUT_A, stakes('A2 b c d e', 4)) });
  equal(a.keeps(), 'a2');
});

test('a node that lags, and shows the keys before ours, releases none that the roster has now', () => {
  const behind = validator(['a2'], { present: WITHOUT_A, operator: parties.a.operator });
  behind.see(SAME, 1);
  equal(behind.keeps(), 'all', "it lacks the present committee's checkpoint");
  behind.see('A b c d e', 2);
  behind.state.announced = [parties.a2.voteKey];
  equal(behind.keeps(), 'a2', 'it lacks only our `rotate`');
  behind.decide({ announced: [], listed: [parties.a2.voteKey], held: [parties.a2.voteKey] });
  behind.machine.noteOutlived(parties.a2.voteKey);
  equal(behind.keeps(), 'a2', 'an attempt that lost may come from a later checkpoint');
  behind.state.listed = [];
  equal(behind.keeps(), '');
  behind.machine.observe({ lastCheckpoint: 1, installedEpoch: 1 });
  equal(behind.keeps(), 'all');
});

test('a node that lags, and shows earlier keys of ours, releases none that came after them', () => {
  for (const kind of ['announced', 'listed']) {
    const a = validator(['a', 'a2']);
    a.see(SAME, 1);
    a.decide({ [kind]: [parties.a2.voteKey] });
    equal(a.keeps(), 'a,a2');
    a.see('a2 b c d', 2);
    a.decide({ [kind]: [parties.a.voteKey] });
    equal(a.keeps(), 'a2', 'those before them go');
  }
});

test('keys that the roster lacks go only once `register` would take later ones, and none is on its way', () => {
  const { operator, voteKey } = parties.a;
  for (const [text, options] of [
    ['b c d e', {}],
    ['A2 b c d e', { operator }],
  ]) {
    const a = validator(['a'], { present: WITHOUT_A, ...options });
    deepEqual([a.see(text, 2).outlive, a.keeps()], [undefined, 'a']);
    deepEqual([a.decide({ held: [voteKey] }).outlive, a.keeps()], [{ key: 'a', voteKey }, 'a']);
    a.machine.noteOutlived(voteKey);
    deepEqual([a.decide().outlive, a.keeps()], [undefined, '']);
    a.machine.setOperator(operator, parties.a2.voteKey);
    equal(a.keeps(), 'all');
  }
});

test('for a leaver with no entry, a rotation counts once it is final and the checkpoints before it are seen', () => {
  const { operator } = parties.a;
  const a = validator(['a', 'a2'], { present: WITHOUT_A, operator });
  const shows = (latest, settled, lastCheckpoint) => {
    const registration = {
      operator,
      latest: parties[latest].identity,
      settled: settled && { voteKey: parties[settled].voteKey, after: lastCheckpoint },
    };
    a.machine.observe({ lastCheckpoint, installedEpoch: 2, registration });
    return a.keeps();
  };
  a.see('b c d e', 2);
  deepEqual([shows('a', undefined, 2), shows('a', 'a', 2), shows('a2', 'a', 2)], ['all', 'a', 'a,a2']);
  deepEqual([shows('a', 'a', 2), a.decide().rotate.key], ['a', 'a'], 'a reorg has taken it back');
  equal(shows('a2', 'a2', 3), 'all');
  a.see('b c d e', 3);
  equal(a.keeps(), 'a2');
  deepEqual([shows('a', 'a', 3), shows('a2', 'a2', 3)], ['a', 'a2'], 'with no checkpoint in between');
});

test("a member's keys give way once they have served, but not while it is behind the contract", () => {
  const a = validator(['a', 'a2']);
  a.see(SAME, 1);
  deepEqual([a.decide({ now: NOW + 99 }).rotate, a.decide({ now: NOW + 100 }).rotate.key], [undefined, 'a']);
  const again = validator(['a'], { serving: a.machine.serving });
  again.see(SAME, 1);
  equal(again.decide({ now: NOW + 100 }).rotate.key, 'a', 'a restart keeps their age');
  again.machine.observe({ lastCheckpoint: 1, installedEpoch: 2 });
  equal(again.decide().rotate, undefined);
  notEqual(again.decide().orders.news, undefined);
  equal(a.see('a2 b c d', 2).rotate, undefined);
});

test('a checkpoint counts once, a later one alone replaces it, and its outcome is worked out once', () => {
  const a = validator(['a']);
  const { outcome } = a.see(OTHER, 3);
  for (const number of [3, 2]) equal(a.see(SAME, number).outcome, outcome);
});

test('an entry with no identity, or with no stake, holds no keys', () => {
  const { entries } = stakes('a b c d E', 2);
  const bare = { operator: `0x${'11'.repeat(20)}`, stake: 1n };
  const { seatable } = validator(['a']).see(checkpointOf([bare, ...entries], { number: 2 })).orders;
  deepEqual(new Set(seatable.map(nameOf)), new Set(['a', 'b', 'c', 'd']));
});

test('a hand-over is open from when it is due until it is decided, and a member needs no news of it', () => {
  const a = validator(['a']);
  a.machine.observe({ lastCheckpoint: 2, installedEpoch: 1 });
  const { isOpen, orders } = a.see(OTHER, 2);
  deepEqual([isOpen, orders.idleAt, orders.expect, orders.news], [true, 0, undefined, undefined]);
  deepEqual(
    [a.decide({ isDecided: true }).isOpen, a.wants(SAME, 3, true), a.wants(OTHER, 3, true)],
    [false, false, false],
  );
});

test('a successor that is not due is not expected, though it seats our keys', () => {
  const a = validator(['a']);
  a.see(SAME, 2);
  const { seats, orders } = a.decideOn({ member: undefined });
  deepEqual([seats, orders.expect], [1, undefined]);
});

test('while the present epoch is not known, nothing is approved, released or rotated, and the back-off stays', () => {
  const a = validator(['a']);
  for (const number of [2, 4]) a.decide({ certified: a.approves(OTHER, number) });
  const { orders, outcome, isOpen, rotate } = a.decideOn({ current: undefined });
  deepEqual([outcome, orders.approve, orders.seatable, rotate, isOpen], [...Array(4).fill(undefined), false]);
  deepEqual([a.approves(OTHER, 6), a.approves(OTHER, 7)], [undefined, 6]);

  const leaver = validator(['a'], { present: WITHOUT_A });
  equal(leaver.see('A b c d e', 2).rotate.key, 'a');
  equal(leaver.decideOn({ current: undefined }).rotate, undefined);
});

test('keys begin to serve only in a committee that is known to be the present one', () => {
  const a = validator(['a']);
  a.decideOn({ current: undefined });
  equal(a.machine.serving, undefined);
  a.decide();
  a.decideOn({ member: undefined });
  deepEqual(a.machine.serving, { voteKey: parties.a.voteKey, since: NOW });
});

test('nothing is rotated without an operator, or without keys', () => {
  equal(validator(['a'], { present: WITHOUT_A }).see('b c d e', 2).rotate, undefined);
  const serving = { voteKey: parties.a.voteKey, since: 0 };
  const keyless = validator(['a'], { operator: parties.a.operator, serving });
  equal(keyless.decideOn({ member: undefined, present: undefined }).rotate, undefined);
});

test("we are registered if our operator's identity has our keys, whatever another operator's has", () => {
  const b = validator(['b'], { operator: parties.b.operator });
  const shows = (operator, latest) => {
    b.machine.observe({ lastCheckpoint: 1, installedEpoch: 1, registration: { operator, latest } });
    return b.decide().isRegistered;
  };
  deepEqual([b.decide().isRegistered, b.see(SAME, 1).isRegistered], [undefined, true]);
  const { operator, identity } = parties.e;
  deepEqual([shows(operator, identity), shows(parties.b.operator, identity)], [true, false]);
});

test('what is settled of an operator stays until another is named, and keys that are settled wait for nothing', () => {
  const { operator, voteKey } = parties.a;
  const a = validator(['a'], { present: WITHOUT_A });
  a.see('A b c d e', 2);
  a.see('b c d e', 3);
  a.machine.setOperator(operator, voteKey);
  deepEqual([a.decide({ held: [voteKey] }).outlive, a.keeps()], [undefined, 'a']);
  a.machine.setOperator(`0x${'11'.repeat(20)}`);
  equal(a.keeps(), 'all');
});

test('a due checkpoint is paid for again only if it differs, or an approval by hand has taken its attempt', () => {
  const a = validator(['a']);
  a.see(SAME, 1);
  const byHand = { attempt: 1, hash: new Uint8Array(32) };
  a.state.approved = byHand;
  equal(a.wants(OTHER, 2, false), true, 'the first after a switch');
  a.see(OTHER, 3);
  equal(a.wants(OTHER, 4, false, true), false, 'the approval by hand was for an earlier attempt');
  a.approves(OTHER, 3);
  deepEqual([a.wants(OTHER, 4, false, true), a.wants('a b d e', 4, true)], [false, true]);
});

test('addresses are those of members, of the seated, and of the 16 largest stakers', () => {
  const namesIn = ({ orders }) => orders.addresses.map(({ name }) => name);
  deepEqual(namesIn(validator(['a']).see('a b c d E', 2)), ['a', 'b', 'c', 'd']);

  // Their keys are mere bytes, so the judge below takes them on trust.
  const stakers = range(1, 18).map((number) => {
    const keys = ['voteKey', 'dealKey', 'encryptionKey', 'linkKey'].map((name, place) => [
      name,
      parties.e.identity[name].map(() => 4 * number + place),
    ]);
    const identity = { ...parties.e.identity, ...Object.fromEntries(keys), name: `s${number}` };
    return {
      operator: `0x${`${number}`.padStart(40, '0')}`,
      stake: BigInt(1000 - number),
      identity: encodeRegistration({
        identity,
        voteSignature: new Uint8Array(96),
        linkSignature: new Uint8Array(64),
      }),
    };
  });
  const a = validator(['a']);
  a.machine.take(
    checkpointOf([...stakes('A E', 2).entries, ...stakers.toReversed()], { number: 2 }),
    () => 'sound',
  );
  const names = range(1, 18).map((number) => `s${number}`);
  deepEqual(namesIn(a.decideOn({ current: undefined })), names.slice(0, 16));
  deepEqual(namesIn(a.decide()), [...names, 'a']);
});

test('a doubt ends if the source seats the same operators, or if the checkpoint could change nothing', () => {
  const staysInDoubt = (seen, preview, present = FIRST) => {
    const { machine, see } = validator(['b'], { present });
    machine.observe({ lastCheckpoint: 2, installedEpoch: 1 });
    see(seen, 2);
    machine.compare(present, { checkpoint: stakes(preview, 3), judge });
    return machine.isInDoubt;
  };
  deepEqual([staysInDoubt(OTHER, SAME), staysInDoubt(OTHER, 'e D c b a')], [true, false]);
  deepEqual([staysInDoubt(SAME, OTHER), staysInDoubt(OTHER, SAME, WITHOUT_A)], [false, false]);
});

test('without a doubt no preview is judged, and with one no repeat is paid for', () => {
  const a = validator(['a']);
  const unjudged = { checkpoint: stakes(SAME, 3), judge: fail };
  a.machine.compare(FIRST, unjudged);
  a.machine.observe({ lastCheckpoint: 2, installedEpoch: 1 });
  a.see(OTHER, 2);
  deepEqual([a.machine.isInDoubt, a.wants(OTHER, 3, false)], [true, false]);
  a.see(OTHER, 3, { time: NOW + 1 });
  a.machine.compare(FIRST, unjudged);
});

test('a checkpoint is younger than this run only if its time and its number both say so', () => {
  const a = validator(['a']);
  a.machine.observe({ lastCheckpoint: 3, installedEpoch: 1 });
  const fresh = (number, time) => a.see(SAME, number, { time }).orders.freshFrom?.number;
  deepEqual(
    [fresh(3, NOW + 5), fresh(4, NOW), fresh(5, NOW + 1), fresh(6, NOW + 2)],
    [undefined, undefined, 5, 5],
  );
});

test('a checkpoint that the contract turns out not to have is forgotten, and hides no true one', () => {
  const a = validator(['a']);
  const approvedWith = (text, number) => {
    a.see(text, number);
    a.machine.compare(FIRST, { checkpoint: stakes(text, number + 1), judge });
    return membersOf(a.decide().orders.approve);
  };
  a.machine.observe({ lastCheckpoint: 1000, installedEpoch: 1 });
  equal(approvedWith('a b d e', 1000), 'a b d e');
  a.machine.observe({ lastCheckpoint: 2, installedEpoch: 1 });
  deepEqual([a.decide().orders.approve, a.keeps()], [undefined, 'all']);
  equal(approvedWith(OTHER, 2), OTHER);
});

test('one checkpoint is paid for when the stake comes to give no committee, and one when it gives one again', () => {
  const a = validator(['a']);
  a.see(SAME, 1);
  deepEqual([a.wants('a b c', 2, true), a.wants('a b c', 3, false)], [true, false]);
  ok(a.see('a b c', 2).outcome.problem);
  deepEqual([a.wants('a b', 3, true), a.wants(SAME, 3, true)], [false, true]);
});
