/**
 * Which checkpoints are young enough to be taken on their word. One from before this run may be from before the operator
 * trusted the source, when a stranger had the only stakes. One from before a hand-over by hand may seat those whom that
 * removed. Both are in doubt until the source has borne them out.
 */
import type { Checkpoint } from './checkpoint.js';
import type { FreshCheckpoint } from './orders.js';

export class Freshness {
  from: FreshCheckpoint | undefined;
  /** The source has been seen to give this checkpoint's committee still, in the present epoch. */
  borneOut: number | undefined;
  /** The last checkpoint at our first look at a contract. */
  private staleUpTo: number | undefined;
  /** The last checkpoint from before a committee made by hand. */
  private overruledUpTo = 0;

  /** In Unix seconds. */
  constructor(private readonly startedAt: number) {}

  observe(lastCheckpoint: number): void {
    this.staleUpTo ??= lastCheckpoint;
  }

  take({ roster, number, time }: Checkpoint): void {
    if (time > this.startedAt && number > (this.staleUpTo ?? 0)) this.from ??= { roster, number };
  }

  overrule(lastCheckpoint: number): void {
    this.overruledUpTo = lastCheckpoint;
  }

  doubts({ number }: Checkpoint): boolean {
    const isOld = number < (this.from?.number ?? Infinity) || number <= this.overruledUpTo;
    return isOld && number !== this.borneOut;
  }
}
