/** The tasks that keep a replica in step with its sources. */

import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import type { BeaconSource } from '../../api/source.js';
import { toHex } from '../../beacon/base/bytes.js';
import type { BeaconError } from '../../beacon/base/errors.js';
import { storageError } from '../../storage/errors.js';
import { contractFields, type NamedContract } from '../node/contracts.js';
import type { MemberApis } from '../node/member-apis.js';
import { logWarnings } from '../node/warnings.js';
import { Archive } from '../services/rounds/archive.js';
import { createJobPool, type JobPool } from '../workers/pool.js';
import { BlockRelay } from './blocks.js';
import { fetchCeremony, loadCeremony } from './ceremony.js';
import { followHead } from './head.js';
import { History } from './history.js';
import { Intake } from './intake.js';
import { HISTORY_TIMEOUT_MS } from './limits.js';
import { Lineage } from './lineage.js';
import type { Replica } from './open.js';
import { watchSpare } from './spares.js';
import { followerWarnings, statusOf } from './status.js';
import { Upstream } from './upstream.js';

export interface SyncOptions {
  readonly logger: Logger;
  /** For the status page to show to developers. */
  readonly contracts?: readonly NamedContract[] | undefined;
  /** Called at the start and after each write. */
  onProgress?(progress: { stored: number; expected: number }): void;
  /** The disk or a worker failed, and syncing has ended. Call `stop`. */
  onError(error: BeaconError): void;
}

export class Sync {
  readonly source: BeaconSource;
  private readonly ended = new AbortController();
  private readonly pool: JobPool;
  private readonly archive: Archive;
  private readonly intake: Intake;
  private readonly blocks: BlockRelay;
  private readonly requested = new Set<number>();
  private readonly tasks = new Set<Promise<unknown>>();
  private readonly lineage: Lineage;
  private readonly history: History;
  /** The given sources, and then the members'. */
  private upstreams: readonly Upstream[];

  constructor(
    private readonly options: SyncOptions,
    private readonly given: readonly Upstream[],
    private readonly replica: Replica,
    private readonly members?: MemberApis,
  ) {
    this.upstreams = given;
    const { info, store, database } = replica;
    const { lineage } = database;
    setMaxListeners(0, this.ended.signal);
    this.pool = createJobPool({ onFailure: this.fail });
    this.lineage = new Lineage(lineage, this.pool, options.logger, this.ended.signal);
    this.archive = new Archive({
      info,
      store,
      logger: options.logger,
      request: (round) => this.request(round),
      onStored: () => this.reportProgress(),
      onError: this.fail,
    });
    this.intake = new Intake(given, this.archive, this.pool, this.ended.signal);
    this.history = new History(store, this.archive, this.intake, this.ended.signal);
    // They share the sockets of past rounds, and leave those half.
    const blocksAtOnce = Math.ceil(replica.maxRequestedRounds / 2);
    this.blocks = new BlockRelay(given, info.publicKey, this.pool, blocksAtOnce, this.ended.signal);
    this.source = {
      status: () => ({
        ...statusOf(this.archive, this.upstreams, this.lineage),
        ...contractFields(options.contracts),
      }),
      group: () => lineage.at(0)?.group,
      transcript: () => lineage.at(0)?.key,
      epochs: () => lineage,
      identities: () => lineage.announced(),
      feed: () => this.archive,
      block: (question, client) => this.blocks.ask(question, client),
    };
  }

  start(): void {
    const { signal } = this.ended;
    // A source logs its own failure, as it happens.
    const warnings = () =>
      followerWarnings(this.archive, this.upstreams, this.lineage).filter(
        ({ code }) => code !== 'source-failing',
      );
    signal.addEventListener('abort', logWarnings(warnings, this.options.logger));
    this.reportProgress();
    this.updateSources();
    this.run(
      followHead(
        () => this.upstreams,
        this.archive,
        this.intake,
        signal,
        (task) => this.run(task),
      ),
    );
    for (const upstream of this.given) this.takeRoundsFrom(upstream);
    this.run(this.followLineage());
  }

  async stop(): Promise<void> {
    this.ended.abort();
    await Promise.all([this.pool.stop(), ...this.tasks]);
    await this.archive.close();
    await this.replica.database.close();
  }

  private takeRoundsFrom(upstream: Upstream): void {
    this.run(this.history.syncFrom(upstream));
    this.run(watchSpare(upstream, this.archive, this.intake, this.ended.signal));
  }

  private takeEpochsFrom(upstream: Upstream): void {
    this.run(this.lineage.syncFrom(upstream, () => this.showCommittee()));
  }

  private showCommittee(): void {
    const newest = this.lineage.epochs.at(-1);
    if (newest) this.members?.see(newest.group);
  }

  private updateSources(): void {
    const { given, members, options } = this;
    if (!members || this.ended.signal.aborted) return;
    const before = this.upstreams.slice(given.length);
    const chainHash = toHex(this.replica.info.hash);
    const present = members.urls.map(
      (url) =>
        before.find((upstream) => upstream.url === url) ??
        new Upstream(url, chainHash, options.logger, members.transportOf(url)),
    );
    for (const upstream of before) upstream.isDropped = !present.includes(upstream);
    this.upstreams = [...given, ...present];
    for (const part of [this.intake, this.blocks]) part.replace(this.upstreams);
    for (const upstream of present.filter((each) => !before.includes(each))) {
      this.takeRoundsFrom(upstream);
      if (this.lineage.epochs.length > 0) this.takeEpochsFrom(upstream);
    }
  }

  private async followLineage(): Promise<void> {
    const { given, members, options } = this;
    const { database } = this.replica;
    const { signal } = this.ended;
    const isNew = database.lineage.length === 0;
    if (isNew) {
      // Only from the given sources: the thread that fetches it has no guard for a stranger's URL.
      const { group, transcript, certificate } =
        (await loadCeremony(database)) ?? (await fetchCeremony(given, database, options.logger, signal));
      await this.lineage.begin({ group, key: { transcript, certificate }, handover: undefined });
    } else this.showCommittee();
    for (const upstream of isNew ? this.upstreams : given) this.takeEpochsFrom(upstream);
    await members?.follow(
      () => this.updateSources(),
      signal,
      (epoch, apiUrls) => this.lineage.relist(epoch, apiUrls),
    );
  }

  private request(round: number): boolean {
    if (this.requested.has(round)) return true;
    if (
      this.requested.size + this.blocks.size >= this.replica.maxRequestedRounds ||
      this.ended.signal.aborted
    )
      return false;
    this.requested.add(round);
    const taken = this.intake.takeFromAny(round, { timeoutMs: HISTORY_TIMEOUT_MS, priority: 'backfill' });
    this.run(taken.finally(() => this.requested.delete(round)));
    return true;
  }

  private reportProgress(): void {
    const stored = this.replica.store.count;
    this.options.onProgress?.({ stored, expected: stored + this.archive.status().missing });
  }

  private run(task: Promise<unknown>): void {
    const tracked = task.catch(this.fail).finally(() => this.tasks.delete(tracked));
    this.tasks.add(tracked);
  }

  private readonly fail = (error: unknown): void => {
    if (this.ended.signal.aborted) return;
    this.ended.abort();
    this.options.onError(storageError(this.replica.database.path, error));
  };
}
