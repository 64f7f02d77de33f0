import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bytesToNumber } from '../../../dist/beacon/crypto/encoding.js';
import { seededRandom } from '../../support/committee.js';

test('bytes of any length are read big-endian, from wherever they lie in a buffer', () => {
  const buffer = seededRandom('numbers')(80);
  for (let length = 0; length <= 64; length++) {
    const bytes = buffer.subarray(3, 3 + length);
    assert.equal(bytesToNumber(bytes), BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));
  }
});
