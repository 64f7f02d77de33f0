import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { AbiCoder, keccak256 } from 'ethers';
import { sealClaimOf, sealMessage } from '../../../dist/beacon/attestations/seal.js';
import { parseHex, toHex } from '../../../dist/beacon/base/bytes.js';
import { FAST_ARITHMETIC } from '../../../dist/beacon/group/fast-keys.js';
import { groupFromJson, groupToJson, uncheckedGroupFromJson } from '../../../dist/beacon/group/group.js';
import { checkProofsFast } from '../../../dist/beacon/group/possession/fast.js';
import { proveKeys } from '../../../dist/beacon/group/possession/prove.js';
import { checkpointOf as checkpointBehind } from '../../../dist/beacon/group/roster-origin.js';
import { createSuccessor, successorProblem } from '../../../dist/beacon/group/successor.js';
import { checkedCheckpoint, MAX_ENTRIES } from '../../../dist/beacon/roster/checkpoint.js';
import { rosterDigestOf } from '../../../dist/beacon/roster/digest.js';
import {
  decodeRegistration,
  encodeRegistration,
  rotateMessage,
} from '../../../dist/beacon/roster/identity.js';
import { successorOf } from '../../../dist/beacon/roster/successor.js';
import { judgeIdentity, verdictKey } from '../../../dist/beacon/roster/verdict.js';
import {
  checkpointOf,
  epochOf,
  firstEpochOf,
  fixedRandom,
  party,
  ROSTER,
  registered,
} from '../../support/roster.js';

const parties = ['a', 'b', 'c', 'd', 'e'].map((name) =>
  party(name, name === 'b' ? { apiUrl: 'https://b.example.org' } : {}),
);
const [a, , , , e] = parties;
const first = firstEpochOf(parties.slice(0, 4));
const entryOf = (who, stake, identity = registered(who)) => ({ operator: who.operator, stake, identity });
const entries = [40n, 30n, 20n, 5n, 5n].map((stake, place) => entryOf(parties[place], stake));

const verdicts = new Map();
function judge(binding, bytes) {
  const key = verdictKey(binding, bytes);
  if (!verdicts.has(key)) verdicts.set(key, judgeIdentity(binding, bytes));
  return verdicts.get(key);
}
const outcomeOf = (list, settings, present = first) =>
  successorOf(present, checkpointOf(list, settings), judge);
const seatsIn = ({ placements }) => placements.map(({ seats, reason }) => reason ?? seats);
const { successor } = outcomeOf(entries, { number: 3 });
const second = epochOf(successor);

test('the frozen vectors hold', () => {
  const vectors = JSON.parse(readFileSync(new URL('../../vectors/roster.json', import.meta.url)));
  assert.deepEqual(
    entries.map(({ identity }) => toHex(identity)),
    vectors.identities,
  );
  const binding = { roster: ROSTER, operator: a.operator };
  assert.equal(toHex(rotateMessage(binding, 2, entries[1].identity)), vectors.rotate_message);
  for (const { name, present, checkpoint, expected } of vectors.cases) {
    const { group, public_key, public_shares } = vectors.epochs[present];
    const epoch = {
      predecessor: uncheckedGroupFromJson(group, name),
      publicKey: parseHex(public_key),
      publicShares: public_shares.map((share) => parseHex(share)),
    };
    const list = checkpoint.entries.map(({ operator, stake, identity }) => {
      return { operator, stake: BigInt(stake), identity: parseHex(vectors.identities[identity]) };
    });
    const outcome = successorOf(
      epoch,
      { ...checkpoint, whole: BigInt(checkpoint.whole), entries: list },
      judge,
    );
    const seal = toHex(sealMessage(sealClaimOf(outcome.successor, fixedRandom(32))));
    const found = {
      seats: seatsIn(outcome),
      is_due: outcome.isDue,
      hash: toHex(outcome.successor.hash),
      seal,
    };
    assert.deepEqual(found, expected, name);
  }
});

test('a successor has the seats of the stakes, and its file reads back', () => {
  assert.deepEqual(
    successor.validators.map(({ seats = 1 }) => seats),
    [3, 3, 2, 1, 1],
  );
  assert.deepEqual([successor.threshold, successor.succession.attempt], [4, 3]);
  const json = groupToJson(successor);
  assert.deepEqual([json.version, json.validators[1].api_url], [3, 'https://b.example.org']);
  assert.deepEqual(groupToJson(groupFromJson(json, 'file', checkProofsFast)), json);

  const operators = parties.map(({ operator }) => operator);
  const types = ['uint256', 'address', 'uint64', 'address[]', 'uint8[]'];
  const encoded = AbiCoder.defaultAbiCoder().encode(types, [
    1,
    ROSTER.address,
    3,
    operators,
    [3, 3, 2, 1, 1],
  ]);
  assert.equal(`0x${toHex(rosterDigestOf(successor))}`, keccak256(encoded));

  const edits = [
    { chain_id: 2 },
    { address: a.operator },
    { checkpoint: 4 },
    { operators: operators.toReversed() },
  ];
  for (const roster of [undefined, ...edits.map((edit) => ({ ...json.roster, ...edit }))])
    assert.throws(() => uncheckedGroupFromJson({ ...json, roster }, 'file'), /hash does not match/);
  assert.throws(
    () => uncheckedGroupFromJson({ ...json, version: 2 }, 'file'),
    /must be 3 for a group with a roster/,
  );
});

test('no copy and no flaw unseats another, wherever it stands', () => {
  const thief = party('thief');
  const own = decodeRegistration(registered(thief));
  const withKeys = (keys) => {
    const identity = { ...thief.identity, ...keys };
    const proofs = proveKeys(thief.secrets, identity, fixedRandom, FAST_ARITHMETIC);
    return registered({ ...thief, identity: { ...identity, ...proofs } });
  };
  const withFields = (fields) => encodeRegistration({ ...own, identity: { ...own.identity, ...fields } });
  const cases = [
    ['unregistered', undefined],
    ['not-signed', entries[0].identity],
    ['not-signed', entries[4].identity],
    ['not-signed', withKeys({ linkKey: a.identity.linkKey })],
    ['not-signed', withKeys({ linkKey: e.identity.linkKey })],
    ['not-signed', encodeRegistration({ ...own, voteSignature: own.identity.voteProof })],
    ['not-signed', registered(thief, { ...ROSTER, chainId: 2 })],
    ['not-signed', registered(thief, { ...ROSTER, address: a.operator })],
    ['bad-keys', withKeys({ dealKey: e.identity.dealKey })],
    ['bad-keys', withKeys({ encryptionKey: e.identity.encryptionKey })],
    ['bad-keys', withKeys({ linkKey: new Uint8Array(32) })],
    ['bad-keys', registered(party('thief', {}, { deal: thief.secrets.vote }))],
    ['partial-keys', registered(party('thief', {}, { link: a.secrets.link }))],
    ['bad-address', withFields({ name: '' })],
    ['bad-address', withFields({ apiUrl: 'file:///etc' })],
    ...[
      'http://a.org',
      'ws://bücher.org',
      'ws://xn--a.org',
      'ws://a.org:0',
      'ws://0x7f.1',
      'ws://u@a.org',
    ].map((url) => ['bad-address', withFields({ url })]),
    ['malformed', registered(thief).subarray(0, -1)],
    ['malformed', Uint8Array.of(...registered(thief), 0)],
    ['malformed', registered(thief).with(0, 2)],
    ['malformed', registered(thief).with(611, 0xff)],
  ];
  const alone = seatsIn(outcomeOf(entries, { whole: 101n }));
  for (const [reason, identity] of cases) {
    const entry = { operator: thief.operator, stake: 1n, identity };
    assert.deepEqual(seatsIn(outcomeOf([entry, ...entries])), [reason, ...alone]);
    assert.deepEqual(seatsIn(outcomeOf([...entries, entry])), [...alone, reason]);
  }
});

test('keys that their holder registers twice get no seat, and the rest go on', () => {
  const twin = entryOf(party('twin', {}, { link: e.secrets.link }), 1n);
  const equal = entries.map((entry) => ({ ...entry, stake: 10n }));
  assert.deepEqual(seatsIn(outcomeOf([...equal, twin])), [1, 1, 1, 1, 'shared-key', 'shared-key']);
});

test('a stake of nothing, or one too small for a seat, is named, and takes no seat from its twin', () => {
  const equal = entries.map((entry) => ({ ...entry, stake: 1000n }));
  const twin = entryOf(party('twin', {}, { link: e.secrets.link }), 0n);
  assert.deepEqual(seatsIn(outcomeOf([...equal, twin])), [1, 1, 1, 1, 1, 'little-stake']);
  const tiny = equal.with(4, { ...equal[4], stake: 1n });
  assert.deepEqual(seatsIn(outcomeOf(tiny)).at(-1), 'little-stake');
});

test('a committee must tolerate 20% of the stake, or 15% with a majority threshold', () => {
  const equal = entries.map((entry) => ({ ...entry, stake: 30n }));
  const refuses = (majority, whole) => outcomeOf(equal, { majority, whole }).problem !== undefined;
  // Two of the five hold more seats than may fail.
  assert.deepEqual([refuses(false, 300n), refuses(false, 301n)], [false, true]);
  assert.deepEqual([refuses(true, 400n), refuses(true, 401n)], [false, true]);
});

test('a checkpoint that gives no committee stands for the present one', () => {
  const lopsided = entries.map((entry, place) => ({ ...entry, stake: place === 0 ? 900n : 10n }));
  const cases = [
    [entries.slice(0, 3), {}, /3 operators have stake/],
    [[...entries.slice(0, 3), { ...entries[3], stake: 0n }], {}, /3 operators have stake/],
    [entries.slice(0, 4), { majority: true }, /and 5 must/],
    [lopsided, {}, /must tolerate 20%/],
    [entries, { whole: 200n }, /must tolerate 20%/],
  ];
  for (const [list, settings, problem] of cases) {
    for (const present of [first, second]) {
      const outcome = outcomeOf(list, { ...settings, number: 4 }, present);
      assert.match(outcome.problem, problem);
      assert.deepEqual([outcome.changes, outcome.isDue], [false, false]);
      assert.deepEqual(outcome.successor.validators, present.predecessor.validators);
      assert.equal(successorProblem(present.predecessor, present.publicKey, outcome.successor), undefined);
    }
  }
});

test('only operators, keys, seats and the threshold call for a hand-over', () => {
  const isDue = (list, settings) => outcomeOf(list, { number: 4, ...settings }, second).isDue;
  assert.equal(isDue(entries.toReversed()), false);
  assert.equal(isDue(entries.with(0, entryOf(party('a', { url: 'wss://[::1]:9/x' }), 40n))), false);
  assert.equal(isDue(entries.with(0, entryOf({ ...party('next'), operator: a.operator }, 40n))), true);
  assert.equal(isDue(entries.with(0, entryOf({ ...a, operator: `0x${'11'.repeat(32)}` }, 40n))), true);
  assert.equal(isDue(entries.with(0, { ...entries[0], stake: 10n })), true);
  assert.deepEqual(
    [30_002, 30_003, 60_003].map((number) => isDue(entries, { number })),
    [false, true, true],
  );
  for (const number of [2, 3, 60_004])
    assert.equal(outcomeOf(entries, { number }, second).successor, undefined);
});

test('a successor made by hand passes the checkpoint on, and a lineage cannot lose it', () => {
  const settings = { ...second, identities: successor.validators };
  const byHand = createSuccessor(settings);
  assert.deepEqual(byHand.succession.roster, { ...ROSTER, checkpoint: 3, operators: [] });
  assert.deepEqual(rosterDigestOf(byHand), new Uint8Array(32));
  assert.equal(outcomeOf(entries, { number: 5 }, epochOf(byHand)).successor.succession.attempt, 2);

  const problemOf = (group) => successorProblem(successor, second.publicKey, group);
  const origin = successor.succession.roster;
  const naming = (edit) => problemOf(createSuccessor({ ...settings, roster: { ...origin, ...edit } }));
  assert.equal(problemOf(byHand), undefined);
  assert.equal(naming({ checkpoint: 4 }), undefined);
  assert.match(naming({ checkpoint: 2, operators: [] }), /its checkpoint is 2/);
  assert.match(naming({ checkpoint: 5 }), /gives attempt 2/);
  assert.match(naming({ checkpoint: 4, operators: origin.operators.with(1, a.operator) }), /each once/);
  assert.match(naming({ checkpoint: 4, operators: [...origin.operators, a.operator] }), /each once/);
  assert.match(problemOf({ ...byHand, succession: { ...byHand.succession, roster: undefined } }), /not name/);
});

test('a group has a checkpoint of its own only if a roster made it', () => {
  const byHand = (epoch) => createSuccessor({ ...epoch, identities: epoch.predecessor.validators });
  const groups = [first.predecessor, byHand(first), successor, byHand(second)];
  assert.deepEqual(groups.map(checkpointBehind), [undefined, undefined, 3, undefined]);
  assert.equal(
    checkpointBehind({ ...successor, predecessor: undefined }),
    undefined,
    'nothing to compare with',
  );
  assert.equal(successorProblem(first.predecessor, first.publicKey, byHand(first)), undefined);
});

test("another roster counts its own checkpoints, and has none of the last one's operators", () => {
  for (const roster of [
    { ...ROSTER, chainId: 2 },
    { ...ROSTER, address: a.operator },
  ]) {
    const { attempt, roster: origin } = outcomeOf([], { roster, number: 2 }, second).successor.succession;
    assert.deepEqual([attempt, origin], [2, { ...roster, checkpoint: 2, operators: [] }]);
  }
});

test('only a bls chain may name a roster', () => {
  const [current, next] = [first.predecessor, successor].map((group) => ({ ...group, scheme: 'vuf' }));
  assert.match(successorProblem(current, first.publicKey, next), /only a bls chain/);
});

test('a checkpoint may have as many entries and as much stake as its limits say', () => {
  const most = Array.from({ length: MAX_ENTRIES }, (_, place) => ({
    operator: `0x${place.toString(16).padStart(40, '0')}`,
    stake: 1n,
  }));
  assert.equal(checkedCheckpoint(checkpointOf(most, { whole: 2n ** 256n - 1n })).entries.length, MAX_ENTRIES);
});

test("a host's malformed checkpoint is refused by its cause", () => {
  const padded = `0x${'00'.repeat(12)}${a.operator.slice(2).toUpperCase()}`;
  const cases = [
    [[...entries, { operator: padded, stake: 1n }], {}, /each operator once/],
    [[{ operator: 'alice', stake: 1n }], {}, /operator in entry 1/],
    [[{ operator: a.operator, stake: -1n }], {}, /stake in entry 1/],
    [Array(256).fill(entries[0]), {}, /at most 255/],
    [entries, { whole: 99n }, /whole stake/],
    [entries, { whole: 100 }, /whole stake/],
    [entries, { whole: 2n ** 256n }, /whole stake/],
    [entries, { majority: 1 }, /majority must/],
    [entries, { entries: new Set(entries) }, /must be an array/],
    [entries, { entries: [{ operator: a.operator, stake: 1 }] }, /stake in entry 1/],
    [[{ operator: [a.operator], stake: 1n }], {}, /operator in entry 1/],
    [[{ operator: a.operator, stake: 1n, identity: '0x01' }], {}, /identity in entry 1/],
    [entries, { number: 0 }, /number must/],
  ];
  for (const [list, settings, message] of cases)
    assert.throws(() => outcomeOf(list, settings), { code: 'INVALID_CHECKPOINT', message });
});
