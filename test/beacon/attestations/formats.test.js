import { deepEqual, equal, match, throws } from 'node:assert/strict';
import { test } from 'node:test';
import {
  blockFromJson,
  blockMessage,
  blockPath,
  blockToJson,
  parseBlockMessage,
} from '../../../dist/beacon/attestations/block.js';
import { coverageOf, shortfallWarnings } from '../../../dist/beacon/attestations/coverage.js';
import {
  FINALIZED,
  isDepth,
  MAX_CONFIRMATIONS,
  parseDepth,
} from '../../../dist/beacon/attestations/depth.js';
import { decodeAttestationMessage } from '../../../dist/beacon/attestations/messages.js';

const DEPTHS = [0, 1, MAX_CONFIRMATIONS, FINALIZED];
const claim = { chainId: 10, number: 5, hash: new Uint8Array(32).fill(0xab), confirmations: 3 };

test('a depth is a whole number up to the limit, or finalized, and has one spelling', () => {
  deepEqual([...DEPTHS, -1, 0.5, MAX_CONFIRMATIONS + 1].filter(isDepth), DEPTHS);
  deepEqual(['0', '1', `${MAX_CONFIRMATIONS}`, 'finalized'].map(parseDepth), DEPTHS);
  for (const text of ['', '01', '-1', '1e1', `${MAX_CONFIRMATIONS + 1}`, `${FINALIZED}`, 1, ['1']])
    equal(parseDepth(text), undefined);
});

test("a block's message reads back, and no other bytes do", () => {
  for (const confirmations of DEPTHS)
    deepEqual(parseBlockMessage(blockMessage({ ...claim, confirmations })), { ...claim, confirmations });
  const message = blockMessage(claim);
  const [hugeChainId, hugeNumber, tooDeep] = [0, 32, 72].map((place) => message.with(place, 1));
  for (const bytes of [
    message.subarray(0, -1),
    Uint8Array.of(...message, 0),
    hugeChainId,
    hugeNumber,
    tooDeep,
  ])
    equal(parseBlockMessage(bytes), undefined);
});

test('JSON and the path spell a finalized depth as a word', () => {
  for (const [confirmations, spelled] of [
    [3, 3],
    [FINALIZED, 'finalized'],
  ]) {
    const block = { ...claim, confirmations, signature: new Uint8Array(48), randomness: new Uint8Array(32) };
    const json = blockToJson(block);
    deepEqual([json.confirmations, blockFromJson(json)], [spelled, block]);
    equal(blockPath(block), `/blocks/10/0x${'ab'.repeat(32)}?confirmations=${spelled}`);
    throws(() => blockFromJson({ ...json, confirmations: FINALIZED }), { code: 'INVALID_BLOCK' });
  }
});

test('a partial has from one byte to 85 pieces', () => {
  const decodes = (length) =>
    decodeAttestationMessage(Uint8Array.of(0x91, 1, 0, 0, 0, 0, 0, ...new Uint8Array(length))) !== undefined;
  deepEqual([0, 1, 85 * 48, 85 * 48 + 1].map(decodes), [false, true, true, false]);
});

/** Ten members with twelve seats, of which three may fail. */
const group = {
  threshold: 4,
  validators: [3, ...Array(9).fill(1)].map((seats, place) => ({
    index: place + 1,
    name: `v${place + 1}`,
    seats,
  })),
};
/** The last member has not said. */
const firstSign =
  (count) =>
  ({ index }) =>
    index === 10 ? undefined : [1, ...(index <= count ? [10] : [])];

test("a chain is covered by the threshold's seats and as many again as may fail", () => {
  const others = ['v5', 'v6', 'v7', 'v8', 'v9', 'v10'];
  deepEqual(coverageOf(group, 10, firstSign(4)), { seats: 6, threshold: 4, needed: 7, others });
  const warned = (count) => shortfallWarnings(group, 'committee', [1, 10], firstSign(count)).join('\n');
  equal(warned(5), '');
  match(
    warned(4),
    /^Blocks of chain 10 .* by 6 of the committee's seats.* takes 4, and it takes 7 .*: v5, .*, v10\.$/,
  );
  match(warned(2), /: v3, .*, v10\.$/);
  match(warned(1), /: v2, .*, v9 and 1 more\.$/);
});
