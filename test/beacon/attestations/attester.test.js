// The machines of four validators with real arithmetic, on a network and a clock of the test's own.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Attester } from '../../../dist/beacon/attestations/attester.js';
import {
  ASK_LIFETIME_MS,
  GATHERING_MS,
  LEAST_GATHERING_MS,
  MAX_ASKS_PER_PEER,
  MAX_GATHERINGS,
  PARTIALS_AT_ONCE,
  PEER_ASKS,
  SWEEP_MS,
  TURN_WAIT_MS,
  VERDICT_LIFETIME_MS,
} from '../../../dist/beacon/attestations/limits.js';
import {
  decodeAttestationMessage as decode,
  encodeAttestationMessage as encode,
  NO_SHARE,
} from '../../../dist/beacon/attestations/messages.js';
import { u32 } from '../../../dist/beacon/base/bytes.js';
import { Seating } from '../../../dist/beacon/base/seating.js';
import { isUnknownKind } from '../../../dist/beacon/rounds/messages.js';
import { verifyBls } from '../../../dist/beacon/schemes/bls/reference/rounds.js';
import { createJobRunner } from '../../../dist/beacon/schemes/runner.js';
import { makeCommittee, makeOutcomes, seededRandom } from '../../support/committee.js';

const committee = makeCommittee({ n: 4, scheme: 'bls' });
const outcomes = await makeOutcomes(committee);
const [{ publicKey }] = outcomes;
const run = await createJobRunner({ random: seededRandom('attestations') });
const KINDS = [
  { code: 1, tag: 'ONE_BLS12381G1_XMD:SHA-256_SSWU_RO_' },
  { code: 2, tag: 'TWO_BLS12381G1_XMD:SHA-256_SSWU_RO_' },
];
const MEMBERS = [1, 2, 3, 4];
const claimOf = (number, kind = KINDS[0]) => ({ kind, message: u32(number) });
const askOf = (number, epoch = 0, kind = 1) =>
  encode({ TAG: 'ask', data: { kind, epoch, message: u32(number) } });

function roleOf(
  self,
  epoch = 0,
  threshold = Seating.of(committee.group).signing,
  outcome = outcomes[self - 1],
) {
  return {
    membership: { epoch, threshold, members: MEMBERS, self, outcome },
    others: [5],
  };
}

/** Node 5 is outside the committee. `verdict`, `alter` and `holdsJobs` may be set at any time. */
function createNetwork(key = publicKey) {
  const net = { nowMs: 0, sent: [], judged: [], jobs: [], faults: [], answers: new Map(), held: [] };
  Object.assign(net, { down: new Set(), verdict: () => 'true', alter: (_from, bytes) => bytes });
  const setup = { publicKey: key, kinds: KINDS, isConnected: (peer) => !net.down.has(peer) };
  const nodes = new Map([...MEMBERS, 5].map((self) => [self, new Attester(setup)]));
  const queue = [];
  let requests = 0;

  function carryOut(self, { messages, jobs, claims, answers, faults }) {
    for (const { to, bytes } of messages) {
      net.sent.push({ from: self, to, bytes, ...decode(bytes) });
      if (!net.down.has(to)) queue.push([to, 'receive', self, net.alter(self, bytes)]);
    }
    for (const { id, job } of jobs) {
      net.jobs.push({ self, ...job });
      const complete = () => queue.push([self, 'complete', id, run([job])[0]]);
      if (net.holdsJobs) net.held.push(complete);
      else complete();
    }
    for (const { id, claim } of claims) {
      net.judged.push(self);
      const verdict = net.verdict(self, claim);
      if (verdict) queue.push([self, 'judged', id, verdict]);
    }
    for (const { id, answer } of answers) {
      assert.ok(!net.answers.has(id), 'a request is answered once');
      net.answers.set(id, answer);
    }
    net.faults.push(...faults);
  }
  net.input = (...input) => {
    for (queue.push(input); queue.length > 0; ) {
      const [self, method, ...rest] = queue.shift();
      carryOut(self, nodes.get(self)[method](...rest, net.nowMs));
    }
  };
  net.pass = (durationMs) => {
    for (const endMs = net.nowMs + durationMs; net.nowMs < endMs; ) {
      net.nowMs += SWEEP_MS;
      for (const self of nodes.keys()) net.input(self, 'tick');
    }
  };
  net.release = () => {
    for (const complete of net.held.splice(0)) complete();
    net.input(1, 'tick');
  };
  net.request = (self, claim, client = 'client') => {
    const id = ++requests;
    net.input(self, 'request', id, claim, client);
    return () => net.answers.get(id);
  };
  net.partials = (to) => net.sent.filter((sent) => sent.TAG === 'partial' && sent.to === (to ?? sent.to));
  net.isIdle = () =>
    [...nodes.values()].every((node) => node.tick(net.nowMs).sleepMs === Number.POSITIVE_INFINITY);
  for (const self of MEMBERS) net.input(self, 'setRole', roleOf(self));
  net.input(5, 'setRole', { membership: undefined, others: MEMBERS });
  return net;
}

function assertSigns({ signature, randomness }, { kind, message }) {
  assert.deepEqual(verifyBls(publicKey, message, signature, kind.tag), randomness);
}

test('any validator gets the one signature of a claim, and each kind has its own', () => {
  const net = createNetwork();
  const [one, again, other] = [
    net.request(1, claimOf(7)),
    net.request(3, claimOf(7)),
    net.request(1, claimOf(7, KINDS[1])),
  ];
  assertSigns(one(), claimOf(7));
  assertSigns(other(), claimOf(7, KINDS[1]));
  assert.deepEqual(again(), one());
  assert.notDeepEqual(other().signature, one().signature);
  assert.deepEqual([net.faults, net.isIdle()], [[], true]);
  assert.ok(
    net.sent.every(({ bytes }) => bytes[0] > 0x80 && isUnknownKind(bytes)),
    'older peers pass them over',
  );
});

test('without a true verdict, a validator signs nothing and asks nobody', () => {
  for (const refusal of ['unserved', 'untrue', 'early', 'failing', 'busy']) {
    const net = createNetwork();
    net.verdict = () => refusal;
    assert.deepEqual([net.request(1, claimOf(1))(), net.sent], [{ refusal }, []]);
    for (const epoch of [0, NO_SHARE]) net.input(2, 'receive', 4, askOf(epoch, epoch));
    net.pass(2 * ASK_LIFETIME_MS);
    assert.deepEqual(
      [net.jobs, net.sent.map(({ TAG }) => TAG), net.isIdle()],
      [[], ['refusal', 'refusal'], true],
    );
  }
});

test('a partial that is remembered, or was slow to make, leaves only after a new verdict', () => {
  const net = createNetwork();
  net.input(1, 'receive', 2, askOf(1));
  net.holdsJobs = true;
  net.input(1, 'receive', 2, askOf(2));
  net.verdict = () => 'untrue';
  net.input(1, 'receive', 3, askOf(1));
  net.input(1, 'receive', 2, askOf(1));
  net.pass(VERDICT_LIFETIME_MS + SWEEP_MS);
  net.release();
  assert.deepEqual(
    net.sent.map(({ TAG }) => TAG),
    ['partial', 'refusal', 'refusal', 'refusal'],
  );
});

test('a peer whose node is behind answers as soon as it can, unasked', () => {
  const net = createNetwork();
  net.verdict = (self) => (self === 1 || (self === 2 && net.nowMs >= 200) ? 'true' : 'early');
  const answer = net.request(1, claimOf(1));
  net.pass(150);
  assert.equal(answer(), undefined);
  net.pass(SWEEP_MS);
  assertSigns(answer(), claimOf(1));
  net.pass(ASK_LIFETIME_MS);
  assert.ok(net.isIdle());
});

test('with too few partials, the answer says who is missing and why, and only a liar is blamed', () => {
  const net = createNetwork();
  net.down.add(4);
  net.verdict = (self) => (self === 2 ? 'unserved' : 'true');
  const spoil = (bytes) => (decode(bytes).TAG === 'partial' ? bytes.subarray(0, -1) : bytes);
  net.alter = (from, bytes) => (from === 3 ? spoil(bytes) : bytes);
  const answer = net.request(1, claimOf(1));
  net.pass(GATHERING_MS);
  assert.deepEqual(answer().missing, [
    { peer: 2, lack: 'unserved' },
    { peer: 3, lack: 'invalid' },
    { peer: 4, lack: 'unlinked' },
  ]);
  assert.deepEqual(
    new Set(net.faults.map(({ peer, kind }) => `${peer} ${kind}`)),
    new Set(['3 invalid-partial']),
  );
  net.down.clear();
  assertSigns(net.request(1, claimOf(1))(), claimOf(1));

  net.verdict = (self) => (self === 1 ? 'true' : 'untrue');
  const hopeless = net.request(1, claimOf(2));
  net.pass(GATHERING_MS / 2);
  assert.equal(hopeless().missing.length, 3);
});

test('partials and hope are counted in seats', async () => {
  const seated = makeCommittee({ n: 4, scheme: 'bls', seats: [2, 2, 2, 1] });
  const shares = await makeOutcomes(seated);
  const threshold = Seating.of(seated.group).signing;
  const net = createNetwork(shares[0].publicKey);
  for (const self of MEMBERS) net.input(self, 'setRole', roleOf(self, 0, threshold, shares[self - 1]));
  net.verdict = (self) => (self === 1 || self === 4 ? 'true' : 'unserved');
  const { signature, randomness } = net.request(4, claimOf(1))();
  assert.deepEqual(verifyBls(shares[0].publicKey, u32(1), signature, KINDS[0].tag), randomness);
  assert.equal(net.partials(4)[0].data.bytes.length, 2 * 48);

  // These two have the threshold's three seats, so it is worth waiting for the one that is silent.
  net.down.add(1);
  const answer = net.request(4, claimOf(2));
  net.pass(GATHERING_MS / 2);
  net.down.clear();
  net.pass(500);
  assert.ok(answer().signature);
});

test('a false whole signature is refused and blamed', () => {
  const net = createNetwork();
  const { signature: bytes } = net.request(2, claimOf(9))();
  net.down = new Set([2, 3, 4]);
  const answer = net.request(1, claimOf(1));
  net.input(
    1,
    'receive',
    4,
    encode({ TAG: 'signature', data: { kind: 1, epoch: 0, message: u32(1), bytes } }),
  );
  assert.deepEqual([answer(), net.faults], [undefined, [{ peer: 4, kind: 'invalid-attestation' }]]);
});

test('a peer that asks for everything is held to its share, and delays another by one partial', () => {
  const net = createNetwork();
  net.holdsJobs = true;
  for (let number = 100; number < 2000; number++) net.input(1, 'receive', 4, askOf(number));
  assert.deepEqual([net.judged.length, net.jobs.length], [MAX_ASKS_PER_PEER, PARTIALS_AT_ONCE]);
  assert.equal(net.sent.length, PEER_ASKS.burst - MAX_ASKS_PER_PEER);
  net.input(1, 'receive', 2, askOf(1));
  net.release();
  net.release();
  assert.deepEqual([net.partials(2).length, net.partials(4).length], [1, PARTIALS_AT_ONCE + 1]);
  net.pass(ASK_LIFETIME_MS);
  net.release();
  assert.deepEqual([net.held, net.isIdle()], [[], true]);
});

test('clients take turns, and old claims leave room for recent ones', () => {
  const asked = (net) =>
    new Set(net.sent.filter(({ TAG }) => TAG === 'ask').map(({ data }) => data.message[3]));
  const net = createNetwork();
  net.down = new Set([2, 3, 4]);
  net.holdsJobs = true;
  net.verdict = (_, { message }) => (message[3] < 100 ? 'old' : 'true');
  for (let number = 0; number < 100; number++) net.request(1, claimOf(number), `address ${number}`);
  assert.equal(asked(net).size, MAX_GATHERINGS / 2);
  net.pass(SWEEP_MS);
  for (let number = 100; number < 200; number++) net.request(1, claimOf(number), 'greedy');
  net.request(1, claimOf(200), 'honest');
  assert.equal(asked(net).size, MAX_GATHERINGS);
  net.pass(GATHERING_MS / 2);
  assert.deepEqual(
    [...asked(net)].filter((number) => number >= 100).slice(MAX_GATHERINGS / 2, 18),
    [116, 200],
  );
  net.pass(2 * GATHERING_MS);
  assert.deepEqual([net.answers.size, net.isIdle()], [201, true]);
});

test('a client who keeps recent claims waiting does not starve an old one', () => {
  const net = createNetwork();
  net.holdsJobs = true;
  // The peers refuse the flood, so its places are free again each second.
  net.verdict = (self, { message }) => (message[3] === 255 ? 'old' : self === 1 ? 'true' : 'untrue');
  for (let number = 0; number < 4 * MAX_GATHERINGS; number++) net.request(1, claimOf(number), 'greedy');
  net.request(1, claimOf(255), 'honest');
  net.pass(LEAST_GATHERING_MS);
  assert.ok(net.sent.some(({ TAG, data }) => TAG === 'ask' && data.message[3] === 255));
});

test('a client cannot hold every place with claims that too few will sign', () => {
  for (const [verdict, places] of [
    ['true', MAX_GATHERINGS],
    ['old', MAX_GATHERINGS / 2],
  ]) {
    const net = createNetwork();
    net.holdsJobs = true;
    net.down.add(4);
    net.verdict = (self, { message }) => (self === 1 || message[3] === 255 ? verdict : 'unserved');
    const held = Array.from({ length: places }, (_, number) => net.request(1, claimOf(number), 'greedy'));
    net.request(1, claimOf(places), 'greedy');
    const honest = net.request(1, claimOf(255), 'honest');
    net.pass(TURN_WAIT_MS - SWEEP_MS);
    assert.equal(held.filter((answer) => answer()).length, 2, 'each in the line gets one place');
    while (!honest() && net.held.length > 0) net.release();
    assertSigns(honest(), claimOf(255));
  }
});

test('a question in flight is answered across a switch, to a member that is behind and to a leaver', () => {
  for (const role of [roleOf(1, 1), undefined, { membership: undefined, others: [2, 3, 4] }]) {
    const net = createNetwork();
    net.holdsJobs = true;
    const answer = net.request(1, claimOf(1));
    for (const self of [2, 3, 4]) net.input(self, 'setRole', roleOf(self, 1));
    if (role) net.input(1, 'setRole', role);
    net.holdsJobs = false;
    net.release();
    net.pass(500);
    assertSigns(answer(), claimOf(1));
    assert.ok(
      net.partials().every(({ data }) => data.epoch === 1),
      'no old share signs after its switch',
    );
    assert.deepEqual(net.faults, []);
  }
});

test('no partial goes outside the committee or its epoch, and an outsider gets the signature', () => {
  const net = createNetwork();
  for (const [from, epoch] of [
    [5, 0],
    [2, 1],
    [6, 0],
  ])
    net.input(1, 'receive', from, askOf(1, epoch));
  net.input(1, 'receive', 2, askOf(1, 0, 77));
  assert.deepEqual(
    net.sent.map(({ TAG, to }) => `${TAG} ${to}`),
    ['refusal 5', 'refusal 2', 'refusal 2'],
  );
  assertSigns(net.request(5, claimOf(1))(), claimOf(1));
  assert.deepEqual(net.partials(5), []);
});

test('no damaged message throws, and a later kind of message is no fault', () => {
  const net = createNetwork();
  net.input(1, 'receive', 2, Uint8Array.of(0x9f, 1, 2));
  assert.deepEqual(net.faults, []);
  net.request(2, claimOf(1));
  const samples = net.sent.map(({ bytes }) => bytes);
  const random = seededRandom('damage');
  net.verdict = () => 'untrue';
  for (let count = 0; count < 500; count++) {
    const [which, place, value, cut] = random(4);
    const bytes = samples[which % samples.length].slice(0, cut < 64 ? cut : undefined);
    bytes[place % bytes.length] = value;
    net.input(1, 'receive', 2, bytes);
  }
  assert.deepEqual(net.faults, [{ peer: 2, kind: 'malformed-attestation' }]);
});
