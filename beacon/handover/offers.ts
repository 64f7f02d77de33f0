/**
 * Epochs that the host has fetched without a link, from anyone. Each is verified against the one before, except the one to
 * start from, whose hash is pinned.
 */
import { equalBytes } from '../base/bytes.js';
import { successorProblem } from '../group/successor.js';
import { firstHashOf, type Group } from '../group/types.js';
import type { Job } from '../machine/jobs.js';
import type { EpochChain } from './chain.js';
import { checkedEpoch, checkOfEpoch, checkOfKnownEpoch, skipsTo } from './epoch-check.js';
import { decodeEpoch } from './epoch-record.js';
import { isPinnedOut, type Parts } from './transition.js';
import type { Epoch } from './types.js';

export class Offers {
  private readonly verified: Epoch[] = [];

  /** After the first epoch, those before `start` are skipped. */
  constructor(
    private readonly parts: Parts,
    private readonly chain: EpochChain,
    private readonly anchor: Group,
    private readonly start: number,
  ) {}

  /** To fetch the same epochs over the links meanwhile would double the work. */
  get areAhead(): boolean {
    return this.verified.length > 0;
  }

  /** The epoch to fetch next. */
  get wanted(): number {
    const { count } = this.chain;
    return count === 0 ? 0 : Math.max(count, this.start);
  }

  /** One batch at a time. Its valid beginning is entered at once, and `then` hears whether that was all of it. */
  take(records: readonly Uint8Array[], then: (valid: boolean) => void): void {
    const { context } = this.parts;
    const [record, ...rest] = records;
    const offered = record && decodeEpoch(record);
    if (!offered) return this.finish(record === undefined, then);
    const number = offered.group.epoch;
    const before = this.verified.at(-1) ?? this.chain.current;
    if (before && number <= before.group.epoch) return this.take(rest, then);
    if (number > 0 && number < this.start) return this.finish(true, then);
    const job = this.checkOf(before, offered);
    if (!job) return this.finish(false, then);
    context.run({ expired: false }, context.participantIn(this.anchor), job, (result) => {
      const epoch = checkedEpoch(offered, result);
      if (!epoch || !this.isOurs(epoch)) return this.finish(false, then);
      this.verified.push(epoch);
      this.take(rest, then);
    });
  }

  private checkOf(before: Epoch | undefined, offered: Epoch): Job | undefined {
    if (!before || !skipsTo(before, offered)) return checkOfEpoch(before, offered);
    const pin = this.parts.pins.get(this.start);
    return pin && checkOfKnownEpoch(pin, offered, this.anchor);
  }

  private isOurs({ group, key: { publicKey } }: Epoch): boolean {
    const { anchor } = this;
    const isOfChain =
      equalBytes(firstHashOf(group), firstHashOf(anchor)) &&
      equalBytes(publicKey, anchor.succession?.publicKey ?? publicKey);
    return isOfChain && !isPinnedOut(this.parts, group.epoch, group.hash);
  }

  private finish(valid: boolean, then: (valid: boolean) => void): void {
    const { current, count } = this.chain;
    // The links or the ceremony may have brought some while the first was being checked.
    const epochs = this.verified.splice(0).filter(({ group }) => group.epoch >= count);
    const [next] = epochs;
    if (next && (!current || this.leadsTo(current, next))) this.chain.enter(epochs);
    this.parts.context.dirty = true;
    then(valid);
  }

  private leadsTo(current: Epoch, next: Epoch): boolean {
    const { group, key } = current;
    if (skipsTo(current, next)) return equalBytes(key.publicKey, next.key.publicKey);
    return !successorProblem(group, key.publicKey, next.group);
  }
}
