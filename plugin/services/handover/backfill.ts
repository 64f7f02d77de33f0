/**
 * Fetches the epochs that a validator has skipped, the last first. It needs none of them itself, but followers and
 * sleepers do, and after enough hand-overs nobody else would have them.
 */
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Backoff } from '../../../beacon/base/backoff.js';
import { assert } from '../../../beacon/base/errors.js';
import { type Warning, warningsOf } from '../../../beacon/base/warnings.js';
import { isSuccessor } from '../../../beacon/group/types.js';
import { verifyEarlier } from '../../../beacon/handover/earlier-epoch.js';
import { decodeEpoch } from '../../../beacon/handover/epoch-record.js';
import type { HandoverPhase } from '../../../beacon/handover/types.js';
import { DamageError } from '../../../storage/errors.js';
import { EPOCH_BATCH_BYTES, EPOCHS_PER_BATCH } from '../../links/limits.js';
import { beaconsOf } from '../../node/options.js';
import type { Node } from '../../node/service.js';
import { STALL_MS } from '../../node/warnings.js';
import { recordFrom } from './beacon-epochs.js';
import type { HandoverHost } from './host.js';

/** Between sweeps that bring nothing. */
const RETRY = { firstMs: 1000, longestMs: 60_000, random: Math.random };
const LOOK_INTERVAL_MS = 250;
/** A check cannot be interrupted, and each of these would wait for one at every step. */
const URGENT: readonly (HandoverPhase | undefined)[] = ['sharing', 'endorsing', 'deciding', 'switching'];
/** A hand-over that stalls may wait for a sleeper that needs these epochs. */
const MAX_YIELD_MS = 60_000;

export class Backfill {
  private readonly stopping = new AbortController();
  private running: Promise<void> | undefined;
  private stuckSinceMs: number | undefined;
  private urgentSinceMs: number | undefined;

  constructor(
    private readonly node: Pick<Node, 'database' | 'links' | 'pool' | 'logger' | 'fail' | 'roster'>,
    private readonly host: Pick<HandoverHost, 'view' | 'machine' | 'input'>,
  ) {}

  /** Call it whenever the host's view is another. */
  changed(): void {
    if (this.running || !this.isDue) return;
    this.running = this.run()
      .catch((error: unknown) => {
        if (!this.stopping.signal.aborted) this.node.fail(error);
      })
      .finally(() => {
        this.running = undefined;
      });
  }

  warnings(): Warning[] {
    const isStuck = performance.now() - (this.stuckSinceMs ?? Number.POSITIVE_INFINITY) >= STALL_MS;
    return warningsOf(
      'epochs-missing',
      isStuck &&
        `No peer gives epoch ${this.missing}, so this validator cannot serve epochs 1 to ${this.missing}.`,
    );
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  private get missing(): number {
    return this.node.database.lineage.missing;
  }

  /** A lineage that is ahead of the machine has only its checksums. */
  private get isDue(): boolean {
    const entered = this.host.view.current?.group.epoch ?? 0;
    return !this.stopping.signal.aborted && this.missing > 0 && entered > this.missing;
  }

  private async run(): Promise<void> {
    const backoff = new Backoff(RETRY);
    this.node.logger.info({ missing: this.missing }, 'fetches the earlier epochs');
    while (this.isDue) {
      if (await this.sweep()) backoff.reset();
      else {
        this.stuckSinceMs ??= performance.now();
        await sleep(backoff.nextMs(), undefined, { signal: this.stopping.signal });
      }
    }
    this.stuckSinceMs = undefined;
    if (this.missing === 0) this.node.logger.info('has the whole lineage');
  }

  /** One batch from each peer port, so that none sets the pace or bears the load. True if an epoch has come. */
  private async sweep(): Promise<boolean> {
    const before = this.missing;
    const urls = this.host.view.sources.map(({ url }) => url);
    while (urls.length > 0 && this.isDue) {
      const [url = ''] = urls.splice(randomInt(urls.length), 1);
      await this.take(this.fromPort(url));
    }
    // The members that had them may all have gone, where a follower has not.
    for (const url of this.missing < before ? [] : beaconsOf(this.node.roster))
      await this.take(this.fromBeacon(url));
    return this.missing < before;
  }

  /** Falling records, for as long as they are valid. */
  private async take(records: AsyncIterable<Uint8Array>): Promise<void> {
    const before = this.missing;
    try {
      for await (const record of records) {
        await this.yieldToHandover();
        if (!(await this.keep(record))) break;
        this.stuckSinceMs = undefined;
      }
    } catch (error) {
      // A damaged past epoch stops no validator. `check` reports it.
      if (!(error instanceof DamageError)) throw error;
    }
    if (this.missing < before) this.host.input((machine) => machine.backfilled());
  }

  private async *fromBeacon(url: string): AsyncIterable<Uint8Array> {
    while (this.isDue) {
      const record = await recordFrom(url, this.missing, this.stopping.signal);
      if (!record) return;
      yield record;
    }
  }

  /** A port answers forwards, and ends where its batch is full. So the start is a guess, from the size of the epoch above. */
  private async *fromPort(url: string): AsyncIterable<Uint8Array> {
    const { database, links } = this.node;
    const { signal } = this.stopping;
    const last = this.missing;
    const fitting = Math.ceil(EPOCH_BATCH_BYTES / (database.lineage.recordAt(last + 1)?.length ?? 1));
    for (let span = Math.min(fitting, EPOCHS_PER_BATCH, last); span > 0; span >>= 1) {
      const batch = await links.fetchEpochs(url, last + 1 - span, signal);
      signal.throwIfAborted();
      if (!batch) return;
      if (batch.records.length >= span) return yield* batch.records.slice(0, span).reverse();
    }
  }

  /** False unless it is the last of the missing epochs. */
  private async keep(record: Uint8Array): Promise<boolean> {
    const { database, pool } = this.node;
    const after = database.lineage.at(this.missing + 1)?.group;
    assert(after && isSuccessor(after), 'missing epochs lie below a stored one');
    const offered = decodeEpoch(record);
    const epoch = offered && (await verifyEarlier(after, offered, (job) => pool.run(job, 'backfill')));
    this.stopping.signal.throwIfAborted();
    if (epoch) await database.lineage.put([epoch]);
    return epoch !== undefined;
  }

  private async yieldToHandover(): Promise<void> {
    while (URGENT.includes(this.host.machine.progress()?.phase)) {
      this.urgentSinceMs ??= performance.now();
      if (performance.now() - this.urgentSinceMs >= MAX_YIELD_MS) return;
      await sleep(LOOK_INTERVAL_MS, undefined, { signal: this.stopping.signal });
    }
    this.urgentSinceMs = undefined;
  }
}
