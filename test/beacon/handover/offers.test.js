import { deepEqual, equal, match } from 'node:assert/strict';
import { test } from 'node:test';
import { warningFields } from '../../../dist/beacon/base/warnings.js';
import { bytesOf, spoiled } from '../../support/script.js';
import { crypto, epochAfter, FIRST, NEXT, ONCE, RIVAL, THIRD, TWICE } from './epochs.js';
import { ScriptedHandover } from './scripted-handover.js';

const unlinked = (number, options) => new ScriptedHandover(number, { founded: false, peers: [], ...options });
const outcomeOf = (node, ...epochs) => [...node.offer(...epochs), node.epochs.length];

test('offered epochs are verified and entered, and only the last gives a share', () => {
  const node = unlinked(6, { anchor: THIRD });
  equal(node.view.isBehind, true);
  deepEqual(
    [outcomeOf(node), outcomeOf(node, FIRST, NEXT, THIRD)],
    [
      [true, 0],
      [true, 3],
    ],
  );
  deepEqual(
    [node.asked('checkEpoch'), node.asked('openKey'), node.stores('share', NEXT, THIRD)],
    [3, 1, [false, true]],
  );
  deepEqual(
    [node.epochs.map(({ self }) => self), node.marker.entered.epoch, node.view.isBehind],
    [[0, 3, 3], 2, false],
  );
  equal(node.start().view.current.group.epoch, 2);
});

test('an offered epoch outlasts a restart, though it gave us no share', () => {
  const node = unlinked(3);
  node.offer(FIRST, NEXT);
  equal(node.start().view.current.group.epoch, 1);
});

test('epochs that we have cost no check, and a gap is refused', () => {
  const node = new ScriptedHandover(1, { peers: [] });
  deepEqual(
    [outcomeOf(node, THIRD), outcomeOf(unlinked(1), NEXT)],
    [
      [false, 1],
      [false, 0],
    ],
  );
  deepEqual([outcomeOf(node, FIRST, NEXT, NEXT), node.asked('checkEpoch')], [[true, 2], 1]);
});

test('of a batch that turns invalid midway, the beginning is entered', () => {
  const forged = { ...THIRD, handover: { ...THIRD.handover, commit: NEXT.handover.commit } };
  const reshared = { ...THIRD, key: epochAfter(NEXT, THIRD.members, { sharing: 1 }).key };
  for (const bad of [forged, reshared, bytesOf('x'), TWICE]) {
    const node = unlinked(6, { anchor: NEXT });
    deepEqual([outcomeOf(node, FIRST, NEXT, bad, THIRD), node.faults], [[false, 2], []]);
    deepEqual(outcomeOf(node, THIRD), [true, 3]);
  }
});

test("another chain is refused, and ours under another key than the file's", async () => {
  const { group, outcomes } = await crypto.found([1, 2, 3, 4], 2);
  deepEqual(outcomeOf(unlinked(1), { group, key: outcomes[0] }), [false, 0]);
  const succession = { ...NEXT.group.succession, publicKey: spoiled(FIRST.key.publicKey) };
  deepEqual(outcomeOf(unlinked(6, { anchor: { group: { ...NEXT.group, succession } } }), FIRST), [false, 0]);
});

test("an epoch against the operator's file or our own marker is refused, with a warning", () => {
  const replaying = new ScriptedHandover(1).enter(NEXT).loseDatabase().start();
  for (const node of [unlinked(6, { anchor: THIRD }), replaying]) {
    deepEqual(outcomeOf(node, FIRST, RIVAL), [false, 1]);
    match(warningFields(node.machine.warnings()).warnings.join(), /names another committee for epoch 1/);
    deepEqual(outcomeOf(node, NEXT), [true, 2]);
  }
});

test('what the links bring during a check is not entered twice, nor mixed with another branch', () => {
  for (const [linked, count] of [
    [NEXT, 3],
    [ONCE, 2],
  ]) {
    const node = new ScriptedHandover(1).hold('checkEpoch');
    const verdicts = node.offer(NEXT, THIRD);
    const [, entered] = node.enter(linked).epochs;
    deepEqual([node.hold().epochs.length, node.epochs[1] === entered, verdicts], [count, true, [true]]);
  }
});

test('while a batch is ahead, the links fetch nothing and no keys are retired', () => {
  const node = new ScriptedHandover(3).enter(NEXT).hold('checkEpoch');
  const fourth = epochAfter(THIRD, THIRD.members);
  node.offer(THIRD, fourth);
  const [{ id }] = node.pending.splice(0);
  node.take(node.machine.complete(id, { ok: true, values: [THIRD.key.publicKey, THIRD.key.commitments] }));
  node.acknowledge(NEXT).decided(2, THIRD);
  deepEqual([node.wanted('group', THIRD), node.keystores], [[], [3]]);
  equal(node.hold().epochs.length, 4);
});

test('a past epoch is served from the archive to a peer that lacks it', () => {
  const node = new ScriptedHandover(1, { peers: [] });
  node.offer(NEXT, THIRD);
  node
    .start({ peers: [4] })
    .want(4, 'group', NEXT)
    .want(4, 'key', NEXT)
    .want(4, 'group', FIRST)
    .want(4, 'key', RIVAL);
  deepEqual([node.told('decided'), node.told('group'), node.told('key')], [[4], [4, 4], [4]]);
});

test('a question from a peer that has named no epoch is answered from the first', () => {
  const node = new ScriptedHandover(1).enter(NEXT).meet([4], 0);
  deepEqual(node.want(4, 'key', RIVAL).want(4, 'key', FIRST).told('key'), [4]);
});

test("a question that overtakes the peer's epoch is answered once that is known", () => {
  const node = new ScriptedHandover(1, { peers: [] });
  node.offer(NEXT, THIRD);
  deepEqual(node.meet([4], 0).want(4, 'key', NEXT).told('key'), []);
  deepEqual(node.reach([4], 1).told('key'), [4]);
});

test('an archive that has outlasted the lists counts for nothing until it is verified again', () => {
  const node = new ScriptedHandover(1).enter(NEXT).restore({ disk: new Map() }).start();
  deepEqual([node.epochs.length, node.approve(NEXT)], [2, ['NOT_READY']]);
});

test('only the epochs that the archive may lack stay in memory', () => {
  const node = unlinked(6);
  node.offer(FIRST, NEXT);
  node.offer(THIRD);
  equal(node.machine.chain.recent.length, 1);
});

test('a first epoch that is fetched leaves the hand-over in progress as it is', () => {
  const node = new ScriptedHandover(3).begin(NEXT).start({ founded: false });
  node.offer(FIRST);
  deepEqual([node.told('dealing'), node.asked('reshare')], [NEXT.members, 0]);
});
