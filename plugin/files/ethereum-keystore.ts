/**
 * Version 3 of Web3 Secret Storage. The reader in ethers is too strict for geth, which once wrote keys without
 * their leading zeros, so this one takes only the primitives from it.
 */
import { createDecipheriv } from 'node:crypto';
import { keccak256, pbkdf2, scrypt } from 'ethers/crypto';
import { computeAddress } from 'ethers/transaction';
import { getBytes } from 'ethers/utils';
import { concat, equalBytes, parseHex, toHex } from '../../beacon/base/bytes.js';
import { BlindedKey } from '../../contracts/ethereum/blinded-key.js';
import { isRecord } from './json.js';

const KEY_BYTES = 32;

/** Names count in any case: ethers writes `Crypto`. */
function field(json: unknown, path: string): unknown {
  const child = (parent: unknown, name: string) =>
    isRecord(parent) ? Object.entries(parent).find(([key]) => key.toLowerCase() === name)?.[1] : undefined;
  return path.split('.').reduce(child, json);
}

function hexField(json: unknown, path: string, length?: number): Uint8Array {
  const value = field(json, path);
  const bytes = typeof value === 'string' ? parseHex(value, length) : undefined;
  if (!bytes) throw new Error(`${path} is not ${length ?? 'whole'} bytes of hex`);
  return bytes;
}

function nameField(json: unknown, path: string): string {
  const value = field(json, path);
  return typeof value === 'string' ? value.toLowerCase() : '';
}

function kdfCost(json: unknown, name: string): number {
  const value = Number(field(json, `crypto.kdfparams.${name}`));
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new Error(`crypto.kdfparams.${name} is not a positive whole number`);
}

/** `dklen` does not matter: only the first 32 bytes are used, and they are the same at any length. */
async function deriveKey(json: unknown, password: Uint8Array): Promise<string> {
  const kdf = nameField(json, 'crypto.kdf');
  if (kdf !== 'scrypt' && kdf !== 'pbkdf2') throw new Error('crypto.kdf is neither scrypt nor pbkdf2');
  const salt = hexField(json, 'crypto.kdfparams.salt');
  if (kdf === 'scrypt')
    return scrypt(password, salt, kdfCost(json, 'n'), kdfCost(json, 'r'), kdfCost(json, 'p'), KEY_BYTES);
  const hash = nameField(json, 'crypto.kdfparams.prf').split('-').at(-1);
  if (hash !== 'sha256' && hash !== 'sha512') throw new Error('crypto.kdfparams.prf is not hmac-sha256');
  return pbkdf2(password, salt, kdfCost(json, 'c'), KEY_BYTES, hash);
}

/** The MAC leaves out the IV, so only the address shows damage to that. Foundry may write none. */
function checkAddress(json: unknown, key: string): void {
  const address = getBytes(computeAddress(new BlindedKey(key)));
  if (field(json, 'address') && !equalBytes(hexField(json, 'address', address.length), address))
    throw new Error('its key does not belong to its address');
}

/** The private key as `0x` hex, or undefined if no password fits. Throws on damage, without quoting the file. */
export async function decryptKeystore(json: unknown, passwords: Uint8Array[]): Promise<string | undefined> {
  if (nameField(json, 'crypto.cipher') !== 'aes-128-ctr') throw new Error('crypto.cipher is not aes-128-ctr');
  const iv = hexField(json, 'crypto.cipherparams.iv', 16);
  const mac = hexField(json, 'crypto.mac', 32);
  const ciphertext = hexField(json, 'crypto.ciphertext');
  if (ciphertext.length > KEY_BYTES) throw new Error('crypto.ciphertext is too long for a key');
  for (const password of passwords) {
    const derived = getBytes(await deriveKey(json, password));
    if (!equalBytes(getBytes(keccak256(concat(derived.subarray(16), ciphertext))), mac)) continue;
    const plain = createDecipheriv('aes-128-ctr', derived.subarray(0, 16), iv).update(ciphertext);
    const key = `0x${toHex(plain).padStart(2 * KEY_BYTES, '0')}`;
    checkAddress(json, key);
    return key;
  }
  return undefined;
}
