import { SecretKey } from '@chainsafe/blst';
import type { PublicKeys, SecretKeys } from '../base/committee.js';
import { G1, G2, h1, multiplyG } from '../crypto/fast/curve.js';
import { multiplySecretG2 } from '../crypto/fast/secret.js';
import { importX25519, x25519PublicKey } from '../crypto/x25519.js';
import { type KeyArithmetic, publicKeysOf } from './keys.js';

/** In constant time, and with no table: a few keys would never pay for one. */
export const FAST_ARITHMETIC: KeyArithmetic = {
  timesG: (secret) => G1.encode(multiplyG(secret)),
  timesH1: (secret) => G2.encode(multiplySecretG2(h1, secret)),
  signVote: (secret, message) => G2.encode(SecretKey.fromBytes(secret).sign(message)),
  linkKey: (secret) => x25519PublicKey(importX25519(secret)),
};

export function publicKeysOfFast(keys: SecretKeys): PublicKeys {
  return publicKeysOf(keys, FAST_ARITHMETIC);
}
