/** New keys for a validator that has some: one more keystore, and an identity that its present key signs. */
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { equalBytes } from '../../beacon/base/bytes.js';
import { at, BeaconError } from '../../beacon/base/errors.js';
import { FAST_ARITHMETIC } from '../../beacon/group/fast-keys.js';
import { createIdentity } from '../../beacon/group/identity.js';
import { deriveKeys } from '../../beacon/group/keys.js';
import { signRotation } from '../../beacon/group/possession/prove.js';
import type { Identity } from '../../beacon/group/types.js';
import { presentKeystore } from '../handover/old-keys.js';
import { MAX_LINK_KEYS } from '../links/limits.js';
import { readIdentityFile } from './group.js';
import {
  createKeystore,
  keystoreNumber,
  keystorePath,
  listKeystores,
  openKeystoreFile,
  SECRET_BYTES,
  statedVoteKey,
} from './keystore.js';
import { identityPath, type NewValidator, writeIdentity } from './validator-folder.js';
import { exists } from './write.js';

/** The name and URL default to those of the present identity. */
export type RotationOptions = Omit<NewValidator, 'name' | 'url'> &
  Partial<Pick<NewValidator, 'name' | 'url'>>;

export interface RotatedKeys {
  readonly identity: Identity;
  readonly keystore: string;
  readonly identityFile: string;
  /** The keystore whose vote key signed. */
  readonly signer: string;
}

/** Those that earlier rotations wrote, and the first name that is free. */
async function nextIdentityPaths(dir: string): Promise<{ taken: string[]; free: string }> {
  const taken: string[] = [];
  for (let count = 1; ; count++) {
    const path = join(dir, count === 1 ? 'identity.next.json' : `identity.next.${count}.json`);
    if (!(await exists(path))) return { taken, free: path };
    taken.push(path);
  }
}

async function identityOf(keystore: string, paths: readonly string[]): Promise<Identity | undefined> {
  const voteKey = await statedVoteKey(keystore);
  for (const path of paths) {
    const identity = await readIdentityFile(path).catch(() => undefined);
    if (identity && voteKey && equalBytes(identity.voteKey, voteKey)) return identity;
  }
  return undefined;
}

export async function rotateKeys(dir: string, options: RotationOptions): Promise<RotatedKeys> {
  const signer = await presentKeystore(dir);
  const keystores = await listKeystores(dir);
  if (keystores.length >= MAX_LINK_KEYS) {
    throw new BeaconError(
      'TOO_MANY_KEYSTORES',
      `${dir} has ${keystores.length} keystores, and a validator runs no more at once. Delete those of past epochs with "adkg-beacon destroy-old-keys".`,
    );
  }
  const { taken, free } = await nextIdentityPaths(dir);
  const present = await identityOf(signer, [identityPath(dir), ...taken]);
  const { name = present?.name, url = present?.url } = options;
  if (name === undefined || url === undefined) {
    throw new BeaconError(
      'NO_IDENTITY',
      `${dir} has no identity file for ${signer} to take the name and the URL from. Give both.`,
    );
  }
  const secret = randomBytes(SECRET_BYTES);
  const unsigned = createIdentity(deriveKeys(secret), { name, url }, randomBytes, FAST_ARITHMETIC);

  // Opening the old keystore also shows that one password will open both.
  const password = await options.askPassword();
  const previous = deriveKeys(await openKeystoreFile(signer, password));
  const rotation = signRotation(previous, unsigned, FAST_ARITHMETIC);
  const identity = { ...unsigned, rotation };
  const number = keystoreNumber(at(keystores, keystores.length - 1)) + 1;
  const keystore = keystorePath(dir, number);
  await createKeystore(
    dir,
    { secret, voteKey: identity.voteKey, password, lightKdf: options.lightKdf },
    number,
  );
  await writeIdentity(free, identity);
  return { identity, keystore, identityFile: free, signer };
}
