import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toHex } from '../../../dist/beacon/base/bytes.js';
import { FAST_ARITHMETIC, publicKeysOfFast } from '../../../dist/beacon/group/fast-keys.js';
import { createIdentity, identityToJson } from '../../../dist/beacon/group/identity.js';
import { deriveKeys, publicKeysOf } from '../../../dist/beacon/group/keys.js';
import { seededRandom, TEST_ARITHMETIC } from '../../support/committee.js';
import { PLAIN_ARITHMETIC } from '../../support/plain-keys.js';

const inHex = (keys) => Object.entries(keys).map(([name, key]) => [name, toHex(key)]);

test('the fast public keys equal the plain ones', () => {
  for (const fill of [0, 1, 0x80, 0xff]) {
    const keys = deriveKeys(new Uint8Array(32).fill(fill));
    assert.deepEqual(inHex(publicKeysOfFast(keys)), inHex(publicKeysOf(keys, PLAIN_ARITHMETIC)));
  }
});

test('every arithmetic makes the same identity', () => {
  for (const seed of [1, 2]) {
    const keys = deriveKeys(seededRandom(seed)(32));
    const address = { name: 'alpha', url: 'ws://alpha.invalid' };
    const made = (arithmetic) =>
      identityToJson(createIdentity(keys, address, seededRandom('proofs'), arithmetic));
    const plain = made(PLAIN_ARITHMETIC);
    assert.deepEqual(made(FAST_ARITHMETIC), plain);
    assert.deepEqual(made(TEST_ARITHMETIC), plain);
  }
});
