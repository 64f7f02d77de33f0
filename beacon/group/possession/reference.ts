import type { PublicKeys } from '../../base/committee.js';
import { G1, G2 } from '../../crypto/reference/curve.js';
import { isVoteSignature } from '../../crypto/reference/votes.js';
import type { Rotation } from '../types.js';
import {
  type CheckProofs,
  possessionChallenge,
  rotationMessage,
  splitSchnorrProof,
  votePossessionMessage,
} from './formats.js';

function isRotation({ previousVoteKey, signature }: Rotation, keys: PublicKeys): boolean {
  const signer = G1.decodeKey(previousVoteKey);
  return !!signer && isVoteSignature(signer, rotationMessage(previousVoteKey, keys), signature);
}

export const checkProofs: CheckProofs = (identity) => {
  const voteKey = G1.decodeKey(identity.voteKey);
  if (!voteKey) return 'voteKey';
  const dealKey = G1.decodeKey(identity.dealKey);
  if (!dealKey) return 'dealKey';
  const encryptionKey = G2.decodeKey(identity.encryptionKey);
  if (!encryptionKey) return 'encryptionKey';

  // c = challenge(keys, base^s / key^c)
  const holds = (kind: 'deal' | 'encryption', nonceOf: (c: bigint, s: bigint) => G1 | G2) => {
    const proof = splitSchnorrProof(identity[`${kind}Proof`]);
    return !!proof && proof.c === possessionChallenge(kind, identity, nonceOf(proof.c, proof.s).toBytes());
  };
  if (!isVoteSignature(voteKey, votePossessionMessage(identity), identity.voteProof)) return 'voteProof';
  if (!holds('deal', (c, s) => G1.impliedNonce(dealKey, c, s))) return 'dealProof';
  if (!holds('encryption', (c, s) => G2.impliedNonce(encryptionKey, c, s))) return 'encryptionProof';
  if (identity.rotation && !isRotation(identity.rotation, identity)) return 'rotation';
  return undefined;
};
