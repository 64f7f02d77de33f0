import { deepEqual, equal, match } from 'node:assert/strict';
import { test } from 'node:test';
import { warningFields } from '../../../dist/beacon/base/warnings.js';
import { splitCertificate } from '../../../dist/beacon/crypto/statement.js';
import { withSuccessorHash } from '../../../dist/beacon/group/successor.js';
import { commitOf, decidersOf } from '../../../dist/beacon/handover/certificate.js';
import { BODIES, encodeCertificate, PARTS } from '../../../dist/beacon/handover/messages.js';
import { fileOf } from '../../../dist/beacon/handover/records.js';
import { bytesOf, hexOf, spoiled } from '../../support/script.js';
import { certificateOf, epochAfter, FIRST, NEXT, POPULATION, RIVAL, THIRD } from './epochs.js';
import { innerOf, ScriptedHandover } from './scripted-handover.js';

const [STAYER, LEAVER, JOINER, STRANGER] = [1, 3, 6, 14];
const RESHARED = epochAfter(FIRST, NEXT.members, { sharing: 1 });
const epochsOf = (node) => node.epochs.length;

/** An attempt for this group, as if the old committee had approved it. */
function attemptFor({ hash: _, predecessor, ...group }) {
  return { ...NEXT, group: { ...withSuccessorHash(group), predecessor } };
}

test('a certificate needs its commit, its endorsements and signers in order', () => {
  const node = new ScriptedHandover(LEAVER);
  const unendorsed = { ...NEXT.handover, endorsements: RIVAL.handover.endorsements };
  const votes = splitCertificate(5, certificateOf(decidersOf(FIRST.group), commitOf(5, unendorsed)));
  node.decided(1, NEXT, { commit: RIVAL.handover.commit });
  node.decided(2, NEXT, { ...unendorsed, commit: { view: 1, ...votes } });
  node.decided(4, NEXT, { commit: { ...NEXT.handover.commit, signers: [5, 4, 3, 2] } });
  deepEqual(node.faults, ['1 invalid-certificate', '2 invalid-certificate', '4 malformed-message']);
  deepEqual(node.wanted('group', NEXT), []);
  node.decided(5, NEXT).decided(6, RIVAL);
  deepEqual([node.wanted('group', NEXT), node.asked('checkCertificate')], [[2, 4, 5], 5]);
});

test('the switch waits for the record, and then drops the old share and those of lost attempts', () => {
  const node = new ScriptedHandover(STAYER).begin(NEXT).agree(NEXT).begin(RIVAL).agree(RIVAL);
  deepEqual([node.stores('share', NEXT, RIVAL), node.view.share], [[true, true], FIRST.outcomes[0].share]);
  node.decided(2, NEXT);
  deepEqual(
    [node.stores('share', NEXT, RIVAL), node.stores('key', FIRST, NEXT, RIVAL)],
    [
      [true, false],
      [false, true, false],
    ],
  );
  deepEqual(
    [node.asked('openKey'), [...node.disk.keys()].filter((name) => name.startsWith('next/'))],
    [2, []],
  );
  deepEqual(node.view.share, node.disk.get(`share/${hexOf(NEXT.group.hash)}`)[0]);
  deepEqual(node.stores('group', RIVAL), [true]);
  node.enter(THIRD);
  deepEqual(
    [node.stores('share', NEXT, THIRD), node.stores('group', FIRST, NEXT, RIVAL)],
    [
      [false, true],
      [false, false, false],
    ],
  );
  equal(epochsOf(node.start()), 3);
});

test('a share of another transcript than the decided one is replaced', () => {
  const node = new ScriptedHandover(STAYER).begin(NEXT).agree(RESHARED);
  node.hold('openKey');
  node.enter(NEXT);
  deepEqual([epochsOf(node), node.view.share], [2, undefined]);
  node.hold();
  equal(hexOf(node.epochs[1].key.transcript), hexOf(NEXT.key.transcript));
  deepEqual(node.stores('share', NEXT), [true]);
});

test("the present committee's members serve each other their ceremony, until the next switch", () => {
  const node = new ScriptedHandover(JOINER).enter(NEXT).reach(NEXT.members, 2);
  const request = (from, kind, epoch, part = PARTS.shares) =>
    node.hear(from, kind, innerOf('value-request'), { epoch, part });
  request(7, 'inner', 1);
  request(8, 'inner', 0);
  request(8, 'inner', 1, 1);
  request(8, 'dealing', 1);
  deepEqual(node.told('value'), [7]);
  equal(node.enter(THIRD).said('value')[0].lease.expired, true);
  deepEqual(new ScriptedHandover(LEAVER).enter(NEXT).reach(NEXT.members, 2).told('commit'), []);
});

test('after a lost database, no share of a past epoch comes back', () => {
  const node = new ScriptedHandover(STAYER).enter(NEXT);
  const copy = new Map(node.disk);
  node.enter(THIRD).loseDatabase().start();
  equal(node.view.share, undefined);
  node.enter(NEXT);
  deepEqual([epochsOf(node), node.stores('share', NEXT), node.marker.entered.epoch], [2, [false], 2]);
  deepEqual(node.enter(THIRD).stores('share', THIRD), [true]);
  node.disk = copy;
  equal(node.start().view.share, undefined);
});

test('a restart changes nothing on disk', () => {
  const node = new ScriptedHandover(STAYER).enter(NEXT).begin(THIRD).agree(THIRD);
  const [{ marker }, disk] = [node, new Map(node.disk)];
  node.start();
  deepEqual(node.marker, marker);
  deepEqual(
    [...disk.keys()].filter((name) => node.disk.get(name) !== disk.get(name)),
    [],
  );
});

test("the first ceremony's share counts only for the key that the chain has", () => {
  const shareAfter = (outcome) => {
    const node = new ScriptedHandover(STAYER, { founded: false }).reach([2, 4], 2).give([2, 4], FIRST);
    node.take(node.machine.founded(FIRST.group, outcome));
    return [epochsOf(node), node.view.share];
  };
  deepEqual(shareAfter(FIRST.outcomes[0]), [1, FIRST.outcomes[0].share]);
  deepEqual(shareAfter({ ...FIRST.outcomes[0], commitments: bytesOf('other') }), [1, undefined]);
});

test('a member of the first group fetches its key only once a peer is past that epoch', () => {
  const member = new ScriptedHandover(STAYER, { founded: false });
  deepEqual([member.wanted('key', FIRST), member.asked('checkGroup')], [[], 0]);
  deepEqual(member.reach([4], 2).wanted('key', FIRST), [4]);
  deepEqual(
    new ScriptedHandover(JOINER, { anchor: NEXT, founded: false }).wanted('key', FIRST).slice(0, 2),
    [1, 2],
  );
  deepEqual(
    new ScriptedHandover(JOINER, { anchor: THIRD, founded: false, peers: [2] }).wanted('group', FIRST),
    [2],
  );
});

test('a peer that is behind is told the certificate that it lacks, once', () => {
  const node = new ScriptedHandover(STAYER, { peers: [2, 3, 4, 5] }).meet([6], 0).meet([7], 2).enter(NEXT);
  deepEqual(node.told('decided'), [2, 3, 4, 5]);
  node.reach([6], 1).meet([8], 2).hear(2, 'open', undefined, { epoch: 1, part: 3 });
  deepEqual(node.told('decided'), [2, 3, 4, 5, 6]);
});

test("a certificate against the operator's file or our own marker is ignored, with a warning", () => {
  const later = epochAfter(THIRD, THIRD.members);
  const nodes = [THIRD, later].map((anchor) => new ScriptedHandover(JOINER, { anchor }));
  for (const node of [...nodes, new ScriptedHandover(STAYER).enter(NEXT).loseDatabase().start()]) {
    equal(epochsOf(node.enter(RIVAL)), 1);
    match(warningFields(node.machine.warnings()).warnings.join(), /names another committee for epoch 1/);
    equal(epochsOf(node.enter(NEXT)), 2);
  }
  equal(epochsOf(new ScriptedHandover(JOINER, { anchor: NEXT }).enter(RIVAL)), 2);
});

test('a group is taken only from one who was asked, once, and with the hash that was certified', () => {
  const node = new ScriptedHandover(STAYER).giveGroup(2, NEXT).certified(2, NEXT).giveGroup(6, NEXT);
  node
    .giveGroup(2, NEXT, { file: bytesOf('x') })
    .giveGroup(3, NEXT, { file: fileOf(RIVAL.group) })
    .giveGroup(3, NEXT);
  deepEqual([node.faults, node.stores('group', NEXT)], [['2 wrong-group', '3 wrong-group'], [false]]);
  deepEqual([node.giveGroup([4, 5], NEXT).stores('group', NEXT), node.asked('checkGroup')], [[true], 1]);
  deepEqual(node.wanted('group', NEXT), [2, 3, 4, 5]);
});

test('a certified group is refused unless it follows the present one, with its public shares', () => {
  const { group } = NEXT;
  const succession = { ...group.succession, publicShares: group.succession.publicShares.toReversed() };
  for (const attempt of [attemptFor({ ...group, succession }), THIRD]) {
    const node = new ScriptedHandover(STAYER);
    const hash = attempt.group.hash;
    const certificate = certificateOf(FIRST.group, { vote: 'approve', view: 1, digest: hash });
    node.hear(2, 'certified', BODIES.certified.encode({ attempt: 1, hash, certificate }), {
      epoch: 1,
      part: PARTS.control,
    });
    deepEqual(
      [node.giveGroup(2, attempt).faults, node.stores('group', attempt)],
      [['2 wrong-group'], [false]],
    );
  }
});

test('a group of a past epoch is not pursued, though it is certified and at hand', () => {
  for (const { group } of [FIRST, NEXT]) {
    const node = new ScriptedHandover(STAYER).enter(NEXT);
    const certificate = certificateOf(NEXT.group, { vote: 'approve', view: 1, digest: group.hash });
    const body = BODIES.certified.encode({ attempt: 1, hash: group.hash, certificate });
    equal(node.hear(2, 'certified', body, { epoch: 2, part: PARTS.control }).marker.joined, undefined);
  }
});

test("the operator's own file is not asked for, and a warning says if it does not follow", () => {
  const node = new ScriptedHandover(JOINER, { anchor: NEXT }).certified(2, NEXT);
  deepEqual(
    [node.wanted('group', FIRST), node.wanted('group', NEXT), node.marker.joined.attempt],
    [[], [], 1],
  );
  deepEqual(
    new ScriptedHandover(JOINER, { anchor: THIRD }).decided(2, NEXT).wanted('group', NEXT),
    [2, 3, 4, 5],
  );

  const early = attemptFor({ ...NEXT.group, genesisTime: 1 });
  const misled = new ScriptedHandover(JOINER, { anchor: early }).certified(2, early);
  deepEqual([misled.faults, misled.machine.warnings().length, misled.marker.joined], [[], 1, undefined]);
});

test('a transcript is taken only from one who was asked, with the decided digest and a true commit', () => {
  const node = new ScriptedHandover(JOINER).reach([7, 8], 2).decided(2, NEXT).giveGroup([2, 4], NEXT);
  deepEqual(node.wanted('key', NEXT), [7, 8, 2, 3]);
  const certificate = { ...NEXT.key.certificate, signature: spoiled(NEXT.key.certificate.signature) };
  node
    .giveKey(9, NEXT)
    .giveKey(7, RIVAL)
    .giveKey(2, RESHARED)
    .giveKey(3, { ...NEXT, key: { ...NEXT.key, certificate } });
  deepEqual([node.faults, epochsOf(node)], [['2 wrong-transcript', '3 wrong-transcript'], 1]);
  equal(epochsOf(node.giveKey(8, NEXT)), 2);
});

test("a first transcript is refused if its key is not the one in the operator's file", () => {
  const succession = { ...NEXT.group.succession, publicKey: spoiled(FIRST.key.publicKey) };
  const node = new ScriptedHandover(JOINER, {
    anchor: attemptFor({ ...NEXT.group, succession }),
    peers: [2],
  });
  deepEqual([node.faults, epochsOf(node)], [['2 wrong-transcript'], 0]);
});

test('a transcript is asked of every holder from outside, and again of one who is ahead of those asked', () => {
  const node = new ScriptedHandover(STRANGER, { founded: false, peers: [1, 2, 3, 6, 7, 8] });
  deepEqual(node.wanted('key', FIRST), [1, 2, 6, 7, 8]);
  deepEqual(node.reach([3], 2).wanted('key', FIRST), [1, 2, 6, 7, 8, 3]);
});

test('a transcript is asked of another holder when the link of one who was asked goes down', () => {
  const node = new ScriptedHandover(STRANGER, { founded: false, peers: [1, 2] }).meet([3, 4, 5], 0);
  deepEqual(node.link([3], false).reach([3, 4, 5], 1).wanted('key', FIRST), [1, 2]);
  deepEqual(node.link([1], false).wanted('key', FIRST), [1, 2, 4]);
  deepEqual(node.link([2, 4], false).wanted('key', FIRST), [1, 2, 4, 5]);
  deepEqual(node.link([3], true).wanted('key', FIRST), [1, 2, 4, 5, 3]);
  equal(epochsOf(node.giveKey(5, FIRST)), 1);
});

test('a fetched transcript does not replace the share that our ceremony gave meanwhile', () => {
  const node = new ScriptedHandover(STAYER).begin(NEXT).decided(2, NEXT);
  node.hold('auditKey');
  node.giveKey([2, 3], NEXT).agree(NEXT).hold();
  deepEqual([node.stores('share', NEXT), node.asked('auditKey')], [[true], 1]);
});

test('a group or key is served once to each run of a peer, if we hold it', () => {
  const node = new ScriptedHandover(STAYER).begin(NEXT);
  for (const epoch of [FIRST, FIRST, NEXT, RIVAL]) node.want(6, 'group', epoch).want(7, 'key', epoch);
  deepEqual([node.told('group'), node.told('key'), node.faults], [[6, 6], [7], []]);
  deepEqual(node.meet([7], 1).want(7, 'key', FIRST).told('key'), [7, 7]);
});

test('the search for addresses outlives the switch, and takes only vouched copies', () => {
  const urlOf = (node) => node.view.contacts.find(({ name }) => name === 'validator-9').url;
  const node = new ScriptedHandover(LEAVER)
    .decided(2, NEXT)
    .giveGroup(2, NEXT)
    .giveGroup(4, NEXT, { vouched: false });
  node.giveKey(2, NEXT);
  deepEqual([epochsOf(node), urlOf(node)], [2, undefined]);
  node.reach([7], 2);
  deepEqual(node.wanted('group', NEXT), [2, 4, 5, 7]);
  equal(urlOf(node.giveGroup(5, NEXT)), 'ws://validator-9.invalid');
  deepEqual(node.reach(POPULATION, 2).wanted('group', NEXT), [2, 4, 5, 7]);
});

test('a switch writes no earlier epoch again, and the first share does not return to memory', () => {
  const node = new ScriptedHandover(STAYER);
  node.approve(NEXT);
  const first = node.enter(NEXT).epochs[0];
  equal(node.enter(THIRD).epochs[0], first);
  equal(node.loseDatabase().start().machine.chain.firstShare, undefined);
});

test('we are not among the f+1 whom we ask for a transcript', () => {
  const node = new ScriptedHandover(LEAVER).meet(FIRST.members, 0);
  deepEqual(node.decided(2, NEXT).giveGroup(2, NEXT).wanted('key', NEXT), [2, 4]);
});

test("a fetched first key is dropped if our own ceremony's came meanwhile", () => {
  const node = new ScriptedHandover(STAYER, { founded: false }).reach([2], 2);
  node.hold('auditKey');
  node.giveKey(2, FIRST).take(node.machine.founded(FIRST.group, FIRST.outcomes[0]));
  node.hold();
  deepEqual([node.asked('auditKey'), node.stores('key', FIRST)], [1, [false]]);
});

test('a late approval leaves the stored group and its key as they are', () => {
  const node = new ScriptedHandover(STAYER).begin(NEXT).agree(NEXT);
  const name = `group/${hexOf(NEXT.group.hash)}`;
  const stored = node.disk.get(name);
  node.approve(NEXT);
  equal(node.disk.get(name), stored);
  deepEqual(node.want(3, 'key', NEXT).told('key'), [3]);
});

test('after a restart, a peer is told the very certificate that began our epoch', () => {
  const [{ body }] = new ScriptedHandover(LEAVER).enter(NEXT).start().said('decided');
  equal(hexOf(body), hexOf(encodeCertificate(5, NEXT.handover)));
});

test('a question expires once it is answered, or at the switch', () => {
  const isOpen = (node) => node.said('want').some(({ lease }) => !lease.expired);
  const node = new ScriptedHandover(STAYER).certified(2, NEXT);
  deepEqual(
    [isOpen(node), isOpen(node.giveGroup(2, NEXT)), isOpen(node.giveGroup(3, NEXT))],
    [true, true, false],
  );
  equal(isOpen(node.certified(2, RIVAL).enter(NEXT)), false);
});

test('a peer is told of an epoch that was entered with a later one, before the archive has it', () => {
  const node = new ScriptedHandover(1, { peers: [2] });
  node.offer(NEXT, THIRD);
  deepEqual(
    node.said('decided').map(({ to, epoch }) => [to, epoch]),
    [[2, 1]],
  );
});
