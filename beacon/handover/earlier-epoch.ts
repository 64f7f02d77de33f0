/**
 * Verifies a lineage backwards. Each group's hash comes from the epoch after it, so no stolen keys of a past committee can
 * put another in its place.
 */
import { equalBytes } from '../base/bytes.js';
import type { JobResult } from '../base/job-result.js';
import { groupFileOf } from '../group/file.js';
import { proofsDigest } from '../group/possession/once.js';
import type { Successor } from '../group/types.js';
import type { Job } from '../machine/jobs.js';
import { checkedEpoch, checkOfKnownEpoch } from './epoch-check.js';
import type { OfferedEpoch } from './lineage-json.js';
import type { Epoch } from './types.js';

/** Undefined unless `offered` is the epoch that the verified `after` succeeds, and not the first. */
export async function verifyEarlier(
  after: Successor,
  offered: OfferedEpoch,
  run: (job: Job) => Promise<JobResult>,
): Promise<Epoch | undefined> {
  const { succession, predecessor, validators } = after;
  const job = checkOfKnownEpoch(succession.predecessorHash, offered, predecessor);
  const epoch = job && checkedEpoch(offered, await run(job));
  if (!epoch || !equalBytes(epoch.key.publicKey, succession.publicKey)) return undefined;
  // No hash covers a transcript, but the successor's covers the public shares that follow from it.
  const proven = [...validators, ...predecessor.validators].map(proofsDigest);
  const { commitments } = epoch.key;
  const shares = await run({ kind: 'checkGroup', file: groupFileOf(after), commitments, proven });
  return shares.ok ? epoch : undefined;
}
