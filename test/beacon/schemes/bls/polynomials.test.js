// A dealing verifies whatever its coefficients are, so only a look at many shows that they are independent.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { G2 } from '../../../../dist/beacon/crypto/fast/curve.js';
import { evaluatePolynomial } from '../../../../dist/beacon/crypto/fast/scalars.js';
import { multiplySecretH1 } from '../../../../dist/beacon/crypto/fast/secret.js';
import { commitmentAt, commitmentsUpTo } from '../../../../dist/beacon/schemes/bls/fast/commitments.js';
import { successorOf } from '../../../support/bls-handover.js';
import { makeCommittee, makeOutcomes, makeWorkers } from '../../../support/committee.js';
import { Fr } from '../../../support/formats.js';
import { reduced } from '../../../support/linear-algebra.js';

const N = 10;
const T = 4;

/** How many of the first t shares vary freely from one dealing to the next. A linear rule among them lowers it. */
async function freeShares({ group, keys }, deal) {
  const holders = await makeWorkers({ group, keys: keys.slice(0, T) });
  const rows = Array.from({ length: T + 2 }, () => {
    const dealing = { from: 1, bytes: deal()[0] };
    return [1n, ...holders.map((run) => Fr.fromBytes(run({ kind: 'openDealing', dealing })[0]))];
  });
  return reduced(rows).length - 1;
}

test("a ceremony's dealing has t independent coefficients", async () => {
  const { group, keys } = makeCommittee({ n: N, scheme: 'bls' });
  const [dealer] = await makeWorkers({ group, keys: keys.slice(0, 1) });
  assert.equal(await freeShares({ group, keys }, () => dealer({ kind: 'dealBls' })), T);
});

test('a resharing has t-1, so that so many shares say nothing of the share that is dealt', async () => {
  const old = makeCommittee({ n: 4, scheme: 'bls' });
  const outcomes = await makeOutcomes(old, { holders: 1 });
  const next = successorOf({ ...old, outcomes }, { n: N, seed: 0 });
  const [dealer] = await makeWorkers({ group: next.group, keys: old.keys.slice(0, 1), outside: true });
  const job = { kind: 'reshare', scheme: 'bls', dealer: 1, share: outcomes[0].share };
  assert.equal(await freeShares(next, () => dealer(job)), T - 1);
});

test("commitments give the polynomial's values, one by one and in a row, also through the identity", () => {
  const large = Array.from({ length: 20 }, (_, k) => Fr.pow(7n, BigInt(100 + k)));
  const pointOf = (scalar) => (scalar === 0n ? G2.identity : multiplySecretH1(scalar));
  for (const coefficients of [[5n], [Fr.neg(3n), 1n], [1n, 0n, 1n, 1n], large]) {
    const commitments = coefficients.map(pointOf);
    const seats = Array.from({ length: 30 }, (_, place) => place + 1);
    const expected = seats.map((seat) => G2.encode(pointOf(evaluatePolynomial(coefficients, seat))));
    assert.deepEqual(commitmentsUpTo(commitments, 30).map(G2.encode), expected);
    assert.deepEqual(
      seats.map((seat) => G2.encode(commitmentAt(commitments, seat))),
      expected,
    );
  }
  const line = large.slice(0, 2);
  const commitments = line.map(pointOf);
  const expected = commitmentsUpTo(commitments, 255).map(G2.encode);
  for (const [place, bytes] of expected.entries())
    assert.deepEqual(G2.encode(commitmentAt(commitments, place + 1)), bytes);
});
