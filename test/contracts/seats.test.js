import assert from 'node:assert/strict';
import { test } from 'node:test';
import { hexlify } from 'ethers';
import { concat } from '../../dist/beacon/base/bytes.js';
import {
  agreedDigest,
  stageDealing,
  stageEndorsedSet,
  stagePublication,
} from '../../dist/bench/staged-ceremony.js';
import { firstValidators, stageGroup } from '../../dist/bench/staged-group.js';
import { blsLayout } from '../../dist/contracts/ethereum/layout.js';
import { assertReverts, startChain } from '../support/chain.js';

const chain = await startChain();
const refuses = (publication, ...error) => assertReverts(chain.simulate(publication), error);
const groupOf = (seats, threshold) => stageGroup({ scheme: 'bls', n: seats.length, seats, threshold });

function layoutOf(group, { dealers = firstValidators(group.validators.length), endorsers } = {}) {
  const dealings = dealers.map((dealer) => stageDealing(group, dealer));
  return blsLayout(group, stageEndorsedSet(group, dealers, dealings, endorsers), dealings);
}

const publicationOf = (group, parties = {}) =>
  stagePublication(group, layoutOf(group, parties), parties.signers);
const takes = async (group, parties) =>
  assert.equal(await chain.simulate(publicationOf(group, parties)), hexlify(group.hash));

/** Thirteen seats. F is 4 at the threshold 5, and 3 at the majority. */
const SEATS = [3, 3, 3, 1, 1, 1, 1];
const [least, majority] = [5, 7].map((threshold) => groupOf(SEATS, threshold));

test('takes few heads with enough seats', async () => {
  await takes(least, { dealers: [1, 2, 3], signers: [1, 2, 3], endorsers: [1, 4, 5] });
  await takes(majority, { dealers: [1, 2, 3, 7], signers: [1, 2, 3, 4], endorsers: [3, 6] });
});

test('refuses enough heads with too few seats, among signers, dealers and endorsers', async () => {
  const five = [3, 4, 5, 6, 7];
  await refuses(publicationOf(least, { signers: five }), 'TooFewSigners', 7, 9);
  await refuses(publicationOf(least, { dealers: five }), 'TooFewDealers', 7, 9);
  await refuses(publicationOf(least, { endorsers: [4, 5, 6, 7] }), 'TooFewSigners', 4, 5);
});

test('a higher threshold needs a larger quorum, with or without seats', async () => {
  await refuses(publicationOf(majority, { signers: [1, 2, 3] }), 'TooFewSigners', 9, 10);
  await refuses(publicationOf(majority, { dealers: [1, 2, 3] }), 'TooFewDealers', 9, 10);
  await refuses(publicationOf(majority, { endorsers: [4, 5, 6] }), 'TooFewSigners', 3, 4);
  const equal = stageGroup({ scheme: 'bls', n: 7, threshold: 5 });
  await takes(equal, { dealers: firstValidators(6), endorsers: [2, 7] });
  await refuses(publicationOf(equal, { signers: firstValidators(5) }), 'TooFewSigners', 5, 6);
});

test('refuses seats and thresholds that break the rules, though all have signed', async () => {
  const signed = (seats, threshold) => {
    const all = firstValidators(seats.length);
    return publicationOf(groupOf(seats, threshold), { signers: all, endorsers: all });
  };
  await refuses(signed([1, 1, 3, 1, 1], 3), 'InvalidSeats', 3, 3);
  await refuses(signed(SEATS, 8), 'InvalidSeats', 1, 3);
  await refuses(signed([2, 2, 2, 1, 0], 3), 'InvalidSeats', 5, 0);
  await refuses(signed([64, 64, 64, 64], 86), 'InvalidSeatTotal', 256);
  await takes(groupOf([64, 64, 64, 63], 85));
  for (const threshold of [4, 12]) await refuses(signed(SEATS, threshold), 'InvalidThreshold', threshold);
  await takes(groupOf([1, 1, 1, 1, 1], 3));
});

test('refuses seats that are altered, dropped or added', async () => {
  const good = publicationOf(least, { signers: firstValidators(7) });
  const withSeats = (seats) => ({ ...good, group: concat(good.group.slice(0, -7), Uint8Array.from(seats)) });
  const notCommitted = ['InvalidCertificate', 'LOCK', 1, agreedDigest(least, layoutOf(least))];
  await refuses(withSeats([1, 1, 1, 1, 3, 3, 3]), ...notCommitted);
  await refuses(withSeats([]), ...notCommitted);
  await refuses(withSeats([1, 1, 1, 1, 1, 1, 1]), 'InvalidSeatTotal', 7);
  await refuses(withSeats(SEATS.slice(1)), 'WrongLength', 'group', good.group.length - 1);
  await refuses(withSeats([...SEATS, 1]), 'WrongLength', 'group', good.group.length + 1);

  const vuf = stagePublication(stageGroup({ scheme: 'vuf', n: 7 }));
  const group = concat(vuf.group, Uint8Array.from(SEATS));
  await refuses({ ...vuf, group }, 'WrongLength', 'group', group.length);
});
