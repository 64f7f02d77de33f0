import { deepEqual, equal } from 'node:assert/strict';
import { test } from 'node:test';
import { MAX_ATTEMPT } from '../../../dist/beacon/base/committee.js';
import { withSuccessorHash } from '../../../dist/beacon/group/successor.js';
import { MAX_ATTEMPT_STEP } from '../../../dist/beacon/handover/limits.js';
import { BODIES, PARTS } from '../../../dist/beacon/handover/messages.js';
import { bytesOf } from '../../support/script.js';
import { epochAfter, FIRST, NEXT, RIVAL, THIRD } from './epochs.js';
import { ScriptedHandover } from './scripted-handover.js';
import { routeOf } from './scripted-host.js';

const CONTROL = { epoch: 1, part: PARTS.control };
const TWIN = epochAfter(FIRST, RIVAL.members);
const certifiedAttempt = ({ disk }) =>
  disk.has('next/certified') && BODIES.certified.decode(disk.get('next/certified')[0]).attempt;

function altered({ group: { hash: _, predecessor, ...group } }, settings, succession) {
  const changed = withSuccessorHash({
    ...group,
    ...settings,
    succession: { ...group.succession, ...succession },
  });
  return { group: { ...changed, predecessor } };
}

test('an approval is recorded, and signed once for both committees', () => {
  const node = new ScriptedHandover(1);
  deepEqual([node.approve(NEXT), node.approve(NEXT)], [['approved'], ['approved']]);
  deepEqual([node.marker.approved.attempt, node.told('approval')], [1, [2, 3, 4, 5, 6, 7, 8, 9]]);
  equal(node.asked('checkGroup'), 1);
});

test('an approval is not signed once its successor is lost with the database, nor in a later epoch', () => {
  const node = new ScriptedHandover(1);
  node.approve(NEXT);
  deepEqual(node.loseDatabase().start().told('approval'), []);
  deepEqual(node.enter(NEXT).reach(NEXT.members, 2).told('approval'), []);
});

test('an approval is not signed once the keys that gave it are gone', () => {
  const node = new ScriptedHandover(1);
  node.approve(NEXT);
  equal(
    node
      .restore({ keystores: [101] })
      .start()
      .asked('vote'),
    0,
  );
});

test('a successor is refused for another chain, other public shares or a later epoch', () => {
  const node = new ScriptedHandover(1);
  const publicShares = NEXT.group.succession.publicShares.toReversed();
  const refusals = [
    altered(NEXT, { genesisTime: 1 }),
    altered(NEXT, {}, { publicShares }),
    altered(THIRD, {}, { firstGroupHash: NEXT.group.hash }),
    THIRD,
  ].flatMap((epoch) => node.approve(epoch));
  deepEqual(refusals, ['WRONG_SUCCESSOR', 'WRONG_SUCCESSOR', 'WRONG_SUCCESSOR', 'NOT_READY']);
  equal(node.marker.approved, undefined);
});

test('only a member with the present key approves, and not one that was restored', () => {
  deepEqual(new ScriptedHandover(1, { founded: false }).approve(NEXT), ['NOT_READY']);
  deepEqual(new ScriptedHandover(6).approve(NEXT), ['NOT_IN_GROUP']);
  deepEqual(new ScriptedHandover(1, { takesPartFrom: { epoch: 2, attempt: 1 } }).approve(NEXT), [
    'RESTORED_FROM_BACKUP',
  ]);
  deepEqual(new ScriptedHandover(1, { takesPartFrom: { epoch: 1, attempt: 1 } }).approve(NEXT), ['approved']);
  deepEqual(new ScriptedHandover(1).enter(NEXT).loseDatabase().start().approve(RIVAL), ['NOT_READY']);
});

test('the successor that was decided counts as approved, and nothing is signed', () => {
  const node = new ScriptedHandover(1).enter(NEXT);
  deepEqual(
    [node.approve(NEXT), node.approve(RIVAL), node.marker.approved],
    [['approved'], ['WRONG_SUCCESSOR'], undefined],
  );
});

test('an attempt has one successor, and only a higher one replaces it, within a step', () => {
  const node = new ScriptedHandover(1);
  const attempt = (number) => epochAfter(FIRST, NEXT.members, { attempt: number });
  deepEqual(
    [NEXT, TWIN, RIVAL, NEXT, attempt(3 + MAX_ATTEMPT_STEP), attempt(2 + MAX_ATTEMPT_STEP)].flatMap((one) =>
      node.approve(one),
    ),
    ['approved', 'ATTEMPT_OUT_OF_DATE', 'approved', 'ATTEMPT_OUT_OF_DATE', 'ATTEMPT_TOO_HIGH', 'approved'],
  );
});

test('an attempt that F+1 others have approved counts as known, however high', () => {
  const [far, next] = [500, 501].map((attempt) => epochAfter(FIRST, NEXT.members, { attempt }));
  const node = new ScriptedHandover(1).approvals(2, far);
  deepEqual(
    [...node.approve(next), ...node.approvals(3, far).approve(next)],
    ['ATTEMPT_TOO_HIGH', 'approved'],
  );
});

test('an approval that is overtaken while its file is checked is refused', () => {
  const node = new ScriptedHandover(1);
  node.hold('checkGroup');
  const verdicts = node.approve(NEXT);
  node.certified(2, RIVAL).hold();
  deepEqual([verdicts, node.marker.approved], [['ATTEMPT_OUT_OF_DATE'], undefined]);
});

test('n-f approvals of one successor certify it, ours among them', () => {
  const node = new ScriptedHandover(1).approvals([2, 3], NEXT).approvals(4, TWIN);
  node.approve(NEXT);
  equal(node.asked('certify'), 0);
  deepEqual([certifiedAttempt(node.approvals(5, NEXT)), node.asked('certify')], [1, 1]);
});

test("a member's highest approval counts, and its first for an attempt", () => {
  const node = new ScriptedHandover(6).approvals([1, 2, 3], NEXT).approvals(3, TWIN);
  equal(certifiedAttempt(node.approvals(4, NEXT)), 1);
  node.approvals([1, 2, 3], RIVAL).approvals(3, NEXT);
  equal(certifiedAttempt(node.approvals(4, RIVAL)), 2);
});

test("a false approval silences its sender, and a stranger's is a fault", () => {
  const node = new ScriptedHandover(6).approvals(7, NEXT, () => 1).approvals(1, NEXT, () => 2);
  node.approvals([2, 3, 4], NEXT).approvals(1, NEXT);
  deepEqual([node.faults, certifiedAttempt(node)], [['7 unexpected-message', '1 invalid-vote'], false]);
  equal(certifiedAttempt(node.approvals(5, NEXT)), 1);
});

test('approvals that are all false only blame their senders', () => {
  equal(new ScriptedHandover(6).approvals([1, 2, 3, 4], NEXT, () => 5).faults.length, 4);
});

test('approvals are certified one set at a time, and never lower the certified attempt', () => {
  const node = new ScriptedHandover(6);
  node.hold('certify');
  node.approvals(FIRST.members, NEXT).certified(2, RIVAL).hold();
  deepEqual([node.asked('certify'), certifiedAttempt(node)], [1, 2]);
});

test('a certificate of approvals is checked, and never lowers the certified attempt', () => {
  const node = new ScriptedHandover(1).certified(2, RIVAL, NEXT);
  deepEqual([node.faults, certifiedAttempt(node)], [['2 invalid-certificate'], false]);
  node.hold('checkCertificate');
  node.certified(3, NEXT).approvals([2, 3, 4, 5], RIVAL).hold();
  node.certified(4, RIVAL);
  deepEqual([certifiedAttempt(node), node.asked('checkCertificate')], [2, 2]);
});

test('no attempt above the highest number is certified', () => {
  const numbered = (attempt) => ({ ...NEXT, choice: { attempt } });
  const node = new ScriptedHandover(1).certified(2, numbered(MAX_ATTEMPT + 1));
  equal(certifiedAttempt(node), false);
  equal(certifiedAttempt(node.certified(2, numbered(MAX_ATTEMPT))), MAX_ATTEMPT);
});

test('a certified attempt is passed on once in each run: by the old to all, by a joiner to the old', () => {
  const old = new ScriptedHandover(1).begin(NEXT);
  deepEqual(old.told('certified'), [2, 3, 4, 5, 6, 7, 8, 9]);
  deepEqual(old.start().told('certified'), [2, 3, 4, 5, 6, 7, 8, 9]);
  deepEqual(new ScriptedHandover(6).begin(NEXT).told('certified'), FIRST.members);
});

test('a joiner passes on a higher attempt that drops it, and under the keys of each attempt', () => {
  const sendersOf = (node) => node.said('certified').flatMap(({ from, to }) => (to === 1 ? from : []));
  deepEqual(sendersOf(new ScriptedHandover(7).begin(NEXT).begin(RIVAL)), [7, 7]);
  deepEqual(sendersOf(new ScriptedHandover(6).begin(NEXT).begin(RIVAL)), [6, 6]);
  const first = epochAfter(FIRST, [1, 2, 4, 6]);
  const second = epochAfter(FIRST, [1, 2, 4, 106], { attempt: 2 });
  deepEqual(sendersOf(new ScriptedHandover([6, 106]).begin(first).begin(second)), [6, 6, 106]);
});

test('a malformed or misplaced message is a fault, and one of another epoch or an unknown kind is dropped', () => {
  const node = new ScriptedHandover(1);
  for (const kind of [
    'want',
    'group',
    'key',
    'approval',
    'certified',
    'endorsement',
    'endorsed',
    'decided',
  ]) {
    deepEqual(node.hear(2, kind, bytesOf('x'), CONTROL).faults.splice(0), ['2 malformed-message']);
  }
  node.hear(3, 'holding', undefined, CONTROL).hear(4, 'holding', undefined, { ...CONTROL, epoch: 2 });
  node.hear(4, 'inner', undefined, { epoch: 1, part: PARTS.decision }).hear(4, 'inner');
  for (const bytes of [
    Uint8Array.of(0x80),
    new Uint8Array(7).fill(0x7f),
    Uint8Array.of(0xff, 0, 0, 0, 1, 0, 0),
  ])
    node.take(node.machine.receive(routeOf(1, 5), bytes));
  deepEqual(node.faults, ['3 unexpected-message', '5 malformed-message', '5 malformed-message']);
});
