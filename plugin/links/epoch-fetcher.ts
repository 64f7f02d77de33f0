import { Bucket } from '../../beacon/base/bucket.js';
import { messageOf } from '../../beacon/base/errors.js';
import { fetchEpochs } from './epoch-port.js';
import { isForbidden } from './guard.js';
import type { EpochBatch, LinkContext } from './types.js';

/** Asks peer ports for epochs, and tells the operator of those that the guard keeps us from. */
export class EpochFetcher {
  /** At their last fetch. No more than there can be contacts. */
  private readonly forbidden = new Set<string>();
  private readonly lines: Bucket;

  constructor(private readonly context: LinkContext) {
    this.lines = new Bucket(context.limits.logLines, performance);
  }

  async fetch(url: string, from: number, signal: AbortSignal): Promise<EpochBatch | undefined> {
    const { chain, guard } = this.context;
    try {
      const batch = await fetchEpochs(url, chain, from, signal, guard);
      this.forbidden.delete(url);
      return batch;
    } catch (error) {
      if (!isForbidden(error)) throw error;
      if (!this.forbidden.has(url)) this.note(url, error);
      return undefined;
    }
  }

  wasForbidden(url: string | undefined): boolean {
    return url !== undefined && this.forbidden.has(url);
  }

  private note(url: string, error: unknown): void {
    const { limits, logger } = this.context;
    if (this.forbidden.size >= limits.contacts) this.forbidden.clear();
    this.forbidden.add(url);
    if (this.lines.waitMs() > 0) return;
    this.lines.spend(1);
    logger.warn(`cannot ask a peer for epochs: ${messageOf(error)}`);
  }
}
