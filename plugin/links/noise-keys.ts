/** The 25519 functions of Noise. */
import { createPublicKey, diffieHellman, type KeyObject } from 'node:crypto';
import { importX25519, x25519PublicKey } from '../../beacon/crypto/x25519.js';
import type { LinkKeyPair } from './types.js';

export const KEY_BYTES = 32;

/** OpenSSL takes longer to import a secret than to use it, and any stranger's hello makes us use ours. */
const imported = new WeakMap<Uint8Array, KeyObject>();

function privateKeyOf(secret: Uint8Array): KeyObject {
  const key = imported.get(secret) ?? importX25519(secret);
  imported.set(secret, key);
  return key;
}

export function linkKeyPair(secretKey: Uint8Array): LinkKeyPair {
  return { secretKey, publicKey: x25519PublicKey(privateKeyOf(secretKey)) };
}

export function wipe({ secretKey }: LinkKeyPair): void {
  imported.delete(secretKey);
  secretKey.fill(0);
}

/** Undefined if `peerKey` is of low order: OpenSSL refuses the result of all zeros, which anyone knows. */
export function sharedSecret(own: LinkKeyPair, peerKey: Uint8Array): Uint8Array | undefined {
  const privateKey = privateKeyOf(own.secretKey);
  const key = { kty: 'OKP', crv: 'X25519', x: Buffer.from(peerKey).toString('base64url') };
  try {
    return diffieHellman({ privateKey, publicKey: createPublicKey({ key, format: 'jwk' }) });
  } catch {
    return undefined;
  }
}
