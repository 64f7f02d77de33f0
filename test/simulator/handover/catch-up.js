/** What plugin/services/handover/catch-up.ts does. It looks when a peer port may have news, so that a run can fall quiet. */
import { encodeEpoch } from '../../../dist/beacon/handover/epoch-record.js';

const encoded = new WeakMap();

/** A port's budget may cut a batch short. */
export function recordsFrom(lineage, from, random) {
  const batch = lineage.slice(from, from + random.pick([1, 16]));
  const hole = batch.findIndex((epoch) => !epoch);
  return batch.slice(0, hole < 0 ? undefined : hole).map((epoch) => {
    if (!encoded.has(epoch)) encoded.set(epoch, encodeEpoch(epoch));
    return encoded.get(epoch);
  });
}

/** Of one run of a node. */
export class CatchUp {
  #isBusy = false;
  #hasNews = false;
  #hasReplayed = false;

  constructor(node) {
    this.node = node;
    this.world = node.world;
    this.run = node.run;
  }

  look() {
    this.#hasNews = true;
    if (this.#isBusy) return;
    this.#isBusy = true;
    this.#drive(this.#run());
  }

  /** A task yields a time to wait, or records to offer. For those it gets whether they brought us further. */
  #drive(task, answer) {
    const { node, world } = this;
    if (node.run !== this.run) return;
    const { value, done } = task.next(answer);
    if (done) return;
    if (typeof value === 'number') return world.soon(() => this.#drive(task), value);
    const before = node.count;
    node.input((machine) =>
      machine.offer(value, (valid) =>
        node.flush(() => {
          if (!valid) world.reached.add('falseOffer');
          if (node.count > Math.max(1, before)) world.reached.add('caughtUp');
          this.#drive(task, valid && node.count > before);
        }),
      ),
    );
  }

  *#run() {
    const { node, world } = this;
    while (this.#hasNews) {
      yield 30;
      this.#hasNews = false;
      const { lineage } = node.folder;
      while (!this.#hasReplayed && lineage.length > Math.max(1, node.count))
        if (!(yield recordsFrom(lineage, node.view.wanted ?? 0, world.random))) break;
      this.#hasReplayed = true;
      const { isBehind, isRetiring, news } = node.view;
      if (isBehind || isRetiring || news || this.#highestClaim() >= Math.max(1, node.count))
        yield* this.#sweep();
      yield* this.#backfill();
    }
    this.#isBusy = false;
  }

  /** As plugin/services/handover/backfill.ts, without its checks, which let only the true epoch in. */
  *#backfill() {
    const { node, world } = this;
    const { lineage } = node.folder;
    const last = lineage.findLastIndex((epoch) => !epoch);
    if (last < 0) return;
    world.reached.add('skipped');
    this.#hasNews = true;
    yield world.random.pick([1, 300]);
    lineage[last] ??= world.epochs[last];
    node.input((machine) => machine.backfilled());
  }

  /** Whoever refuses a dial names its epoch. */
  #highestClaim() {
    const { node, world } = this;
    const refusing = [...node.linkKeys].flatMap(([own, contacts]) =>
      [...contacts].flatMap(([peer, url]) => (url && !world.network.connects(own, peer) ? [url] : [])),
    );
    return Math.max(0, ...refusing.map((url) => (world.portAt(url, node)?.count ?? 0) - 1));
  }

  *#sweep() {
    const { node, world } = this;
    const { sources } = node.view;
    const claims = new Map();
    for (const { url } of world.random.sample(sources, sources.length)) {
      yield 1;
      const claimed = world.portAt(url, node)?.count;
      if (claimed !== undefined) claims.set(url, claimed);
      while (node.count < claimed) {
        const records = world.portAt(url, node)?.recordsFrom(node.view.wanted);
        if (!records?.length || !(yield records)) break;
      }
    }
    const { count, view } = node;
    const ahead = view.sources
      .filter(({ url }) => claims.get(url) > count)
      .map(({ id }) => world.ownerOf(id));
    const group = view.current?.group;
    const peers = view.sources.filter(({ url }) => claims.get(url) === count).map(({ id }) => id);
    if (!group || world.seatsIn(group, new Set(ahead.filter(Boolean))) <= world.faultyAtMost(group))
      node.input((machine) => machine.upToDate(count, peers));
  }
}
