import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { maxFaulty } from '../../../dist/beacon/base/committee.js';
import { sumOf } from '../../../dist/beacon/base/seating.js';
import { apportion } from '../../../dist/beacon/group/apportion.js';
import { majorityOf, shapeProblem } from '../../../dist/beacon/group/seats.js';
import { seededRandom } from '../../support/committee.js';
import { assertRefused } from '../../support/formats.js';
import { naiveApportion } from './naive-apportion.js';

const read = (url) => JSON.parse(readFileSync(url, 'utf8'));
const SUI = new URL('../../../../shared/vectors/sui-stakes.json', import.meta.url);
const fraction = (part, whole) => Number((part * 10n ** 15n) / whole) / 1e15;

test('the frozen vectors hold', () => {
  for (const vector of read(new URL('../../vectors/apportionment.json', import.meta.url))) {
    const stakes = vector.stakes.split(',').map(BigInt);
    const whole = vector.whole && BigInt(vector.whole);
    const { seats, tolerated } = apportion(stakes, { majority: vector.majority, whole });
    const all = whole ?? stakes.reduce((sum, stake) => sum + stake);
    assert.equal(seats.join(), vector.seats, vector.name);
    assert.equal(tolerated, fraction(BigInt(vector.least_stake), all), vector.name);
  }
});

test('the tolerated stake is a plain fraction', () => {
  assert.deepEqual(apportion([40, 30, 20, 5, 5]), { seats: [3, 3, 2, 1, 1], tolerated: 0.3 });
  assert.deepEqual(apportion([30e18, 25e18, 20e18, 15n * 10n ** 18n, 10e18]), {
    seats: [2, 2, 1, 1, 1],
    tolerated: 0.35,
  });
});

test("Sui's validators", { skip: !existsSync(SUI) && "Sui's stakes are not at hand" }, () => {
  const summary = (stakes) => {
    const { seats, tolerated } = apportion(stakes);
    return [seats.filter(Boolean).length, sumOf(seats), (100 * tolerated).toFixed(1)];
  };
  const { epochs } = read(SUI);
  assert.deepEqual(summary(epochs[100]), [105, 244, '30.1']);
  assert.deepEqual(summary(epochs[1200]), [116, 241, '29.0']);
});

test('random stakes get the seats of the naive rules, and those make a valid group', () => {
  const random = seededRandom('apportion');
  const below = (bound) => random(1)[0] % bound;
  const draws = [
    () => BigInt(1 + below(4)),
    () => BigInt(1 + below(250)) ** 2n,
    () => 1n << BigInt(below(9)),
    () => BigInt(`0x${Buffer.from(random(32)).toString('hex')}`),
  ];
  for (let run = 0; run < 32; run++) {
    const stakes = Array.from({ length: 5 + below(run < 28 ? 8 : 30) }, draws[run % draws.length]);
    stakes.splice(below(stakes.length), 0, 0n);
    const sum = stakes.reduce((total, stake) => total + stake);
    const options = { majority: run % 3 === 0, whole: run % 5 === 0 ? sum + sum / 9n : undefined };
    const { seats, least, all } = naiveApportion(stakes, options);
    assert.deepEqual(apportion(stakes, options), { seats, tolerated: fraction(least, all) }, `run ${run}`);
    const threshold = options.majority ? majorityOf(sumOf(seats)) : maxFaulty(sumOf(seats)) + 1;
    const shape = { scheme: 'bls', election: 'light', seats: seats.filter(Boolean), threshold };
    assert.equal(shapeProblem(shape), undefined);
  }
});

test('dust that fills the list freezes no even committee', () => {
  for (const [count, dust, majority] of [
    [220, 1, true],
    [212, 80, false],
  ]) {
    const stakes = [...Array(count).fill(1000), ...Array(255 - count).fill(dust)];
    const { seats, tolerated } = apportion(stakes, { majority });
    assert.ok(tolerated >= (majority ? 0.22 : 0.3), `${count} stakes tolerate ${tolerated}`);
    assert.equal(sumOf(seats.slice(count)), 0);
  }
});

test('bad stakes are refused', () => {
  const refuses = (message, ...given) =>
    assertRefused(() => apportion(...given), 'INVALID_ARGUMENT', message);
  for (const bad of [-1, -1n, 1.5, Number.NaN, Number.POSITIVE_INFINITY, '5', null, undefined])
    refuses(/Stake 2 must be a bigint or a whole number/, [1, bad, 1, 1, 1]);
  refuses(/must be an array/, '1,1,1,1');
  refuses(/needs 4 stakes above zero, but there are 3/, [1, 1, 0, 1]);
  refuses(/majority threshold needs 5 stakes/, [1, 1, 1, 1], { majority: true });
  refuses(/whole stake is 3, but the stakes add up to 4/, [1, 1, 1, 1], { whole: 3 });
  refuses(/whole stake must be/, [1, 1, 1, 1], { whole: 4.5 });
});
