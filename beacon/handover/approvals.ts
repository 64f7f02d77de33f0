/** Steps 1 and 2: the old operators' approvals, and the highest attempt that they have certified. */

import { equalBytes } from '../base/bytes.js';
import { MAX_ATTEMPT } from '../base/committee.js';
import { at, BeaconError } from '../base/errors.js';
import { splitCertificate } from '../crypto/statement.js';
import type { Group, Successor } from '../group/types.js';
import { approvalOf } from './certificate.js';
import { Claims } from './claims.js';
import { MAX_ATTEMPT_STEP } from './limits.js';
import { LISTS } from './lists.js';
import { idAt, idsOf } from './members.js';
import { BODIES, type Body } from './messages.js';
import { Poll } from './poll.js';
import type { Records } from './records.js';
import type { Topic } from './topic.js';
import type { PeerId } from './types.js';

export interface Approval {
  readonly attempt: number;
  readonly hash: Uint8Array;
}

function nextAttempt(own: Approval | undefined, certified: Approval | undefined): number {
  return 1 + Math.max(own?.attempt ?? 0, certified?.attempt ?? 0);
}

/** Only a higher attempt replaces another successor for this epoch that we approved, or that is certified. */
export function rivalRefusal(
  { succession: { attempt }, hash }: Successor,
  own: Approval | undefined,
  certified?: Approval,
): BeaconError | undefined {
  const rivals = [
    [own, 'This validator has approved'],
    [certified, 'The committee has certified'],
  ] as const;
  for (const [rival, subject] of rivals) {
    if (!rival || rival.attempt < attempt || equalBytes(rival.hash, hash)) continue;
    return new BeaconError(
      'ATTEMPT_OUT_OF_DATE',
      `${subject} another successor as attempt ${rival.attempt}, and this is attempt ${attempt}. ` +
        `To replace it, make the successor again with --attempt ${nextAttempt(own, certified)}.`,
    );
  }
  return undefined;
}

export class Approvals {
  readonly poll: Poll<Approval>;
  /** The highest. */
  certified: Body<'certified'> | undefined;
  private readonly claims: Claims<Body<'certified'>>;

  constructor(
    private readonly topic: Topic,
    private readonly old: Group,
    private readonly records: Records,
  ) {
    const { context } = topic;
    const stored = context.get(LISTS.certified);
    this.certified = stored && BODIES.certified.decode(stored);
    const matters = ({ attempt }: Approval) =>
      attempt > (this.certified?.attempt ?? 0) && attempt <= MAX_ATTEMPT;
    const keep = (certified: Body<'certified'>): void => {
      this.certified = certified;
      context.put(LISTS.certified, BODIES.certified.encode(certified));
    };
    this.poll = new Poll(topic, old, {
      matters,
      certified: (approval, certificate) => keep({ ...approval, certificate }),
    });
    this.claims = new Claims<Body<'certified'>>({
      matters,
      rank: ({ attempt }) => attempt,
      check: (claim, _from, then) =>
        topic.check(old, approvalOf(claim.attempt, claim.hash), claim.certificate, (valid) => {
          if (valid && matters(claim)) keep(claim);
          then(valid);
        }),
      refused: (from) => context.fault(from, 'invalid-certificate'),
    });
  }

  /** Our last one, in this epoch. */
  get own(): Approval | undefined {
    const { approved } = this.topic.context.marker;
    return approved?.epoch === this.topic.address.epoch ? approved : undefined;
  }

  /** Each of them stored the successor before it signed. */
  get approvers(): PeerId[] {
    const signers =
      this.certified && splitCertificate(this.old.validators.length, this.certified.certificate)?.signers;
    return signers?.map((signer) => idAt(this.old, signer)) ?? [];
  }

  receiveApproval(from: PeerId, bytes: Uint8Array): void {
    const body = this.topic.read(from, 'approval', bytes);
    if (!body) return;
    const { attempt, hash, signature } = body;
    this.poll.add(from, { subject: { attempt, hash }, statement: approvalOf(attempt, hash), signature });
  }

  receiveCertified(from: PeerId, bytes: Uint8Array): void {
    const claim = this.topic.read(from, 'certified', bytes);
    if (claim) this.claims.offer(from, claim);
  }

  /** Why we must not sign for this attempt, if there is a reason. */
  refusalOf(successor: Successor): BeaconError | undefined {
    const { attempt } = successor.succession;
    // A roster may have taken the others far ahead while we were away.
    const next = Math.max(nextAttempt(this.own, this.certified), this.poll.backed + 1);
    if (attempt < next + MAX_ATTEMPT_STEP) return rivalRefusal(successor, this.own, this.certified);
    return new BeaconError(
      'ATTEMPT_TOO_HIGH',
      `This is attempt ${attempt}, where attempt ${next} is due. An attempt that stalls can be replaced only by a ` +
        `higher one, and they end at ${MAX_ATTEMPT}. Make the successor again with --attempt ${next}.`,
    );
  }

  /** Signs what the marker says that we have approved, so the record is on disk before the signature leaves. */
  advance(): void {
    const { topic, old, own } = this;
    const approved = own && this.records.group(own.hash);
    if (!approved || topic.context.participantIn(old).self === 0 || !topic.begins(`approve ${own.attempt}`))
      return;
    topic.run(old, { kind: 'vote', statement: approvalOf(own.attempt, own.hash) }, ({ values }) => {
      const body = BODIES.approval.encode({ ...own, signature: at(values, 0) });
      topic.post(old, [...idsOf(old), ...idsOf(approved)], 'approval', body);
    });
  }

  /**
   * A joiner tells the old committee too: it leaves its attempt for this one, which a faulty approver may hide.
   * It speaks as the member of each attempt, since they may know it only from an earlier one.
   */
  passOn(successor: Successor): void {
    const { topic, certified, old } = this;
    if (!certified || !topic.begins(`pass on ${certified.attempt}`)) return;
    const body = BODIES.certified.encode(certified);
    const isMember = (group: Group) => topic.context.participantIn(group).self > 0;
    if (isMember(old)) return topic.post(old, [...idsOf(old), ...idsOf(successor)], 'certified', body);
    const joined = [...this.records.groups.values()].filter(isMember);
    for (const group of new Map(joined.map((one) => [topic.context.idIn(one), one])).values())
      topic.post(group, idsOf(old), 'certified', body);
  }
}
