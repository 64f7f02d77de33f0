/** The jobs `checkGroup`, `checkIdentity` and `checkEpoch`. */
import type { RandomBytes } from '../base/bytes.js';
import { BeaconError } from '../base/errors.js';
import { failed, type JobResult, succeeded } from '../base/job-result.js';
import { Votes } from '../crypto/fast/votes.js';
import { parseGroupFile } from '../group/file.js';
import { provenGroupFromJson } from '../group/group.js';
import { linkKeyProblem } from '../group/link-key.js';
import { ProofBatch } from '../group/possession/batch.js';
import { checkProofsFast } from '../group/possession/fast.js';
import type { CheckProofs } from '../group/possession/formats.js';
import { checkingOnce } from '../group/possession/once.js';
import { type Group, isSuccessor } from '../group/types.js';
import * as bls from './bls/fast/audit.js';
import type { DecisionProof, EpochJob, HandoverJob } from './jobs.js';
import * as vuf from './vuf/fast/audit.js';

const AUDITS = { vuf, bls };

type GroupCheck = Pick<EpochJob, 'file' | 'commitments' | 'proven'>;

export function checkGroup(job: GroupCheck): JobResult {
  return checkedGroup(job) ? succeeded() : failed();
}

function checkedGroup(
  { file, commitments, proven }: GroupCheck,
  checkProofs = checkProofsFast,
): Group | undefined {
  const group = readGroup(file, checkingOnce(checkProofs, proven));
  if (!group || !isSuccessor(group) || !commitments) return group;
  // The file names the scheme, so the commitments may be those of the other one.
  return AUDITS[group.scheme].followsFrom(commitments, group) ? group : undefined;
}

export function checkIdentity({ identity }: Extract<HandoverJob, { kind: 'checkIdentity' }>): JobResult {
  return linkKeyProblem(identity.linkKey) || checkProofsFast(identity) ? failed() : succeeded();
}

function readGroup(file: Uint8Array, checkProofs: CheckProofs): Group | undefined {
  const json = parseGroupFile(file);
  try {
    return provenGroupFromJson(json, 'the group', checkProofs);
  } catch (error) {
    if (error instanceof BeaconError) return undefined;
    throw error;
  }
}

export function checkEpoch(job: EpochJob, random: RandomBytes): JobResult {
  // The decision comes before the costly checks, which a forger then cannot make us run.
  if (job.decision && !isCertified(job.decision)) return failed();
  const proofs = new ProofBatch();
  const group = checkedGroup(job, proofs.checkProofs);
  if (!group || !proofs.signaturesHold()) return failed();
  return AUDITS[group.scheme].auditEpoch(group, new Votes(group), job.certified, random);
}

function isCertified({ deciders, certificates }: DecisionProof): boolean {
  const votes = new Votes(deciders);
  return certificates.every((signed) => votes.run({ kind: 'checkCertificate', ...signed, from: 0 }).ok);
}
