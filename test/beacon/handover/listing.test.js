import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toHex } from '../../../dist/beacon/base/bytes.js';
import { maxFaulty } from '../../../dist/beacon/base/committee.js';
import { identityToJson } from '../../../dist/beacon/group/identity.js';
import { checkProofsFast } from '../../../dist/beacon/group/possession/fast.js';
import { defaultThreshold, shapeProblem } from '../../../dist/beacon/group/seats.js';
import { createSuccessor } from '../../../dist/beacon/group/successor.js';
import { successorWarnings } from '../../../dist/beacon/group/warnings.js';
import { announcedFromJson } from '../../../dist/beacon/handover/announced.js';
import { listMembers } from '../../../dist/beacon/handover/listing.js';
import { Origins } from '../../../dist/beacon/handover/origins.js';
import { makeCommittee, memberOf } from '../../support/committee.js';
import { rotatedMember } from '../../support/lineage.js';

const plain = (number) => memberOf(0, number).identity;
const signed = (from, to) => rotatedMember(from, to).identity;
const given = (...identities) => identities.map((identity) => ({ identity, source: 'its file' }));

/** The public shares play no part here. */
function succeed(predecessor, identities, threshold) {
  const publicShares = predecessor.validators.map(({ voteKey }) => voteKey);
  return createSuccessor({ predecessor, identities, threshold, publicKey: publicShares[0], publicShares });
}

// Validator 1 becomes 11 and then 21, 2 becomes 12, 4 leaves, and 5 joins.
const groups = [makeCommittee({ n: 4 }).group];
groups.push(succeed(groups[0], [signed(1, 11), signed(2, 12), plain(3), plain(5)]));
groups.push(succeed(groups[1], [signed(11, 21), plain(12), plain(3), plain(5)]));
const group = groups[2];
const announced = [signed(21, 31), signed(12, 22), signed(3, 13)];
const present = { group, announced, originOf: Origins.of(groups).originOf };

const NUMBERS = [1, 2, 3, 4, 5, 6, 11, 12, 13, 21, 22, 31];
const numberOf = ({ voteKey }) => NUMBERS.find((number) => toHex(plain(number).voteKey) === toHex(voteKey));

function listed(choice, changes) {
  const { identities, silent, clashing } = listMembers({ ...present, ...changes }, choice);
  succeed(group, identities);
  return [identities, silent, clashing].map((list) => list.map(numberOf));
}

test('the present members stay, with the keys that they have announced', () => {
  assert.deepEqual(listed(), [[31, 22, 13, 5], [5], []]);
  const { identities } = listMembers({ ...present, announced: [{ ...announced[0], url: 'ws://evil' }] });
  assert.deepEqual([identities[0].name, identities[0].url], ['validator-11', group.validators[0].url]);
});

test('any identity that a member has had leads to its announced one, under the name and URL of the file', () => {
  const founder = { ...plain(1), name: 'renamed', url: 'ws://moved:1' };
  const identities = given(plain(5), plain(2), founder, plain(3));
  const narrow = new Origins(identities.map(({ identity }) => identity.voteKey));
  for (const each of groups) narrow.pass(each);
  assert.equal(narrow.originOf(plain(11).voteKey), undefined);
  for (const originOf of [present.originOf, narrow.originOf])
    assert.deepEqual(listed({ identities }, { originOf }), [[5, 22, 31, 13], [5], []]);
  assert.deepEqual(listed({ identities }, { announced: [] })[0], [5, 12, 21, 3]);
  const { name, url } = listMembers(present, { identities }).identities[2];
  assert.deepEqual([name, url], ['renamed', 'ws://moved:1']);
});

test('members are added and removed, and new keys are taken as given, in the place of their signer', () => {
  assert.deepEqual(listed({ add: given(plain(6)), remove: ['validator-3'] })[0], [31, 22, 5, 6]);
  assert.deepEqual(listed({ add: given(signed(12, 6)) })[0], [31, 6, 13, 5]);
  assert.deepEqual(
    listed({ identities: given(signed(21, 6), plain(2), plain(3), plain(5)) })[0],
    [6, 22, 13, 5],
  );
});

test('joiners come last in their order, as does a member that is removed and added, and the first place is one too', () => {
  assert.deepEqual(listed({ add: given(plain(6), plain(22)) }, { announced: [] })[0], [21, 12, 3, 5, 6, 22]);
  assert.deepEqual(listed({ remove: ['validator-12'], add: given(plain(2)) })[0], [31, 13, 5, 22]);
  assert.deepEqual(listed({ add: given(signed(21, 6)) })[0], [6, 22, 13, 5]);
});

test('keys that are signed by nobody who stays are those of a joiner', () => {
  const numbersOf = (choice) => listMembers(present, choice).identities.map(numberOf);
  for (const signer of [4, 7])
    assert.deepEqual(numbersOf({ add: given(signed(signer, 6)) }), [31, 22, 13, 5, 6]);
  assert.deepEqual(numbersOf({ remove: ['validator-11'], add: given(signed(1, 6)) }), [22, 13, 5, 6]);
});

test("a member's API URL is that of its file, and is dropped if the file has none", () => {
  const withApi = (identity, apiUrl) => ({ ...identity, apiUrl });
  const { identities } = listMembers(
    { ...present, announced: announced.map((identity) => withApi(identity, 'https://announced')) },
    { identities: given(withApi(plain(21), 'https://file'), plain(12)) },
  );
  assert.deepEqual([identities[0].apiUrl, 'apiUrl' in identities[1]], ['https://file', false]);
});

test('without the lineage, a member is known by its keys of this epoch and the one before', () => {
  const identities = given(plain(11), plain(12), plain(3), plain(1));
  assert.deepEqual(listed({ identities }, { originOf: undefined })[0], [31, 22, 13, 1]);
});

test('an identity with only some keys of a member is not taken for that member', () => {
  const identities = given(plain(21), plain(12), plain(3), { ...plain(5), linkKey: plain(6).linkKey });
  assert.deepEqual(listMembers(present, { identities }).identities[3], identities[3].identity);
  assert.throws(() => listed({ identities }), { code: 'INVALID_GROUP' });
});

test("where a member's first keys have come back beside their heir, each keeps its own place", () => {
  const withFounder = (epoch) => {
    const forked = succeed(groups[epoch], [...groups[epoch].validators, { ...plain(1), name: 'back' }]);
    const { originOf } = Origins.of([...groups.slice(0, epoch + 1), forked]);
    return (choice) =>
      listMembers({ group: forked, announced: [], originOf }, choice).identities.map(numberOf);
  };
  assert.deepEqual(withFounder(1)({ remove: ['validator-1'], add: given(signed(1, 11)) }), [12, 3, 5, 1, 11]);
  assert.throws(
    () => withFounder(2)({ add: given(plain(11)) }),
    /keys that more than one member descends from/,
  );
});

test('keys that have left, a second seat, and a name that is unknown or ambiguous are refused', () => {
  const twins = given(plain(1), plain(2), plain(3), { ...plain(5), name: 'validator-3' });
  for (const [choice, message] of [
    [{ add: given(plain(4)) }, /"validator-4" of its file has keys that have left/],
    [{ identities: given(plain(1), plain(2), plain(3), plain(4)) }, /have left/],
    [{ add: given(plain(1)) }, /is a member already/],
    [{ add: given(signed(1, 6)) }, /would have two places/],
    [{ identities: given(plain(21), signed(21, 6), plain(3), plain(5)) }, /are both the old validator 1/],
    [{ identities: given(plain(1), plain(11), plain(3), plain(5)) }, /A key is repeated/],
    [{ remove: ['validator-4'] }, /No member is named "validator-4". The members are "validator-11"/],
    [{ identities: twins, remove: ['validator-3'] }, /2 members are named "validator-3"/],
  ]) {
    assert.throws(() => listed(choice), { code: 'INVALID_GROUP', message });
  }
});

test("an announcement that repeats another's key is left out, and spoils nothing", () => {
  const copying = ({ linkKey }) => ({ announced: announced.with(2, { ...announced[2], linkKey }) });
  assert.deepEqual(listed({}, copying(plain(5))), [[31, 22, 3, 5], [5], [3]]);
  assert.deepEqual(listed({}, copying(plain(3))), [[31, 22, 3, 5], [5], [3]]);
  assert.deepEqual(listed({}, copying(plain(22))), [[31, 12, 3, 5], [5], [12, 3]]);
  assert.deepEqual(listed({ add: given(plain(6)) }, copying(plain(6))), [[31, 22, 3, 5, 6], [5], [3]]);
  assert.deepEqual(listed({}, { announced: [signed(3, 4)] })[2], [3], 'keys that have sat');
  const without = { remove: ['validator-3'], add: given(plain(6)) };
  assert.deepEqual(listed(without, copying(plain(22)))[0], [31, 22, 5, 6], "a leaver's counts for nothing");
  const joining = listMembers({ ...present, announced: [signed(1, 6)] }, { add: given(plain(6)) });
  assert.deepEqual(joining.clashing, [], "nor does a stranger's");
  const identities = given(plain(1), plain(2), plain(3), plain(5));
  assert.deepEqual(
    listed({ identities }, copying(plain(1)))[2],
    [],
    'nor a link key that is no longer listed',
  );
});

test('a list of announcements counts only with true proofs, and with signers that are members', () => {
  const read = (...list) => announcedFromJson(group, list.map(identityToJson), 'it', checkProofsFast);
  assert.deepEqual(read(plain(6), signed(1, 6), ...announced, signed(3, 6)).map(numberOf), [31, 22, 13]);
  assert.equal(read({ ...announced[2], name: 'other' })[0].name, 'validator-3');
  const code = 'INVALID_IDENTITY';
  assert.throws(() => read({ ...plain(6), rotation: announced[0].rotation }), { code, message: /rotation/ });
  assert.throws(() => read({ ...announced[0], dealProof: plain(6).dealProof }), { code });
  assert.throws(() => read(...Array(256).fill(announced[0])), { code });
  assert.throws(() => announcedFromJson(group, {}, 'it'), { code });
});

test('a default threshold of f+1 stays so, and a higher one keeps its share, within what is allowed', () => {
  const next = (n) => ({ election: 'paper', seats: Array(n).fill(1) });
  const after = (threshold, before, n, scheme = 'vuf') =>
    defaultThreshold({ scheme, threshold, validators: Array(before).fill({}) }, next(n));
  const thresholdProblem = (scheme, n, threshold) => shapeProblem({ scheme, ...next(n), threshold });
  assert.deepEqual(
    [after(3, 4, 4), after(3, 4, 7), after(4, 7, 10), after(5, 7, 4), after(2, 4, 7)],
    [3, 5, 6, 3, 3],
  );
  for (let before = 4; before <= 128; before += 7) {
    for (let n = 4; n <= 128; n++) {
      assert.equal(thresholdProblem('bls', n, after(maxFaulty(before) + 1, before, n, 'bls')), undefined);
      for (const threshold of [maxFaulty(before) + 2, before - maxFaulty(before)])
        assert.equal(thresholdProblem('vuf', n, after(threshold, before, n)), undefined);
    }
  }
});

test('warnings name a committee that is easier to collude against, and members that keep their keys', () => {
  const warned = (...args) => successorWarnings(succeed(...args)).join('\n');
  const seven = [1, 2, 3, 4, 5, 6, 11].map(plain);
  const high = makeCommittee({ n: 4, threshold: 3 }).group;
  assert.equal(succeed(high, seven).threshold, 5);
  assert.match(warned(high, seven, 4), /easier to collude against: any 4 of its 7 .* takes 3 of 4/);
  assert.match(warned(makeCommittee({ n: 7 }).group, seven.slice(0, 4)), /any 2 of its 4 .* takes 3 of 7/);
  for (const old of [high, groups[0]]) assert.doesNotMatch(warned(old, seven), /collude/);
  assert.match(
    warned(group, listMembers(present).identities),
    /^These members keep their keys.*: "validator-5"\./,
  );
  assert.equal(warned(group, [...announced, plain(6)]), '');
});
