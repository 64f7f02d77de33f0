/**
 * Step 4 of the ratchet. After a switch no old link key answers, so a validator that is behind asks the peer ports
 * that it knows for the epochs that it lacks. The machine verifies them, and it links as the member that it now is.
 */

import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Backoff } from '../../../beacon/base/backoff.js';
import { oneAtATime } from '../../../beacon/base/one-at-a-time.js';
import { holdsAnHonestOne } from '../../../beacon/handover/addresses.js';
import type { HandoverView } from '../../../beacon/handover/types.js';
import { batchOf, NO_EPOCHS } from '../../links/epoch-port.js';
import { beaconsOf } from '../../node/options.js';
import type { Node } from '../../node/service.js';
import { followBeacons } from './beacon-epochs.js';
import type { HandoverHost } from './host.js';

const LOOK_INTERVAL_MS = 250;
/** Between sweeps that bring nothing. A peer that lies about its epoch gets no more than this out of us. */
const RETRY = { firstMs: 1000, longestMs: 15_000, random: Math.random };
/** Acknowledgements over the links come well within this, and make a sweep needless. */
const RETIRING_LOOKS = 8;
/** Sockets, which come out of those set aside for links that are down meanwhile. */
const SOURCES_AT_ONCE = 16;

type Source = HandoverView['sources'][number];

export class CatchUp {
  /** A sweep is bringing epochs. */
  isGaining = false;
  /** The last sweep brought none. */
  isStuck = false;
  private readonly stopping = new AbortController();
  private running: Promise<unknown> | undefined;
  /** Sources take turns, so that each epoch is fetched and verified once. */
  private readonly inTurn = oneAtATime();
  /** The machine takes one batch at a time, and the beacons wait for no slow source. */
  private readonly inOrder = oneAtATime();

  constructor(
    private readonly node: Node,
    private readonly host: HandoverHost,
  ) {}

  start(): void {
    const { host, node } = this;
    const { signal } = this.stopping;
    if (signal.aborted) return;
    // Past the default of ten listeners, Node would print a warning into the log.
    setMaxListeners(2 * SOURCES_AT_ONCE, signal);
    const offer = (record: Uint8Array) => this.offer([record]);
    const loops = [this.run(), followBeacons(beaconsOf(node.roster), { host, offer, signal })];
    this.running = Promise.all(
      loops.map((loop) => loop.catch((error: unknown) => signal.aborted || node.fail(error))),
    );
  }

  /** Stop the host too, or a check in progress never ends. */
  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  private get count(): number {
    return (this.host.view.current?.group.epoch ?? -1) + 1;
  }

  private async run(): Promise<void> {
    const { host, node } = this;
    const backoff = new Backoff(RETRY);
    await this.replayOwn();
    for (let retiringLooks = 0; ; ) {
      retiringLooks = host.view.isRetiring ? retiringLooks + 1 : 0;
      const count = this.count;
      const { news } = host.view;
      const isDue =
        host.view.isBehind ||
        news !== undefined ||
        node.links.highestClaim() >= Math.max(1, count) ||
        retiringLooks > RETIRING_LOOKS;
      if (isDue) await this.sweep();
      this.isGaining = false;
      this.isStuck = isDue && this.count === count;
      if (!this.isStuck) backoff.reset();
      await this.pause(this.isStuck ? backoff.nextMs() : 0, news);
      if (host.view.news !== news) backoff.reset();
    }
  }

  /** What is new in a roster ends it early: a hand-over may be waiting for us. */
  private async pause(ms: number, news: string | undefined): Promise<void> {
    const endMs = performance.now() + ms;
    do await sleep(LOOK_INTERVAL_MS, undefined, { signal: this.stopping.signal });
    while (performance.now() < endMs && this.host.view.news === news);
  }

  /** The lineage has outlasted the sealed lists. Nothing vouches for it, so it is verified like a stranger's. */
  private async replayOwn(): Promise<void> {
    const { lineage } = this.node.database;
    const offerOwn = () => this.offer(batchOf(lineage, this.host.view.wanted));
    while (lineage.length > Math.max(1, this.count) && (await offerOwn()));
  }

  private async sweep(): Promise<void> {
    const { host } = this;
    const counts = new Map<Source, number>();
    const queue = host.view.sources.values();
    const work = async () => {
      for (const source of queue) {
        const count = await this.drain(source);
        if (count !== undefined) counts.set(source, count);
      }
    };
    await Promise.all(Array.from({ length: SOURCES_AT_ONCE }, work));
    const count = this.count;
    const sourcesWith = (fits: (claimed: number) => boolean) => {
      const urls = [...counts].flatMap(([{ url }, claimed]) => (fits(claimed) ? [url] : []));
      return host.view.sources.filter(({ url }) => urls.includes(url)).map(({ id }) => id);
    };
    const ahead = sourcesWith((claimed) => claimed > count);
    // A source that was asked early in a long sweep may have said more than we had then, and no more than we have now.
    const abreast = sourcesWith((claimed) => claimed === count);
    const group = host.view.current?.group;
    if (group && holdsAnHonestOne(group, ahead)) return;
    host.input((machine) => machine.upToDate(count, abreast));
  }

  /** Gives how many epochs the source says that it has. */
  private async drain({ name, url }: Source): Promise<number | undefined> {
    const { links, logger } = this.node;
    const { signal } = this.stopping;
    const claimed = (await links.fetchEpochs(url, NO_EPOCHS, signal))?.count;
    const fetchNext = async () => {
      const from = this.host.view.wanted;
      const records =
        from < (claimed ?? 0) ? (await links.fetchEpochs(url, from, signal))?.records : undefined;
      if (!records?.length) return false;
      if (await this.offer(records)) return true;
      logger.debug({ peer_name: name, epoch: this.count }, 'a peer port gave no valid record of an epoch');
      return false;
    };
    while (this.count < (claimed ?? 0) && (await this.inTurn(fetchNext)));
    signal.throwIfAborted();
    return claimed;
  }

  /** True if they were valid, and brought us further. */
  private async offer(records: readonly Uint8Array[]): Promise<boolean> {
    const before = this.count;
    const valid = await this.inOrder(() =>
      this.host.ask<boolean>((machine, then) => machine.offer(records, then)),
    );
    this.isGaining ||= this.count > before;
    return valid && this.count > before;
  }
}
