import { parseHex, toHex } from '../../beacon/bytes.js';
import { BeaconError, messageOf } from '../../beacon/errors.js';
import { invalidFile } from './errors.js';
import { isRecord, parseJson } from './json.js';
import { passwordRemedy } from './password.js';
import { readSecretFile } from './text.js';

const WHAT = 'Ethereum key file';
const SECP256K1_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

function hexProblem(text: string): string {
  const digits = text.replace(/^0x/i, '');
  if (text === '') return 'is empty';
  if (/^(\p{L}+\s+){11,}\p{L}+$/u.test(text)) return 'looks like a seed phrase';
  if (text.includes('\n')) return 'has several lines';
  if (/[^0-9a-f]/i.test(digits)) return 'has a character that is not a hex digit';
  return digits.length === 40 ? 'holds an address, not a key' : `has ${digits.length} hex digits`;
}

function keyFromHex(text: string, path: string): string {
  const remedy = 'It must hold a private key as 64 hex digits, or a JSON keystore';
  const bytes = parseHex(text, 32);
  if (!bytes) throw invalidFile(WHAT, path, `${hexProblem(text)}. ${remedy}`);
  const key = `0x${toHex(bytes)}`;
  if (BigInt(key) === 0n || BigInt(key) >= SECP256K1_ORDER) {
    throw invalidFile(WHAT, path, `holds a number that is out of range for a key. ${remedy}`);
  }
  return key;
}

async function keyFromKeystore(text: string, path: string, askPassword: () => Promise<string>) {
  const json = parseJson(text, path, WHAT);
  if (!isRecord(json) || Number(json.version) !== 3) {
    throw invalidFile(
      WHAT,
      path,
      'is not an Ethereum keystore: its "version" is not 3. Check that it is the right file',
    );
  }
  const password = await askPassword();
  const { decryptKeystoreJson } = await import('ethers/wallet');
  try {
    const plainHex = JSON.stringify(json).replace(/"0x/gi, '"');
    return (await decryptKeystoreJson(plainHex, password)).privateKey;
  } catch (error) {
    if (messageOf(error).startsWith('incorrect password')) {
      const message = `Wrong password for the Ethereum keystore ${path}. ${passwordRemedy(password)}`;
      throw new BeaconError('WRONG_PASSWORD', message);
    }
    // What follows the bracket in an ethers message can quote the file.
    throw invalidFile(WHAT, path, `is damaged: ${messageOf(error).split(' (')[0]}. Restore it from a backup`);
  }
}

/** The private key as `0x` hex. `askPassword` is called only for a JSON keystore. */
export async function readEthereumKeyFile(path: string, askPassword: () => Promise<string>): Promise<string> {
  const text = await readSecretFile(path, WHAT);
  return /^\s*\{/.test(text) ? keyFromKeystore(text, path, askPassword) : keyFromHex(text.trim(), path);
}
