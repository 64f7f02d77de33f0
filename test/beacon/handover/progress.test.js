import { deepEqual, equal } from 'node:assert/strict';
import { test } from 'node:test';
import { epochAfter, FIRST, NEXT, numberOf, ONCE, RIVAL, THIRD } from './epochs.js';
import { ScriptedHandover } from './scripted-handover.js';

const [STAYER, LEAVER, JOINER, LOSER, STRANGER] = [1, 3, 6, 10, 14];

/** As "phase epoch/attempt approvals/needed: peers that it waits for". */
function shows({ machine }, expected) {
  const progress = machine.progress();
  if (!progress) return equal(undefined, expected);
  const { phase, epoch, attempt, approvals, approvalsNeeded, waitingFor } = progress;
  const peers = waitingFor.map(({ peer }) => ` ${numberOf(peer)}`).join('');
  equal(`${phase} ${epoch}/${attempt} ${approvals.length}/${approvalsNeeded}:${peers}`, expected);
}

test('nothing is shown without a hand-over, or for the approvals of f validators', () => {
  shows(new ScriptedHandover(STAYER, { founded: false }), undefined);
  shows(new ScriptedHandover(STAYER).approvals(2, NEXT), undefined);
  shows(new ScriptedHandover(STAYER).enter(NEXT), undefined);
  shows(new ScriptedHandover(STAYER, { founded: false }).reach([2], 2).give(2, FIRST), undefined);
});

test('the highest attempt is shown, with those who have approved that very successor', () => {
  const node = new ScriptedHandover(STAYER)
    .approvals(4, epochAfter(FIRST, RIVAL.members))
    .approvals([2, 3], NEXT);
  node.approvals(5, { ...NEXT, choice: { ...NEXT.choice, attempt: 2 } });
  shows(node, 'approving 1/1 2/4: 4 5');
  node.begin(NEXT).approve(RIVAL);
  shows(node, 'approving 1/2 1/4: 2 3 4 5');
  shows(
    new ScriptedHandover(STAYER).approvals([2, 3], NEXT).approvals([4, 5], RIVAL),
    'approving 1/1 2/4: 4 5',
  );
});

test("a leaver's way", () => {
  const node = new ScriptedHandover(LEAVER).certified(2, NEXT);
  shows(node, 'sharing 1/1 4/4:');
  shows(node.begin(NEXT).holdings([1, 6], NEXT), 'sharing 1/1 4/4: 2 7 8 9');
  shows(node.ready(2, NEXT).endorsements(1, NEXT), 'endorsing 1/1 4/4: 2 4 5');
  shows(node.endorsed(2, NEXT), 'deciding 1/1 4/4: 1 2 4 5');
  shows(node.decided(2, NEXT), 'switching 1/1 4/4: 2 4 5');
  shows(node.give([2, 6], NEXT).reach([1, 7], 2), 'retiring 1/1 0/4: 2 6 8 9');
  shows(node.reach(NEXT.members, 2), 'retired 1/1 0/4:');
  shows(node.acknowledge(NEXT, [12, 13]).begin(THIRD), 'sharing 2/1 5/5: 1 2 6 7 8 9');
});

test("a joiner's way", () => {
  const node = new ScriptedHandover(JOINER, { anchor: NEXT, founded: false });
  shows(node, 'syncing 1/1 0/4: 1 2 3 4 5');
  shows(node.give(2, FIRST), 'approving 1/1 0/4: 1 2 3 4 5');
  shows(node.begin(NEXT), 'sharing 1/1 4/4: 1 2 3 4 5');
  equal(node.machine.progress().waitingFor[0].needs, 'its dealing');
  shows(node.agree(NEXT), 'endorsing 1/1 4/4:');
  shows(node.enter(NEXT), undefined);
});

test('a member that has its dealings waits for the other members', () => {
  const node = new ScriptedHandover(JOINER).begin(NEXT).dealings([4, 5], NEXT);
  shows(node, 'sharing 1/1 4/4: 1 2 7 8 9');
  deepEqual(
    new Set(node.machine.progress().waitingFor.map(({ needs }) => needs)),
    new Set(["its part in view 1 of the successor's ceremony"]),
  );
});

test('a member is switching until it has its share', () => {
  const node = new ScriptedHandover(JOINER);
  node.hold('openKey');
  shows(node.enter(NEXT), 'switching 1/1 0/4:');
});

test('a decision is shown though its approvals were not seen', () => {
  shows(new ScriptedHandover(LEAVER).decided(2, RIVAL), 'switching 1/2 0/4: 2 4 5');
  shows(new ScriptedHandover(LEAVER).approvals([1, 2], NEXT).endorsed(2, NEXT), 'deciding 1/1 2/4: 1 2 4 5');
});

test('a member of a successor that lost is told so, and not one of a successor to come', () => {
  const loser = new ScriptedHandover(LOSER, { anchor: RIVAL }).enter(NEXT);
  shows(loser, 'retiring 1/1 0/4: 1 2 6 7 8 9');
  shows(loser.acknowledge(NEXT), 'lost 1/2 0/4:');
  const node = new ScriptedHandover(LOSER).begin(RIVAL);
  shows(node.loseDatabase().start(), undefined);
});

test('keys that no committee has are shown as lost', () => {
  shows(new ScriptedHandover(STRANGER, { anchor: NEXT }), 'lost 0/0 0/4:');
  shows(new ScriptedHandover(STRANGER).enter(NEXT), 'lost 1/1 0/4:');
  shows(new ScriptedHandover(STRANGER, { anchor: NEXT }).begin(RIVAL).enter(NEXT), 'lost 1/2 0/4:');
});

test('under a roster, keys that no committee has are a candidate, and nothing is shown', () => {
  shows(new ScriptedHandover(STRANGER, { hasRoster: true }).enter(NEXT), undefined);
});

test("the successor itself is shown only if it is at hand, as a joiner's own file is", () => {
  const successorIn = ({ machine }) => machine.progress().successor;
  equal(successorIn(new ScriptedHandover(STAYER).approvals([2, 3], NEXT)), undefined);
  equal(successorIn(new ScriptedHandover(JOINER, { anchor: NEXT })), NEXT.group);
});

test('an attempt waits for the arrival of its members, until it has a result', () => {
  const begun = (number) => new ScriptedHandover(number, { peers: [...FIRST.members, 6] }).begin(NEXT);
  const needsOf = ({ machine }) => machine.progress().waitingFor[0]?.needs;
  shows(begun(LEAVER), 'sharing 1/1 4/4: 7 8 9');
  equal(needsOf(begun(JOINER)), 'its arrival');
  shows(begun(LEAVER).ready(2, NEXT), 'endorsing 1/1 4/4: 1 2 4 5');
  shows(begun(JOINER).agree(NEXT), 'endorsing 1/1 4/4:');
});

test('a member with new keys is retiring its old ones until the switch is acknowledged', () => {
  const node = new ScriptedHandover(STAYER).enter(ONCE);
  shows(node, 'retiring 1/1 0/4: 2.1 3.1 4.1 5.1');
  shows(node.acknowledge(ONCE), undefined);
});

test('a leaver is shown no hand-over that it has no part in, until that is decided', () => {
  shows(new ScriptedHandover(LEAVER, { anchor: NEXT }), undefined);
  const node = new ScriptedHandover(LEAVER).enter(NEXT).certified(2, THIRD);
  shows(node, 'retiring 1/1 0/4: 1 2 6 7 8 9');
  shows(node.decided(2, THIRD), 'switching 2/1 5/5: 2 6 7 8 9');
});

test('announced keys that wait to be retired are shown only outside the committee', () => {
  const node = new ScriptedHandover(STRANGER).enter(NEXT).enter(epochAfter(NEXT, NEXT.members));
  shows(node.keystoreIs(LEAVER, true), 'retiring 2/1 0/5: 1 2 6 7 8 9');
});
