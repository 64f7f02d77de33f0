/** The twin of `verifyEpoch` for nodes: the cheap checks here, and all arithmetic in one job. */
import { equalBytes } from '../base/bytes.js';
import { at } from '../base/errors.js';
import type { JobResult } from '../base/job-result.js';
import { digestOf } from '../crypto/digest.js';
import { areRising, G2_BYTES } from '../crypto/encoding.js';
import { joinCertificate, MAX_VIEW } from '../crypto/statement.js';
import { groupFileOf } from '../group/file.js';
import { proofsDigest } from '../group/possession/once.js';
import { successorProblem } from '../group/successor.js';
import type { Group } from '../group/types.js';
import type { Job } from '../machine/jobs.js';
import type { DecisionProof, EpochJob } from '../schemes/jobs.js';
import { agreedValueOf } from '../schemes/verify.js';
import { commitOf, decidersOf, endorsementOfChoice } from './certificate.js';
import type { OfferedEpoch } from './lineage-json.js';
import type { Epoch } from './types.js';

export const skipsTo = (before: Epoch, next: Epoch): boolean => next.group.epoch > before.group.epoch + 1;

/**
 * The job that verifies `offered` as the epoch after `before`, or undefined if it plainly is not. The job gives
 * [public key, commitments]. A first epoch only agrees with itself, so its caller must pin the group's hash.
 */
export function checkOfEpoch(before: Epoch | undefined, offered: OfferedEpoch): Job | undefined {
  const { group, handover } = offered;
  if (!before && (group.succession || handover)) return undefined;
  if (before && successorProblem(before.group, before.key.publicKey, group)) return undefined;
  const decision = before && decisionOf(before.group, offered);
  if (before && !decision) return undefined;
  return jobOf(offered, { decision, commitments: before?.key.commitments, provenBy: before?.group });
}

/**
 * The same for a later epoch whose group is known to have this hash, without the epoch before. The hash covers the
 * key and the committee that decided. `provenBy` is a verified group, whose members' proofs need no second check.
 */
export function checkOfKnownEpoch(
  hash: Uint8Array,
  offered: OfferedEpoch,
  provenBy?: Group,
): Job | undefined {
  const { group } = offered;
  if (!group.predecessor || !equalBytes(group.hash, hash)) return undefined;
  const decision = decisionOf(group.predecessor, offered);
  return decision && jobOf(offered, { decision, commitments: undefined, provenBy });
}

function jobOf(
  { group, key }: OfferedEpoch,
  { provenBy, ...known }: Pick<EpochJob, 'decision' | 'commitments'> & { provenBy: Group | undefined },
): Job {
  return {
    kind: 'checkEpoch',
    ...known,
    file: groupFileOf(group),
    proven: provenBy?.validators.map(proofsDigest) ?? [],
    certified: { transcript: key.transcript, certificate: key.certificate },
  };
}

/** The offered epoch with the key that its job found, or undefined if the job failed. */
export function checkedEpoch({ group, key, handover }: OfferedEpoch, result: JobResult): Epoch | undefined {
  if (!result.ok) return undefined;
  const { transcript, certificate } = key;
  const [publicKey, commitments] = [at(result.values, 0), at(result.values, 1)];
  return { group, key: { transcript, certificate, publicKey, commitments }, handover };
}

function decisionOf(old: Group, { group, key, handover }: OfferedEpoch): DecisionProof | undefined {
  if (!handover || handover.attempt !== group.succession?.attempt) return undefined;
  if (!equalBytes(handover.successorHash, group.hash)) return undefined;
  if (!equalBytes(handover.digest, digestOf(agreedValueOf(group, key.transcript)))) return undefined;
  const n = old.validators.length;
  const { endorsements, commit } = handover;
  if (!Number.isInteger(commit.view) || commit.view < 1 || commit.view > MAX_VIEW) return undefined;
  for (const { signers, signature } of [endorsements, commit])
    if (!areRising(n, signers) || signature.length !== G2_BYTES) return undefined;
  return {
    deciders: decidersOf(old),
    certificates: [
      { statement: endorsementOfChoice(handover), certificate: joinCertificate(n, endorsements) },
      { statement: commitOf(n, handover), certificate: joinCertificate(n, commit) },
    ],
  };
}
