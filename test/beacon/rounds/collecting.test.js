import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Quorum } from '../../../dist/beacon/base/quorum.js';
import { NO_ROLE } from '../../../dist/beacon/rounds/context.js';
import {
  ASK_INTERVAL_MS,
  MAX_REQUESTED_ROUNDS,
  SUSPECT_REST_MS,
  SUSPECT_WAIT_MS,
} from '../../../dist/beacon/rounds/limits.js';
import { OpenRounds } from '../../../dist/beacon/rounds/open-rounds.js';
import { Pieces } from '../../../dist/beacon/rounds/pieces.js';
import { Trust } from '../../../dist/beacon/rounds/trust.js';
import { range } from './network.js';
import { invalid, PIECE, roleOf, scriptedBeacon, scriptedContext, VALID } from './scripted.js';

const askedOf = (node, peer) => node.take('ask').flatMap(({ to, data }) => (to === peer ? data : []));

test('a start asks at once for the current round, unless it is stored, and then on the dot', () => {
  assert.deepEqual(askedOf(scriptedBeacon(roleOf(), { stored: [100] }), 2), []);
  const node = scriptedBeacon();
  assert.deepEqual(askedOf(node, 2), [100]);
  node.tick({ nowMs: ASK_INTERVAL_MS });
  assert.deepEqual(askedOf(node, 2), [100]);
  node.signature(2, 100);
  node.tick({ nowMs: 2 * ASK_INTERVAL_MS });
  assert.deepEqual(askedOf(node, 2), [], 'not while a job may end it');
});

test('a node with no role reads, scans and seeks nothing', () => {
  const node = scriptedBeacon(NO_ROLE);
  for (const round of range(1, MAX_REQUESTED_ROUNDS)) node.call('request', (round % 99) + 1);
  assert.deepEqual([node.reads, node.scan, node.sent], [[], undefined, []]);
});

test('a stranger gets no answer and no question, and an outsider no partial', () => {
  const node = scriptedBeacon(roleOf({ others: [5] }), { stored: [7] });
  node.finish('signPartial');
  node.sent = [];
  node.from(6, 'fetch', [7]);
  for (const peer of [6, 5, 2]) node.call('connected', peer);
  assert.deepEqual(
    node.sent.map(({ to, TAG }) => `${TAG} to ${to}`),
    ['ask to 5', 'partial to 2', 'ask to 2'],
  );
});

test('a piece of a round that nobody seeks costs no read, and an old round is forgotten', () => {
  const node = scriptedBeacon(roleOf({ threshold: 3 }));
  node.partial(2, 50);
  assert.deepEqual(node.reads, [100]);
  node.partial(2, 99);
  assert.deepEqual([node.beacon.lackOf(2, 99), node.beacon.lackOf(2, 100)], [undefined, 'silent']);
  node.tick({ current: 102 });
  assert.equal(node.beacon.lackOf(2, 99), 'silent');
});

test('requests count up to the current round, and one past the limit is not sought', () => {
  const node = scriptedBeacon();
  node.tick({ current: 1000 });
  for (const round of [1001, ...range(2, MAX_REQUESTED_ROUNDS)]) node.call('request', round);
  assert.equal(node.beacon.canRequest(1), true);
  node.call('request', 1000);
  assert.equal(node.beacon.canRequest(1), false);
  node.sent = [];
  node.call('request', 1);
  assert.deepEqual(askedOf(node, 2), []);
});

test('only the current round sets off the signing of the next ones', () => {
  const node = scriptedBeacon();
  node.finish('signPartial');
  node.signature(2, 99);
  node.finish('checkSignature');
  assert.deepEqual(node.pending('signPartial'), []);
});

test('the same membership again disturbs nothing', () => {
  const role = roleOf();
  const node = scriptedBeacon(role);
  node.finish('signPartial');
  node.sent = [];
  node.call('setRole', { ...role, others: [5] });
  assert.deepEqual([node.sent, node.jobs], [[], []]);
});

test('a switch signs and asks again for just the rounds in progress, and the old signature goes nowhere', () => {
  const node = scriptedBeacon(roleOf({ threshold: 3 }), { stored: [98] });
  for (const round of [98, 99, 101]) node.partial(2, round);
  node.call('request', 50);
  const old = node.jobs.splice(0);
  node.sent = [];
  node.call('setRole', roleOf({ epoch: 1 }));
  assert.deepEqual(node.jobs.map(({ round, urgent }) => [round, urgent]).sort(), [
    [100, true],
    [50, false],
    [99, true],
  ]);
  const [ask] = node.take('ask');
  assert.deepEqual([ask.epoch, ask.data], [1, [100, 99, 50]]);
  for (const { id } of old) node.complete(id, VALID);
  assert.deepEqual(node.sent, []);
  node.from(2, 'ask', [98], 1);
  assert.deepEqual(
    node.take('signature').map(({ epoch }) => epoch),
    [0],
    'a whole round names no epoch',
  );
});

test('a switch after the current round signs the next ones ahead', () => {
  const node = scriptedBeacon(roleOf(), { stored: [100] });
  node.call('setRole', roleOf({ epoch: 1 }));
  assert.ok(node.pending('signPartial').includes(101));
});

test('a round counts as missed by a peer whose piece was false, but not after a step of our clock', () => {
  const missedAfter = (misbehave, currents = [102, 103]) => {
    const node = scriptedBeacon(roleOf({ threshold: 3 }));
    node.tick({ current: 101 });
    node.finish('signPartial');
    node.partial(2, 101);
    misbehave(node);
    for (const current of currents) node.tick({ current });
    return [2, 4].map((peer) => node.beacon.missedRounds(peer));
  };
  const falsePartial = (node) => {
    node.partial(3, 101);
    node.finish('combinePartials', invalid(2));
  };
  const falseSignature = (node) => {
    node.signature(2, 101);
    node.finish('checkSignature', invalid());
  };
  assert.deepEqual(
    missedAfter(() => {}),
    [0, 1],
  );
  assert.deepEqual(missedAfter(falsePartial), [1, 1]);
  assert.deepEqual(missedAfter(falseSignature), [1, 1]);
  assert.deepEqual(
    missedAfter(() => {}, [103]),
    [0, 0],
  );
});

/** Validator 2 failed at time 0. Round 101 came due so that its wait for others ends with that rest. */
function withSuspect() {
  const node = scriptedBeacon();
  node.signature(2, 100);
  node.finish('checkSignature', invalid());
  node.tick({ current: 101, nowMs: SUSPECT_REST_MS - SUSPECT_WAIT_MS });
  node.finish('signPartial');
  return node;
}

test('a suspect is tried the moment that its rest and the wait for others are over', () => {
  const node = withSuspect();
  node.signature(2, 101);
  node.tick({ nowMs: SUSPECT_REST_MS - 1 });
  assert.deepEqual(node.jobs, []);
  node.tick({ nowMs: SUSPECT_REST_MS });
  assert.deepEqual(node.pending('checkSignature'), [101]);
});

test('a whole signature goes before partials, unless it is from a suspect', () => {
  for (const [sender, kind] of [
    [4, 'checkSignature'],
    [2, 'combinePartials'],
  ]) {
    const node = withSuspect();
    node.nowMs = SUSPECT_REST_MS;
    // Both come while this one is checked.
    node.signature(3, 101);
    node.signature(sender, 101);
    node.partial(4, 101);
    node.finish('checkSignature', invalid());
    assert.deepEqual(
      node.jobs.map((job) => job.kind),
      [kind],
    );
  }
});

test("a sender's first piece stands until it fails, which voids it, and only a suspect is on trial", () => {
  const clock = { monotonicMs: 0 };
  const trust = new Trust(clock);
  const pieces = new Pieces(trust);
  for (const bytes of ['first', 'second']) pieces.add(2, bytes);
  assert.deepEqual(pieces.best(new Quorum(1), false), [{ from: 2, bytes: 'first', failures: 0 }]);
  trust.beginTrial([2]);
  trust.fail(2);
  clock.monotonicMs = SUSPECT_REST_MS;
  assert.deepEqual([trust.mayTry(2), pieces.best(new Quorum(1), true)], [true, []]);
});

function scriptedCollector(role) {
  const host = scriptedContext(role);
  const collector = new OpenRounds(host.context, () => {});
  host.step(() => collector.resetSigner());
  return { host, collector };
}

test('a gap is shared out only among t members who have lately signed', () => {
  const sharedTo = (role, heard, sought = []) => {
    const { host, collector } = scriptedCollector(role);
    host.step(() => {
      for (const peer of heard) collector.accepting(100).addPartial(peer, PIECE);
      for (const round of sought) collector.seek(round, 1000);
      collector.shareOut([40], 1000);
    });
    return host.take('ask').map(({ to }) => to);
  };
  const role = roleOf({ threshold: 3, others: [5] });
  assert.deepEqual(sharedTo(role, [2, 4]), [2, 4]);
  assert.deepEqual(sharedTo(role, [2, 5]), []);
  assert.deepEqual(sharedTo(role, [2, 4], [40]), [], 'one that is asked of all stays so');
  assert.deepEqual(sharedTo({ membership: undefined, others: [5] }, []), []);
});

test('a gap that too few members can share is asked of all at once', () => {
  const { host, collector } = scriptedCollector(roleOf({ threshold: 3, others: [5] }));
  host.step(() => {
    for (const peer of [2, 5]) collector.accepting(100).addPartial(peer, PIECE);
    collector.shareOut([40], 1000);
    collector.advance();
  });
  const asked = host.take('ask').flatMap(({ to, data }) => (data.includes(40) ? to : []));
  assert.deepEqual(asked, [2, 3, 4, 5]);
});

test('a late round is sought for its lifetime, and beyond it while a job runs', () => {
  const { host, collector } = scriptedCollector(roleOf());
  const state = () => [40, 41].map((round) => [collector.isSeeking(round), collector.isWaiting(round)]);
  host.step(() => {
    for (const round of [40, 41]) collector.seek(round, 1000);
    collector.accepting(41).addSignature(2, PIECE);
    collector.advance();
  });
  assert.deepEqual(host.step(state, { nowMs: 999 }), [
    [true, true],
    [true, false],
  ]);
  assert.deepEqual(host.step(state, { nowMs: 1000 }), [
    [false, true],
    [true, false],
  ]);
  const [sought, checked] = [collector.accepting(40), collector.accepting(41)];
  sought.addPartial(2, PIECE);
  host.finish('checkSignature');
  assert.deepEqual(
    [sought.lacksPartial(2), sought.lacksPartial(3), checked.lacksPartial(3)],
    [false, true, false],
  );
  host.context.setRole(NO_ROLE);
  assert.equal(collector.isWaiting(40), false);
});

test('a partial that we made for a peer completes a round at once, urgently only if the round is live', () => {
  for (const [round, isLive] of [
    [99, true],
    [50, false],
  ]) {
    const node = scriptedContext();
    const rounds = new OpenRounds(node.context, () => {});
    rounds.resetSigner();
    node.step(() => rounds.signer.provide(round, 2));
    node.finish('signPartial');
    node.step(() => {
      rounds.seek(round, ASK_INTERVAL_MS);
      rounds.accepting(round).addPartial(2, PIECE);
      rounds.advance();
    });
    const combining = node.jobs.filter(({ kind }) => kind === 'combinePartials');
    assert.deepEqual(
      combining.map((job) => [job.round, job.urgent]),
      [[round, isLive]],
    );
  }
});
