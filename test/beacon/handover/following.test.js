// The hand-over's machine under a roster's orders, with real keys. Only certificates are taken on trust.
import { deepEqual, equal, ok } from 'node:assert/strict';
import { test } from 'node:test';
import { sha256 } from '@noble/hashes/sha2.js';
import { toHex, utf8 } from '../../../dist/beacon/base/bytes.js';
import { joinCertificate } from '../../../dist/beacon/crypto/statement.js';
import { createSuccessor } from '../../../dist/beacon/group/successor.js';
import { rosterRefusal } from '../../../dist/beacon/handover/approving.js';
import { RECENT_ATTEMPTS } from '../../../dist/beacon/handover/limits.js';
import { HandoverMachine } from '../../../dist/beacon/handover/machine.js';
import { BODIES, encodeCertificate, encodeEnvelope, PARTS } from '../../../dist/beacon/handover/messages.js';
import { NO_WITNESS, OwnKeys } from '../../../dist/beacon/handover/own-keys.js';
import { Participation } from '../../../dist/beacon/handover/participation.js';
import { NEVER } from '../../../dist/beacon/handover/restored.js';
import { successorOf } from '../../../dist/beacon/roster/successor.js';
import { SecretLine } from '../../../dist/plugin/files/secret-line.js';
import { checkpointOf, epochOf, firstEpochOf, party, ROSTER, registered } from '../../support/roster.js';

const parties = ['a', 'b', 'c', 'd', 'e'].map((name) => party(name));
const entries = parties.map((one) => ({ operator: one.operator, stake: 1n, identity: registered(one) }));
const FIRST = firstEpochOf(parties.slice(0, 4));
const ALL = { quorum: true, honestOne: true, anyone: true };
const VOTES = { signers: [2, 3, 4], signature: new Uint8Array(96) };
const idOf = (place) => toHex(parties[place].identity.linkKey);
const lineOfA = () => new SecretLine(sha256(utf8('a')));
const chosenBy = (number, { present = FIRST, from = entries } = {}) =>
  successorOf(present, checkpointOf(from, { number }), () => 'sound').successor;
const byHand = (attempt, present = FIRST) =>
  createSuccessor({ ...present, identities: parties.map(({ identity }) => identity), attempt });

function founder(options) {
  const disk = new Map();
  const host = { disk, marker: {} };
  const { machine, step } = HandoverMachine.open({
    ...{
      lines: [lineOfA()],
      anchor: FIRST.predecessor,
      stored: new Map(),
      marker: undefined,
      hasRoster: true,
    },
    archive: { length: 0, at: () => undefined, originOf: () => undefined },
    ...options,
  });
  function take({ changes, marker = host.marker, jobs, announced }) {
    for (const { type, name } of changes) type === 'delete' ? disk.delete(name) : disk.set(name, true);
    host.marker = marker;
    deepEqual(announced, []);
    for (const { id, job } of jobs)
      if (job.kind === 'checkCertificate') take(machine.complete(id, { ok: true, values: [], culprits: [] }));
  }
  take(step);
  const bytes = new Uint8Array(32);
  const key = { publicKey: FIRST.publicKey, commitments: bytes, transcript: bytes, share: bytes };
  take(machine.founded(FIRST.predecessor, { ...key, certificate: { view: 1, ...VOTES } }));
  return Object.assign(host, {
    machine,
    /** Gives the attempt that the record has then. */
    order(approve, more) {
      take(machine.follow({ epoch: 0, approve, seatable: undefined, addresses: [], idleAt: 0, ...more }));
      return host.marker.approved?.attempt;
    },
    certify({ hash, succession: { attempt } }) {
      const body = BODIES.certified.encode({ attempt, hash, certificate: joinCertificate(4, VOTES) });
      const envelope = encodeEnvelope({ kind: 'certified', epoch: 1, part: PARTS.control, body });
      take(machine.receive({ own: idOf(0), peer: idOf(1) }, envelope));
    },
    decide({ hash, succession: { attempt } }) {
      const choice = { attempt, successorHash: hash, digest: bytes };
      const body = encodeCertificate(4, { ...choice, endorsements: VOTES, commit: { view: 1, ...VOTES } });
      const envelope = encodeEnvelope({ kind: 'decided', epoch: 1, part: PARTS.control, body });
      take(machine.receive({ own: idOf(0), peer: idOf(1) }, envelope));
    },
    refusalOf(successor) {
      let code;
      take(machine.approve(successor, (refusal) => (code = refusal?.code)));
      return code;
    },
  });
}

test("a roster's attempt may lie far above the last, and an operator's may not, even for the same successor", () => {
  const a = founder();
  deepEqual([a.refusalOf(byHand(500)), a.refusalOf(chosenBy(500))], ['ATTEMPT_TOO_HIGH', 'ATTEMPT_TOO_HIGH']);
  equal(a.order(byHand(500)), undefined, 'no order passes a successor made by hand');
  equal(a.order(chosenBy(500)), 500);
});

test("no operator approves a file that claims a roster's checkpoint, or its operators", () => {
  const identities = parties.map(({ identity }) => identity);
  const claiming = (roster) => createSuccessor({ ...FIRST, identities, roster: { ...ROSTER, ...roster } });
  const falseOperators = claiming({
    checkpoint: 1,
    operators: [1, 2, 3, 4, 5].map((n) => `0x${`${n}`.repeat(40)}`),
  });
  // No checkpoint would ever give an attempt again.
  const freezing = claiming({ checkpoint: Number.MAX_SAFE_INTEGER, operators: [] });
  deepEqual([falseOperators, freezing, byHand(1)].map(founder().refusalOf), [
    'WRONG_SUCCESSOR',
    'WRONG_SUCCESSOR',
    undefined,
  ]);
  equal(rosterRefusal(byHand(1, epochOf(chosenBy(3)))), undefined, "it may repeat its predecessor's");
});

test('no order gives one attempt two approvals, goes below a certified one, or wakes a restored validator', () => {
  const a = founder();
  const first = chosenBy(5);
  a.order(first);
  for (const number of [4, 5]) a.order(chosenBy(number, { from: entries.slice(1) }));
  deepEqual(a.marker.approved, { epoch: 1, attempt: 5, hash: first.hash });
  a.certify(chosenBy(9));
  deepEqual([a.order(chosenBy(8)), a.order(chosenBy(10), { epoch: 1 }), a.order(chosenBy(10))], [5, 5, 10]);
  equal(
    founder({ takesPartFrom: NEVER }).order(first, {
      freshFrom: { roster: first.succession.roster, number: 1 },
    }),
    undefined,
  );
});

test('an expected successor is stored and not approved, and only if a checkpoint chose it', () => {
  const a = founder();
  const stores = (expect) => {
    equal(a.order(undefined, { expect }), undefined);
    return a.disk.has(`group/${toHex(expect.hash)}`);
  };
  const afterAnother = chosenBy(2, { present: epochOf(chosenBy(1)) });
  deepEqual([byHand(1), afterAnother, chosenBy(1)].map(stores), [false, false, true]);
});

test('only a member approves, and none once the epoch is decided', () => {
  const [member, candidate] = [founder(), founder({ lines: [new SecretLine(sha256(utf8('e')))] })];
  deepEqual(
    [member, candidate].map(({ machine }) => machine.rosterView().member),
    [toHex(parties[0].identity.voteKey), undefined],
  );
  equal(candidate.order(chosenBy(1)), undefined);
  member.decide(chosenBy(1));
  deepEqual([member.machine.rosterView().isDecided, member.order(chosenBy(2))], [true, undefined]);
});

test('a repeated order writes no marker', () => {
  const a = founder();
  const approve = chosenBy(1);
  a.order(approve);
  const { marker } = a;
  a.order(approve);
  equal(a.marker, marker);
});

test('an entry that takes our URL as we leave stops no approval', () => {
  const thief = party('thief', { url: parties[0].identity.url });
  const from = [{ operator: thief.operator, stake: 1n, identity: registered(thief) }, ...entries.slice(1)];
  const successor = chosenBy(1, { from });
  deepEqual([founder().refusalOf(successor), founder().order(successor)], ['KEYS_MISSING', 1]);
});

test('spammed checkpoints leave few successors on disk, and the certified one among them', () => {
  const a = founder();
  const certified = chosenBy(1);
  a.order(certified);
  a.certify(certified);
  for (let number = 2; number <= 40; number++) a.order(chosenBy(number));
  const groups = [...a.disk.keys()].filter((name) => name.startsWith('group/'));
  equal(groups.length, RECENT_ATTEMPTS + 1);
  ok(groups.includes(`group/${toHex(certified.hash)}`));
  for (let number = 41; number <= 80; number++) {
    a.order(chosenBy(number));
    a.certify(chosenBy(number));
  }
  equal([...a.disk.keys()].filter((name) => name.startsWith('group/')).length, RECENT_ATTEMPTS);
});

test('an approval that the stake has made needless is no hand-over under way, until it is certified', () => {
  const a = founder();
  a.order(chosenBy(1));
  equal(a.machine.progress().phase, 'approving');
  a.order(undefined, { idleAt: 2 });
  equal(a.machine.progress(), undefined);
  a.certify(chosenBy(1));
  equal(a.machine.progress().phase, 'sharing');
});

test("a checkpoint's URL counts at once", () => {
  const a = founder();
  a.order(undefined, { addresses: [{ ...parties[1].identity, url: 'ws://moved.example.org:1' }] });
  equal(a.machine.view().contacts.find(({ id }) => id === idOf(1)).url, 'ws://moved.example.org:1');
});

test('the roster is shown the keys that we have given out for it', () => {
  const { machine } = founder();
  const { present, ownAmong, announced } = machine.rosterView();
  machine.keysAfter(ownAmong([present]).get(present).key, () => {});
  deepEqual([announced, machine.rosterView().announced], [[], [toHex(lineOfA().voteKeyAt(1))]]);
});

function leaver(seatable) {
  const line = lineOfA();
  const marker = {};
  const keys = new OwnKeys([line], marker, (record) => Object.assign(marker, record));
  const voteKeyAt = (step) => toHex(line.voteKeyAt(step));
  const without = chosenBy(1, { from: entries.slice(1) });
  keys.note(FIRST.predecessor, 'member');
  keys.hold(seatable?.map(voteKeyAt), 0);
  keys.retire(without, ALL);
  return { line, marker, keys, voteKeyAt, without, oldest: () => keys.oldest.get(line) };
}

test('keys that a roster may seat are held, can take a seat again, and go once it cannot', () => {
  for (const seatable of [[0], undefined]) {
    const { keys, without, oldest, marker } = leaver(seatable);
    deepEqual([oldest(), marker.keys.map(({ use }) => use), keys.due(without)], [0, ['held'], []]);
    const back = chosenBy(2, { present: epochOf(without) });
    deepEqual([keys.note(back, 'member'), keys.keyIn(back).step], [false, 0]);
  }
  const { keys, without, oldest, voteKeyAt } = leaver([0]);
  const next = keys.after(keys.present, 1);
  deepEqual([next.step, keys.after(keys.present, 1).step], [1, 1]);
  equal(keys.hold([voteKeyAt(1)], 1), false);
  keys.retire({ ...without, epoch: 9 }, NO_WITNESS);
  equal(oldest(), 1, 'the registered keys outlast any number of epochs');
});

test('without the roster, held keys go only once peers confirm the epoch', () => {
  const { line, marker, without } = leaver([0]);
  const keys = new OwnKeys([line], marker, () => {});
  const oldestAfter = (witnesses) => keys.retire(without, witnesses) ?? keys.oldest.get(line);
  deepEqual([oldestAfter(NO_WITNESS), oldestAfter(ALL)], [0, 1]);
});

test('registered keys that the record never gave out show that it is old', () => {
  const { keys, voteKeyAt } = leaver([0]);
  equal(keys.hold([voteKeyAt(3)], 1), true);
});

test('a restored validator takes part again after a committee that a checkpoint chose since its start', () => {
  const context = { step: {}, marker: {}, changed() {} };
  const participation = new Participation(context, NEVER);
  const present = chosenBy(5);
  const takesPart = (number, group = present) => {
    participation.freshFrom = number && { roster: group.succession.roster, number };
    participation.rejoinAfter(group);
    return participation.mayApprove(group.epoch + 1, 1);
  };
  deepEqual([takesPart(undefined), takesPart(6), takesPart(5)], [false, false, true]);
  deepEqual([context.step.rejoined, participation.mayApprove(1, 9)], [{ epoch: 2, attempt: 1 }, false]);
});
