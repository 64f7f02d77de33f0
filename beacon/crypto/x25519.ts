/** X25519 secrets in OpenSSL, whose arithmetic is constant-time. */
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import { assert } from '../base/errors.js';

const SECRET_BYTES = 32;
/** RFC 8410's wrapping of an X25519 secret. Unlike a JWK, it needs no string, so it can be wiped. */
const PKCS8_PREFIX = Buffer.from('302e020100300506032b656e04220420', 'hex');

export function importX25519(secret: Uint8Array): KeyObject {
  assert(secret.length === SECRET_BYTES, 'an X25519 secret has 32 bytes');
  const der = Buffer.concat([PKCS8_PREFIX, secret]);
  const key = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  der.fill(0);
  return key;
}

export function x25519PublicKey(privateKey: KeyObject): Uint8Array {
  const { x = '' } = createPublicKey(privateKey).export({ format: 'jwk' });
  return Uint8Array.from(Buffer.from(x, 'base64url'));
}
