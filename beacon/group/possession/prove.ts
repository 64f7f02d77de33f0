/** What the owner of an identity makes with its secrets. */
import type { RandomBytes } from '../../base/bytes.js';
import type { PublicKeys, SecretKeys } from '../../base/committee.js';
import { bytesToNumber, GROUP_ORDER, nonzeroScalar, WIDE_SCALAR_BYTES } from '../../crypto/encoding.js';
import type { KeyArithmetic } from '../keys.js';
import type { Identity, Rotation } from '../types.js';
import { joinSchnorrProof, possessionChallenge, rotationMessage, votePossessionMessage } from './formats.js';

export function proveKeys(
  secrets: SecretKeys,
  keys: PublicKeys,
  random: RandomBytes,
  { timesG, timesH1, signVote }: KeyArithmetic,
): Pick<Identity, 'voteProof' | 'dealProof' | 'encryptionProof'> {
  // c = challenge(keys, base^k) and s = k + c secret
  const prove = (kind: 'deal' | 'encryption', timesBase: typeof timesG, secret: Uint8Array) => {
    const k = nonzeroScalar(random(WIDE_SCALAR_BYTES));
    const c = possessionChallenge(kind, keys, timesBase(k));
    return joinSchnorrProof({ c, s: (k + c * bytesToNumber(secret)) % GROUP_ORDER });
  };
  return {
    voteProof: signVote(secrets.vote, votePossessionMessage(keys)),
    dealProof: prove('deal', timesG, secrets.deal),
    encryptionProof: prove('encryption', timesH1, secrets.decryption),
  };
}

export function signRotation(
  previous: SecretKeys,
  keys: PublicKeys,
  { timesG, signVote }: KeyArithmetic,
): Rotation {
  const previousVoteKey = timesG(bytesToNumber(previous.vote));
  return { previousVoteKey, signature: signVote(previous.vote, rotationMessage(previousVoteKey, keys)) };
}
