/** Verifies a node's stored lineage, each epoch against the one before, and its seals. */
import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { sealSubject } from '../../../beacon/attestations/seal.js';
import { equalBytes } from '../../../beacon/base/bytes.js';
import { at } from '../../../beacon/base/errors.js';
import type { ChainInfo } from '../../../beacon/group/info.js';
import { firstHashOf } from '../../../beacon/group/types.js';
import {
  checkedEpoch,
  checkOfEpoch,
  checkOfKnownEpoch,
  skipsTo,
} from '../../../beacon/handover/epoch-check.js';
import { epochSummary } from '../../../beacon/handover/lineage-json.js';
import { sealClaimOfEpoch } from '../../../beacon/handover/sealed-epoch.js';
import type { Epoch } from '../../../beacon/handover/types.js';
import type { Job, JobRunner } from '../../../beacon/machine/jobs.js';
import { createJobRunner } from '../../../beacon/schemes/runner.js';
import type { Database } from '../../../storage/database.js';
import { DamageError } from '../../../storage/errors.js';
import type { LineageReader } from '../../../storage/lineage.js';
import type { CheckReport, Damage } from './types.js';

/** A repair drops a follower's epochs from the first bad one on, and the follower fetches them again. */
export async function checkEpochs(
  { lineage, owner }: Database,
  info: ChainInfo,
  repair: boolean,
): Promise<{ epoch: CheckReport['epoch']; damage: Damage[] }> {
  if (lineage.length === 0) return { epoch: null, damage: [] };
  const run = await createJobRunner({ random: (length) => new Uint8Array(randomBytes(length)) });
  const damage: Damage[] = [];
  let before: Epoch | undefined;
  for (let number = 0; number < lineage.length; number = Math.max(number, lineage.missing) + 1) {
    // Node frees blst's points only when the event loop turns.
    await nextTurn();
    const found = verifyStored(lineage, number, before, info, run);
    if (typeof found !== 'string') {
      const flaw = sealFlaw(lineage, found, run);
      if (flaw) damage.push({ part: 'seal', message: `Epoch ${number}: ${flaw}.` });
      if (flaw && repair) await lineage.putSeal(number, undefined);
      before = found;
      continue;
    }
    // A validator's other records build on its lineage, so none of that is dropped.
    const part = owner.role === 'follower' ? 'epoch' : 'lineage';
    if (repair && part === 'epoch') await lineage.truncate(number);
    damage.push({ part, message: `Epoch ${number}: ${found}.` });
    return { epoch: before?.group.epoch ?? null, damage };
  }
  return { epoch: lineage.length - 1, damage };
}

/** A missing seal is no flaw. */
function sealFlaw(lineage: LineageReader, epoch: Epoch, run: JobRunner): string | undefined {
  try {
    const signature = lineage.checkedSealAt(epoch.group.epoch);
    if (!signature) return undefined;
    const subject = sealSubject(sealClaimOfEpoch(epoch));
    const job = { kind: 'checkSignature', ...subject, publicKey: epoch.key.publicKey, signature } as const;
    return at(run([job]), 0).ok ? undefined : 'its seal does not verify';
  } catch (error) {
    if (error instanceof DamageError) return error.damage;
    throw error;
  }
}

/** The epoch that a validator started from can only agree with itself, and with its seal. */
function checkOf(before: Epoch | undefined, stored: Epoch): Job | undefined {
  const isStart = before && skipsTo(before, stored);
  return isStart ? checkOfKnownEpoch(stored.group.hash, stored) : checkOfEpoch(before, stored);
}

/** Gives the epoch, or its flaw. */
function verifyStored(
  lineage: LineageReader,
  number: number,
  before: Epoch | undefined,
  info: ChainInfo,
  run: JobRunner,
): Epoch | string {
  try {
    const stored = lineage.at(number);
    const job = stored && checkOf(before, stored);
    const epoch = job && checkedEpoch(stored, at(run([job]), 0));
    if (!epoch) return 'its certificates, proofs or transcript do not verify';
    const { group, key } = epoch;
    const isOurs =
      equalBytes(key.publicKey, info.publicKey) && equalBytes(firstHashOf(group), info.groupHash);
    if (!isOurs) return 'it is of another chain';
    if (
      !equalBytes(key.publicKey, stored.key.publicKey) ||
      !equalBytes(key.commitments, stored.key.commitments)
    )
      return "its key is not its transcript's";
    const isIndexed =
      isDeepStrictEqual(lineage.summaryAt(number), epochSummary(epoch)) &&
      group.validators.every(({ voteKey }) => lineage.originOf(voteKey));
    return isIndexed ? epoch : 'its index is wrong';
  } catch (error) {
    if (error instanceof DamageError) return error.damage;
    throw error;
  }
}
