import { deepEqual, equal, ok } from 'node:assert/strict';
import { test } from 'node:test';
import { verifyEarlier } from '../../../dist/beacon/handover/earlier-epoch.js';
import { hexOf, spoiled } from '../../support/script.js';
import { epochAfter, FIRST, keysOf, NEXT, RIVAL, resultOf, THIRD } from './epochs.js';
import { ScriptedHandover } from './scripted-handover.js';

const FOURTH = epochAfter(THIRD, [1, 6, 12, 13, 14]);
const SEALED = { anchor: FOURTH, hasRoster: true, isAnchorDecided: true };

const candidate = (number, options) =>
  new ScriptedHandover(number, { founded: false, peers: [], ...SEALED, ...options });
const numbersOf = ({ epochs }) => epochs.flatMap(({ group }) => group.epoch);

function started(number) {
  const node = candidate(number);
  node.offer(FIRST);
  node.offer(FOURTH);
  return node;
}

test('a candidate takes the first epoch, and then the sealed one, with its share', () => {
  const node = candidate(14);
  deepEqual([node.view.wanted, node.offer(FOURTH)], [0, [false]]);
  deepEqual([node.offer(FIRST, NEXT, THIRD), node.view.wanted], [[true], 3]);
  deepEqual([node.offer(FOURTH), node.view.wanted, numbersOf(node)], [[true], 4, [0, 3]]);
  deepEqual([node.asked('checkEpoch'), node.stores('share', FOURTH)], [2, [true]]);
  deepEqual([node.marker.entered.epoch, node.view.isBehind], [3, false]);
});

test('a file with no seal shows only its predecessor to be decided, and that only if it is trusted', () => {
  const wantedAfterFirst = (options) => {
    const node = candidate(14, options);
    node.offer(FIRST);
    return node.view.wanted;
  };
  equal(wantedAfterFirst({ isAnchorDecided: false, isAnchorTrusted: true }), 2);
  equal(wantedAfterFirst({ isAnchorDecided: false }), 1);
});

test('a database that is past the first epoch skips none, and one that is not still does after a restart', () => {
  const [early, late] = [candidate(14), candidate(14, { anchor: NEXT })];
  early.offer(FIRST);
  late.offer(FIRST, NEXT);
  for (const node of [early, late]) node.start({ founded: false, peers: [], ...SEALED });
  deepEqual([early.view.wanted, late.view.wanted, late.offer(FOURTH)], [3, 2, [false]]);
});

test('only the pinned epoch is taken without the one before, with its certificate and its transcript', () => {
  const node = candidate(14);
  node.offer(FIRST);
  const other = epochAfter(THIRD, [1, 6, 12, 13, 11]);
  const forged = { ...FOURTH, handover: { ...FOURTH.handover, commit: THIRD.handover.commit } };
  const reshared = { ...FOURTH, key: epochAfter(THIRD, FOURTH.members, { sharing: 1 }).key };
  for (const bad of [other, forged, reshared, epochAfter(FOURTH, FOURTH.members)])
    deepEqual([node.offer(bad), numbersOf(node)], [[false], [0]]);
  deepEqual(node.machine.warnings(), []);
});

test("a founder whose ceremony gave another key than the sealed epoch's does not enter it", () => {
  const node = candidate(1);
  const [outcome] = FIRST.outcomes;
  node.take(node.machine.founded(FIRST.group, { ...outcome, publicKey: spoiled(outcome.publicKey) }));
  node.offer(FOURTH);
  deepEqual(numbersOf(node), [0]);
});

test('keys that left with the sealed epoch count as a past member', () => {
  deepEqual(started(3.2).used, ['3.2 member']);
});

test('an old keystore whose later keys left with the epoch skipped to counts as restored', () => {
  const fifth = epochAfter(FOURTH, FOURTH.members);
  const node = candidate(3, { anchor: fifth, isAnchorDecided: false, isAnchorTrusted: true });
  node.offer(FIRST);
  equal(node.restored, false);
  node.offer(FOURTH);
  equal(node.restored, true);
});

test('a candidate that sat in no skipped epoch is not taken for restored', () => {
  const node = started(14);
  Object.assign(node.epochs, { 1: NEXT, 2: THIRD });
  equal(node.take(node.machine.backfilled()).restored, false);
});

test('without a roster no epoch is skipped, so the archive is not searched for skipped seats', () => {
  const searches = (hasRoster) => {
    const archive = { length: 0, at() {}, originOf() {} };
    const node = new ScriptedHandover(1, { archive, hasRoster });
    const asked = [];
    archive.originOf = (voteKey) => void asked.push(voteKey);
    node.machine.backfilled();
    return asked.length > 0;
  };
  deepEqual([true, false].map(searches), [true, false]);
});

test("an attempt's topic far ahead says nothing of a peer's epoch, and makes no new view", () => {
  const node = new ScriptedHandover(1);
  const { views } = node;
  node.hear(2, 'open', undefined, { epoch: 5, part: 1 });
  deepEqual([node.view.news, node.views], [undefined, views]);
});

test('a record is new, also after a restart, until F+1 seats have said that it has caught up', () => {
  const node = candidate(14).start({ founded: false, peers: [], ...SEALED });
  node.offer(FIRST);
  node.offer(FOURTH);
  equal(node.upToDate([1], 4).marker.isNew, true);
  equal(node.upToDate([1, 6], 4).marker.isNew, false);
  equal(node.start({ founded: false, peers: [], ...SEALED }).upToDate([], 4).marker.isNew, false);
});

test('a peer that lacks a skipped epoch is told of it once we have it', () => {
  const node = started(14).meet([1], 2);
  deepEqual(node.told('decided'), []);
  node.epochs[2] = THIRD;
  deepEqual(node.take(node.machine.backfilled()).told('decided'), [1]);
});

test('a keystore that sat in a skipped epoch is found out when that epoch comes', () => {
  const node = started(7);
  deepEqual(node.used, []);
  Object.assign(node.epochs, { 1: NEXT, 2: THIRD });
  deepEqual([node.take(node.machine.backfilled()).used, node.restored], [['7 announced'], true]);
  const crashed = started(7);
  Object.assign(crashed.epochs, { 1: NEXT, 2: THIRD });
  deepEqual(crashed.start({ founded: false, peers: [], ...SEALED }).used, ['7 announced']);
});

test('registered keys that turn out to have sat wait for no further epoch', () => {
  const node = started(7);
  const seatable = [hexOf(keysOf(7).voteKey)];
  node.take(node.machine.follow({ epoch: 3, seatable, addresses: [] }));
  equal(node.marker.keys[0].epoch, 4);
  Object.assign(node.epochs, { 1: NEXT, 2: THIRD });
  equal(node.take(node.machine.backfilled()).marker.keys[0].epoch, 0);
});

test('seats in an archive that is ahead of the machine are not taken for skipped ones', () => {
  const node = candidate(7, { anchor: FIRST });
  node.offer(FIRST);
  node.epochs[1] = NEXT;
  deepEqual([node.take(node.machine.backfilled()).used, node.restored], [[], false]);
});

test('a peer that is two epochs ahead may have skipped ours, so the peer ports are asked', () => {
  const node = new ScriptedHandover(1);
  equal(node.reach([2], 2).view.news, undefined);
  const { views } = node;
  ok(node.reach([2], 3).view.news);
  equal(node.reach([2], 4).reach([3], 5).views, views + 1);
});

test('an earlier epoch is taken only if the one after it names its group and its sharing', async () => {
  const run = async (job) => resultOf(FIRST.group, 1, job);
  const before = ({ group }, offered) => verifyEarlier(group, offered, run);
  deepEqual((await before(THIRD, NEXT)).key, NEXT.key);
  // Each of the first two has valid certificates, as stolen keys of past committees could make them.
  const reshared = epochAfter(FIRST, NEXT.members, { sharing: 1 });
  const forged = { ...NEXT, handover: { ...NEXT.handover, commit: RIVAL.handover.commit } };
  for (const bad of [RIVAL, reshared, forged, THIRD]) equal(await before(THIRD, bad), undefined);
  equal(await before(NEXT, FIRST), undefined);
  const succession = { ...THIRD.group.succession, publicKey: spoiled(NEXT.key.publicKey) };
  equal(await before({ group: { ...THIRD.group, succession } }, NEXT), undefined);
});
