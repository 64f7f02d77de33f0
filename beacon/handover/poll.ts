import { equalBytes, toHex } from '../base/bytes.js';
import type { Committee } from '../base/committee.js';
import { at } from '../base/errors.js';
import { Seating } from '../base/seating.js';
import type { Statement } from '../crypto/statement.js';
import { idAt, idsOf, indexIn } from './members.js';
import type { Topic } from './topic.js';
import type { PeerId } from './types.js';

export interface Vote<Subject> {
  readonly subject: Subject;
  readonly statement: Statement;
  readonly signature: Uint8Array;
}

export interface PollRules<Subject> {
  matters(subject: Subject): boolean;
  certified(subject: Subject, certificate: Uint8Array): void;
}

/** Keeps each member's vote of the highest attempt, and certifies a statement that N-F seats share. */
export class Poll<Subject> {
  private readonly votes = new Map<number, Vote<Subject>>();
  private readonly liars = new Set<number>();
  private busy = false;

  constructor(
    private readonly topic: Topic,
    private readonly committee: Committee,
    private readonly rules: PollRules<Subject>,
  ) {}

  add(peer: PeerId, vote: Vote<Subject>): void {
    const from = indexIn(this.committee, peer);
    if (from === 0) return this.topic.context.fault(peer, 'unexpected-message');
    if (this.liars.has(from) || (this.votes.get(from)?.statement.view ?? -1) >= vote.statement.view) return;
    this.votes.set(from, vote);
    this.tryCertify();
  }

  /** By seats. Its signatures are not checked. */
  largestCamp(): { subject: Subject; voters: PeerId[] } | undefined {
    const [first, ...others] = this.largest();
    return (
      first && {
        subject: first[1].subject,
        voters: [first, ...others].map(([from]) => idAt(this.committee, from)),
      }
    );
  }

  /** The highest attempt that F+1 seats have reached, and so an honest member; 0 if there is none. */
  get backed(): number {
    const claims = [...this.votes].map(([from, { statement }]) => ({ from, value: statement.view }));
    return Seating.of(this.committee).weak.highestBacked(claims) ?? 0;
  }

  /** Those whose last vote is for this statement, or for any. */
  voters(statement?: Statement): PeerId[] {
    return idsOf(this.committee).filter((_, place) => {
      const cast = this.votes.get(place + 1)?.statement;
      return (
        cast && (!statement || (cast.view === statement.view && equalBytes(cast.digest, statement.digest)))
      );
    });
  }

  private largest(): [number, Vote<Subject>][] {
    const camps = new Map<string, [number, Vote<Subject>][]>();
    for (const [from, vote] of this.votes) {
      const key = `${vote.statement.view} ${toHex(vote.statement.digest)}`;
      if (!camps.get(key)?.push([from, vote])) camps.set(key, [[from, vote]]);
    }
    const { strong } = Seating.of(this.committee);
    const seatsOf = (camp: [number, Vote<Subject>][]) => strong.weigh(camp.map(([from]) => from));
    return [...camps.values()].reduce((best, camp) => (seatsOf(camp) > seatsOf(best) ? camp : best), []);
  }

  private tryCertify(): void {
    const quorum = Seating.of(this.committee).strong;
    if (this.busy || !quorum.isMetBy(this.votes)) return;
    const camp = this.largest();
    const { subject, statement } = at(camp, 0)[1];
    const votes = quorum.pick(camp.map(([from, { signature }]) => ({ from, bytes: signature })));
    if (!votes || !this.rules.matters(subject)) return;
    votes.sort((left, right) => left.from - right.from);
    this.busy = true;
    this.topic.run(this.committee, { kind: 'certify', statement, votes }, ({ ok, values, culprits }) => {
      this.busy = false;
      if (ok && this.rules.matters(subject)) this.rules.certified(subject, at(values, 0));
      for (const culprit of culprits) {
        this.liars.add(culprit);
        this.votes.delete(culprit);
        this.topic.context.fault(idAt(this.committee, culprit), 'invalid-vote');
      }
      this.tryCertify();
    });
  }
}
