// The keys' arithmetic on plain noble, to check the product's against. It is not constant-time.
import { x25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberBE } from '@noble/curves/utils.js';
import { HASH_TAGS } from '../../dist/beacon/crypto/encoding.js';
import { g, h1, hashToG2 } from '../../dist/beacon/crypto/reference/curve.js';

export const PLAIN_ARITHMETIC = {
  timesG: (secret) => g.multiply(secret).toBytes(),
  timesH1: (secret) => h1.multiply(secret).toBytes(),
  signVote: (secret, message) =>
    hashToG2(message, HASH_TAGS.vote).multiply(bytesToNumberBE(secret)).toBytes(),
  linkKey: (secret) => x25519.getPublicKey(secret),
};
