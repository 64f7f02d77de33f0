/**
 * Carries out the steps of a durable state machine, so that no message leaves before what determined it is on disk.
 * All steps of one turn, or that come during a write, share the next write, and their messages share bundles.
 */
import { setImmediate } from 'node:timers/promises';
import type { Member } from '../../beacon/base/committee.js';
import type { JobResult } from '../../beacon/base/job-result.js';
import type { Route } from '../../beacon/handover/mailbox.js';
import type { Letter, PeerId } from '../../beacon/handover/types.js';
import type { Job } from '../../beacon/machine/jobs.js';
import type { Channel } from '../links/types.js';
import { Bundling, type MessageStart } from './bundling.js';
import type { Node } from './service.js';

/** Records wait in memory until a message depends on them, or until they are this large. */
const MAX_UNWRITTEN_BYTES = 1 << 20;

/**
 * Each commit costs a frame for every receiver. So where commits have to wait for the disk or the CPU, the next is
 * put off for a multiple of the usual wait, which grows with the receivers. It is never put off for input.
 */
const REST = { freeReceivers: 8, receiversPerWait: 4, maxWaits: 16, maxWaitMs: 500 };
/** Single waits vary tenfold, and whoever drew a short one would send many small bundles. */
const WEIGHT_OF_LAST_WAIT = 1 / 4;

/** What one step asks of the host. */
export interface Effects<Write> {
  readonly write: Write | undefined;
  readonly writeBytes: number;
  /** Its write is due even if no message depends on it. */
  readonly isUrgent: boolean;
  readonly letters: readonly Letter[];
  /** They start at once. */
  readonly jobs: readonly {
    readonly job: Job;
    readonly member: Member;
    complete(result: JobResult): Effects<Write>;
  }[];
  readonly faults: readonly { readonly peer: PeerId; readonly kind: string }[];
}

export interface HostOptions<Write> extends Pick<Node, 'pool' | 'blame' | 'fail'> {
  readonly channel: Pick<Channel, 'send'>;
  readonly messageStart: MessageStart;
  /** Resolves once they are synced. */
  write(writes: Write[]): Promise<void>;
  /** They are on disk, and their steps' messages have left. There may be none. */
  onCommitted(writes: Write[]): void;
}

interface Batch<Write> {
  readonly writes: Write[];
  letters: Letter[];
  bytes: number;
  isDue: boolean;
  /** It does not wait for a rest to end. */
  isUrgent: boolean;
}

function emptyBatch<Write>(): Batch<Write> {
  return { writes: [], letters: [], bytes: 0, isDue: false, isUrgent: false };
}

/** A clock that stands still while this process works: its own work makes large batches without a rest. */
function unworkedMs(): number {
  const { user, system } = process.cpuUsage();
  return performance.now() - (user + system) / 1000;
}

/** It calls `fail` at most once, and nothing leaves after that. */
export class MachineHost<Write> {
  private waiting = emptyBatch<Write>();
  private writing: Batch<Write> | undefined;
  private committing: Promise<void> | undefined;
  private resting: NodeJS.Timeout | undefined;
  private usualWaitMs = 0;
  private stopped = false;
  private readonly bundling: Bundling;

  constructor(private readonly options: HostOptions<Write>) {
    this.bundling = new Bundling(options.messageStart);
  }

  input(takeStep: () => Effects<Write>): void {
    if (this.stopped) return;
    try {
      this.add(takeStep());
    } catch (error) {
      this.fail(error);
    }
  }

  /** For when a new run of the peer is met, which must not get what was meant for the last. */
  dropLetters({ own, peer }: Route): void {
    for (const batch of [this.writing, this.waiting]) {
      if (batch) batch.letters = batch.letters.filter(({ from, to }) => from !== own || to !== peer);
    }
  }

  /** Resolves once every step so far is on disk and its messages have left, or that has failed. */
  async flush(): Promise<void> {
    if (this.writing) await this.committing;
    await this.commitSoon();
  }

  /** Waits for the write in progress. What is not yet written is dropped, as in a crash. */
  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.resting);
    await this.committing;
  }

  private add({ write, writeBytes, isUrgent, letters, jobs, faults }: Effects<Write>): void {
    const { pool, blame } = this.options;
    const batch = this.waiting;
    if (write !== undefined) batch.writes.push(write);
    for (const letter of letters) batch.letters.push(letter);
    batch.bytes += writeBytes;
    batch.isUrgent ||= isUrgent || batch.bytes >= MAX_UNWRITTEN_BYTES;
    batch.isDue ||= batch.isUrgent || letters.length > 0;
    for (const { job, member, complete } of jobs) {
      pool.run(job, 'ceremony', member).then((result) => this.input(() => complete(result)), this.fail);
    }
    for (const { peer, kind } of faults) blame(peer, kind);
    this.commitIfDue();
  }

  private commitIfDue(): void {
    const { isDue, isUrgent } = this.waiting;
    if (!this.stopped && (this.resting ? isUrgent : isDue)) void this.commitSoon();
  }

  private commitSoon(): Promise<void> {
    this.committing ??= this.commit();
    return this.committing;
  }

  private async commit(): Promise<void> {
    this.endRest();
    const startedMs = unworkedMs();
    await setImmediate();
    const batch = this.waiting;
    this.waiting = emptyBatch();
    this.writing = batch;
    try {
      if (!this.stopped && batch.writes.length > 0) await this.options.write(batch.writes);
      if (!this.stopped) this.release(batch);
    } catch (error) {
      this.fail(error);
    }
    this.writing = undefined;
    this.committing = undefined;
    if (!this.stopped) this.rest(unworkedMs() - startedMs, batch);
    this.commitIfDue();
  }

  private rest(waitedMs: number, { letters }: Batch<Write>): void {
    // Other threads' work can make a wait look negative.
    const boundedMs = Math.max(0, Math.min(REST.maxWaitMs, waitedMs));
    this.usualWaitMs += WEIGHT_OF_LAST_WAIT * (boundedMs - this.usualWaitMs);
    const receivers = new Set(letters.map(({ to }) => to)).size;
    const waits = Math.floor((receivers - REST.freeReceivers) / REST.receiversPerWait);
    const restMs = Math.min(REST.maxWaits, waits) * this.usualWaitMs;
    if (restMs < 1) return;
    this.resting = setTimeout(() => {
      this.endRest();
      this.commitIfDue();
    }, restMs);
  }

  private endRest(): void {
    clearTimeout(this.resting);
    this.resting = undefined;
  }

  private release({ letters, writes }: Batch<Write>): void {
    const { channel, onCommitted } = this.options;
    for (const { from, to, bytes, lease } of this.bundling.pack(letters))
      channel.send({ own: from, peer: to }, bytes, lease);
    onCommitted(writes);
  }

  private readonly fail = (error: unknown): void => {
    if (this.stopped) return;
    this.stopped = true;
    this.options.fail(error);
  };
}
