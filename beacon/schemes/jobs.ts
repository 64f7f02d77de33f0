/** The jobs of the schemes' ceremonies, and of the checks on a hand-over. */
import type { Committee, SchemeName } from '../base/committee.js';
import type { Piece } from '../base/job-result.js';
import type { CertifiedTranscript } from '../base/outcome.js';
import type { Use, VrfJob } from '../consensus/election/paper.js';
import type { Statement } from '../crypto/statement.js';
import type { Identity } from '../group/types.js';

export type { Use };
export const KEY_USE: Use = { view: 0, recipient: 0 };

/**
 * The threshold is the committee's for the key, and f+1 in an election. A successor's key is a resharing
 * of exactly t dealings from `reshare`, whose senders and culprits are indices in its predecessor.
 */
export type VufJob =
  | VrfJob
  /** Gives [public key, commitments A_0..A_n, our share] from a valid transcript. A successor checks it. */
  | { kind: 'openKey'; transcript: Uint8Array };

/** A member's shares are one byte string: a scalar for each of its seats, in their order. */
export type BlsJob =
  /** Gives [dealing]. */
  | { kind: 'dealBls' }
  /** Fails unless the points and the proof are valid. Gives [our shares], or [] if any is bad. */
  | { kind: 'openDealing'; dealing: Piece }
  /** Gives [set digest] for dealings in rising order of dealer. Fails if one cannot be parsed. */
  | { kind: 'digestDealings'; dealings: Piece[] }
  /** Gives [complaint] against a valid dealing. */
  | { kind: 'complain'; dealing: Piece }
  /** Fails if the complaint against a valid dealing is malformed or false. */
  | { kind: 'checkComplaint'; dealing: Piece; complaint: Piece }
  /** Gives [our shares] of a valid dealing from those of others with t seats, or the culprits. */
  | { kind: 'recoverShare'; dealing: Piece; shares: Piece[] }
  /** Gives [public key, combined commitments B_0..B_(t-1), our shares]. Fails unless the shares fit them. */
  | { kind: 'sumKey'; dealings: Piece[]; shares: Uint8Array[] };

/** Each runs for the committee that it is about, of which the runner need not be a member. */
export type HandoverJob =
  /** Gives [a dealing] of the share of our seat `dealer` in the predecessor. */
  | { kind: 'reshare'; scheme: SchemeName; dealer: number; share: Uint8Array }
  /** Gives [public key, commitments] if the committee, of any epoch, agreed on this valid transcript. */
  | { kind: 'auditKey'; scheme: SchemeName; certified: CertifiedTranscript }
  /**
   * Fails unless the UTF-8 JSON is a valid group file. For a successor, its public shares must also be
   * those that follow from its predecessor's verified `commitments`. Identities whose
   * `proofsDigest` is among `proven` are not checked again.
   */
  | { kind: 'checkGroup'; file: Uint8Array; commitments: Uint8Array; proven: string[] }
  /** Fails unless the keys, their proofs and the rotation are valid. */
  | { kind: 'checkIdentity'; identity: Identity };

/** The certificates by which a committee handed over. */
export interface DecisionProof {
  readonly deciders: Committee;
  readonly certificates: readonly { readonly statement: Statement; readonly certificate: Uint8Array }[];
}

/** Checks the decision, then does `checkGroup` and `auditKey`. Gives [public key, commitments], and needs no member. */
export interface EpochJob {
  kind: 'checkEpoch';
  /** Undefined for a first group. */
  decision: DecisionProof | undefined;
  file: Uint8Array;
  /** Undefined for a group whose hash is known, which settles its public shares. */
  commitments: Uint8Array | undefined;
  proven: string[];
  certified: CertifiedTranscript;
}

declare module '../machine/jobs.js' {
  interface Jobs {
    schemes: VufJob | BlsJob | HandoverJob | EpochJob;
  }
}
