/**
 * Where we may deal and vote. The database and the marker both say how far we have taken part in the making of the
 * next epoch. What the marker says and the database does not, we have forgotten, and sit out.
 */

import * as P from 'micro-packed';
import { MAX_ATTEMPT } from '../base/committee.js';
import { type Warning, warningsOf } from '../base/warnings.js';
import { checkpointOf, lastCheckpointOf } from '../group/roster-origin.js';
import type { Group } from '../group/types.js';
import type { FreshCheckpoint } from '../roster/orders.js';
import type { HandoverContext } from './context.js';
import { LISTS } from './lists.js';
import { NEVER, precedes, sitsOutText } from './restored.js';
import type { Joined, Rejoining } from './types.js';

export const joinedCodec = P.struct({ attempt: P.U16BE, decision: P.bool });

/** All that a marker of version 1 says is that we took part. */
export const JOINED_ANYWHERE: Joined = { attempt: MAX_ATTEMPT + 1, decision: true };
const NOWHERE: Joined = { attempt: 0, decision: false };

export class Participation {
  /** No earlier run can have seen it. */
  freshFrom: FreshCheckpoint | undefined;

  constructor(
    private readonly context: HandoverContext,
    private from: Rejoining,
  ) {}

  /** Whether we sit out every hand-over to come. */
  get isRestored(): boolean {
    return this.from.epoch === NEVER.epoch;
  }

  /** Whether the committee may be older than this run. */
  mayPredate(group: Group): boolean {
    const { freshFrom } = this;
    return !freshFrom || lastCheckpointOf(group, freshFrom.roster) < freshFrom.number;
  }

  /** No earlier run has known a committee that is younger than this run, and so none has voted on its successor. */
  rejoinAfter(present: Group): void {
    if (!this.isRestored || checkpointOf(present) === undefined || this.mayPredate(present)) return;
    this.from = { epoch: present.epoch + 1, attempt: 1 };
    this.context.step.rejoined = this.from;
    this.context.changed();
  }

  /** What such a marker does not say, a database that has been there throughout can, or else the operator. */
  begin(epoch: number): void {
    const { context, from } = this;
    const { joined } = context.marker;
    if (joined?.epoch !== epoch || joined.attempt !== JOINED_ANYWHERE.attempt) return;
    if (context.get(LISTS.joined)) context.mark({ joined: { epoch, ...this.remembered } });
    else if (from.epoch === epoch && from.attempt > 1)
      context.mark({ joined: { epoch, attempt: from.attempt - 1, decision: false } });
  }

  mayApprove(epoch: number, attempt: number): boolean {
    return !precedes({ epoch, attempt }, this.from);
  }

  mayJoin(epoch: number, attempt: number): boolean {
    const marked = this.markedIn(epoch).attempt;
    const remembers = attempt > marked || (attempt === marked && attempt === this.remembered.attempt);
    return remembers && this.mayApprove(epoch, attempt);
  }

  mayDecide(epoch: number): boolean {
    const remembers = !this.markedIn(epoch).decision || (this.remembered.decision && this.isNext(epoch));
    return remembers && epoch >= this.from.epoch;
  }

  /** Comes before any dealing or vote, in the database and then in the marker. */
  join(epoch: number, part: Partial<Joined>): void {
    const { context, remembered } = this;
    const marked = this.markedIn(epoch);
    const adds = ({ attempt, decision }: Joined) =>
      (part.attempt ?? 0) > attempt || (part.decision && !decision);
    if (adds(remembered)) context.put(LISTS.joined, joinedCodec.encode({ ...remembered, ...part }));
    if (adds(marked)) context.mark({ joined: { ...marked, ...part, epoch } });
  }

  /** Our keys have reached this epoch without our marker, and may have voted in any hand-over. */
  restoredIn(epoch: number): void {
    if (epoch <= this.from.epoch) return;
    this.from = NEVER;
    this.context.step.restored = true;
    this.context.changed();
  }

  warnings(epoch: number): Warning[] {
    if (epoch < this.from.epoch) return warningsOf('restored', sitsOutText(epoch));
    if (this.context.marker.joined?.epoch !== epoch) return [];
    const { attempt } = this.markedIn(epoch);
    const lost = 'This validator took part in the present hand-over and has lost its database.';
    if (attempt === JOINED_ANYWHERE.attempt)
      return warningsOf(
        'votes-forgotten',
        `${lost} Its record does not say how far, so it sits out every attempt. See \`adkg-beacon rejoin\`.`,
      );
    const forgotten = [
      ...(attempt > this.remembered.attempt ? [`attempt ${attempt}`] : []),
      ...(this.mayDecide(epoch) ? [] : ['the decision']),
    ];
    if (forgotten.length === 0) return [];
    return warningsOf(
      'votes-forgotten',
      `${lost} It sits out ${forgotten.join(' and ')}, and takes part in later attempts.`,
    );
  }

  private get remembered(): Joined {
    const stored = this.context.get(LISTS.joined);
    return stored ? joinedCodec.decode(stored) : NOWHERE;
  }

  /** An old copy of the database may be in the middle of a hand-over that the marker has left behind. */
  private isNext(epoch: number): boolean {
    return (this.context.marker.entered?.epoch ?? 0) < epoch;
  }

  private markedIn(epoch: number): Joined {
    const { joined } = this.context.marker;
    if (!this.isNext(epoch)) return JOINED_ANYWHERE;
    return joined?.epoch === epoch ? joined : NOWHERE;
  }
}
