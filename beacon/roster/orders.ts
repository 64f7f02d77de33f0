/** What the roster's machine tells the hand-over's, and what it sees of that one. Vote keys are in hex. */
import type { RosterId } from '../base/committee.js';
import type { Group, Identity, Successor } from '../group/types.js';

/** A checkpoint that was made after this run began, and so were all later ones of its roster. */
export interface FreshCheckpoint {
  readonly roster: RosterId;
  readonly number: number;
}

export interface RosterOrders {
  /** The epoch that they were worked out for; undefined before the first. */
  readonly epoch: number | undefined;
  /** Made here from a final checkpoint, so its proofs and public shares need no second check. */
  readonly approve?: Successor | undefined;
  /** It seats a candidate's keys, which link from now on. */
  readonly expect?: Successor | undefined;
  /** Anyone's keys that a successor may still list. Undefined while that could be any. */
  readonly seatable: readonly string[] | undefined;
  readonly addresses: readonly Pick<Identity, 'name' | 'url' | 'apiUrl' | 'linkKey'>[];
  readonly freshFrom: FreshCheckpoint | undefined;
  /** The newest checkpoint's attempt, if it wants no hand-over; otherwise 0. */
  readonly idleAt: number;
  /** Set while there may be epochs that no link would bring. It changes with the reason. */
  readonly news: string | undefined;
}

export interface RosterView<Key> {
  /** Undefined while our own files show a later one. */
  readonly current: { readonly group: Group } | undefined;
  /** Our vote key in its committee. */
  readonly member: string | undefined;
  /** That, or else the oldest that the keystores give. */
  readonly present: string | undefined;
  /** The highest attempt, or 0. */
  readonly certified: number;
  /** The highest that F+1 seats have approved or passed, or 0. The faulty could certify no higher one. */
  readonly backed: number;
  readonly approved: { readonly attempt: number; readonly hash: Uint8Array } | undefined;
  readonly isDecided: boolean;
  /** The attempts whose transcript or share we must keep, since they may still win. */
  readonly kept: number;
  readonly sitsOut: boolean;
  /** Our vote keys that have been given out, and that no successor has listed. */
  readonly announced: readonly string[];
  /** Ours, by vote key. A spent one has been dealt to, and the present committee lacks it. */
  ownAmong(voteKeys: readonly string[]): Map<string, { readonly key: Key; readonly isSpent: boolean }>;
}
