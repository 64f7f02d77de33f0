/** A folder's hand-over machine with its disk, its keystores and its links, all in memory. */
import { ok } from 'node:assert/strict';
import { HandoverMachine } from '../../../dist/beacon/handover/machine.js';
import { BODIES, decodeEnvelope, encodeEnvelope, PARTS } from '../../../dist/beacon/handover/messages.js';
import { decodeMessage, NO_BODY } from '../../../dist/beacon/machine/message.js';
import { archiveOf } from '../../simulator/handover/folder.js';
import { hexOf } from '../../support/script.js';
import { idOf, lineOf, numberOf, resultOf, stepped } from './epochs.js';

export class ScriptedHost {
  disk = new Map();
  epochs = [];
  marker = {};
  /** How often its view was said to have changed. */
  views = 0;
  /** As "number kind". */
  faults = [];

  /** `keystores` says which keys each holds. They advance as soon as the machine allows. */
  constructor(keystores) {
    this.keystores = keystores;
  }

  open({ anchor, ...options }) {
    Object.assign(this, { sent: [], jobs: [], pending: [], held: [], announced: [], restored: false });
    this.maySkip = options.hasRoster;
    this.lines = new Map(this.keystores.map((number) => [lineOf(number), number]));
    /** Our keys that have links, and each peer's open topics. */
    this.linking = [this.keystores[0]];
    this.peers = new Map();
    const { machine, step } = HandoverMachine.open({
      lines: [...this.lines.keys()],
      anchor: anchor.group,
      archive: Object.assign(archiveOf(this.epochs), { at: (epoch) => at(this.epochs, epoch) }),
      stored: this.disk,
      marker: this.marker,
      ...options,
    });
    this.machine = machine;
    this.take(step);
  }

  loseDatabase() {
    return Object.assign(this, { disk: new Map(), epochs: [] });
  }

  /** A copy of these parts of the folder, for `restore`. */
  copy(...parts) {
    return structuredClone(Object.fromEntries(parts.map((part) => [part, this[part]])));
  }

  restore(copy) {
    return Object.assign(this, copy);
  }

  take(step) {
    this.#write(step);
    for (const { from, to, bytes, lease } of step.messages) {
      const letter = { ...decodeEnvelope(bytes), from: numberOf(from), to: numberOf(to), lease };
      this.sent.push({ ...letter, marker: this.marker });
    }
    this.faults.push(...step.faults.map(({ peer, kind }) => `${numberOf(peer)} ${kind}`));
    this.jobs.push(...step.jobs.map(({ job }) => job.kind));
    this.pending.push(...step.jobs);
    if (step.changed) this.#follow(this.machine.view());
    this.hold(...this.held);
    return this;
  }

  /** Jobs of these kinds get no result, until the next call. */
  hold(...kinds) {
    this.held = kinds;
    const place = this.pending.findIndex(({ job }) => !kinds.includes(job.kind));
    if (place < 0) return this;
    const [{ id, job, participant }] = this.pending.splice(place, 1);
    return this.take(this.machine.complete(id, resultOf(participant.committee, participant.self, job)));
  }

  /** The keystore with these keys appears, comes back or is gone. */
  keystoreIs(number, present) {
    const [line = lineOf(number)] = [...this.lines].find(([, first]) => first === number) ?? [];
    this.lines.set(line, number);
    return this.take(this.machine.keystoreIs(line, present));
  }

  /** Our keys that others know, as "number use". */
  get used() {
    return (this.marker.keys ?? []).map(({ voteKey, use }) => `${numberOf(voteKey)} ${use}`);
  }

  get view() {
    return this.machine.view();
  }

  asked(kind) {
    return this.jobs.filter((one) => one === kind).length;
  }

  /** An inner message goes by its own kind. */
  said(kind) {
    const kindOf = (letter) => (letter.kind === 'inner' ? decodeMessage(9, letter.body).kind : letter.kind);
    return this.sent.filter((letter) => kindOf(letter) === kind);
  }

  told(kind) {
    return this.said(kind).map(({ to }) => to);
  }

  /** Whom it has asked for this epoch's group or key. */
  wanted(what, { group }) {
    const body = hexOf(BODIES.want.encode({ what, hash: group.hash }));
    return this.said('want').flatMap((letter) => (hexOf(letter.body) === body ? letter.to : []));
  }

  /** The epochs among these of which the disk holds a `share`, `key` or `group`. */
  stores(what, ...epochs) {
    return epochs.map(({ group }) => this.disk.has(`${what}/${hexOf(group.hash)}`));
  }

  /** On the route of the first of our keys that link. */
  hear(senders, kind, body = NO_BODY, address = { epoch: 0, part: PARTS.shares }) {
    for (const from of this.#others([senders].flat())) {
      const envelope = { ...address, kind, body: typeof body === 'function' ? body(from) : body };
      this.take(this.machine.receive(routeOf(this.linking[0], from), encodeEnvelope(envelope)));
    }
    return this;
  }

  /** A new run of each peer, on a route to each of our keys. */
  meet(peers, epochs) {
    for (const peer of this.#others(peers)) {
      this.peers.set(peer, []);
      for (const own of this.linking) this.take(this.machine.met(routeOf(own, peer)));
    }
    return this.reach(peers, epochs);
  }

  /** The peers say that they know so many epochs, and open these parts of the next. */
  reach(peers, epochs, parts = [PARTS.control, 1, 2, PARTS.decision]) {
    const addresses = [
      ...(epochs > 1 ? [{ epoch: epochs - 1, part: PARTS.shares }] : []),
      ...(epochs > 0 ? parts.map((part) => ({ epoch: epochs, part })) : []),
    ];
    for (const address of addresses) {
      for (const peer of this.#others(peers)) {
        this.peers.get(peer)?.push(address);
        for (const own of this.linking) this.#hearOpen(own, peer, address);
      }
    }
    return this;
  }

  link(peers, isLinked) {
    for (const peer of peers)
      for (const own of this.linking) this.take(this.machine.linked(routeOf(own, peer), isLinked));
    return this;
  }

  #others(numbers) {
    const own = [...this.lines.values()].map(Math.floor);
    return numbers.filter((number) => !own.includes(Math.floor(number)));
  }

  #hearOpen(own, peer, address) {
    const bytes = encodeEnvelope({ ...address, kind: 'open', body: NO_BODY });
    this.take(this.machine.receive(routeOf(own, peer), bytes));
  }

  #write({ epochs, announced, changes, restored = this.restored, marker = this.marker }) {
    for (const epoch of epochs) {
      ok(this.maySkip || epoch.group.epoch <= this.epochs.length, 'only a roster lets epochs be skipped');
      this.epochs[epoch.group.epoch] = epoch;
    }
    for (const { type, name, records } of changes) {
      if (type === 'delete') this.disk.delete(name);
      else this.disk.set(name, [...(this.disk.get(name) ?? []), ...records]);
    }
    this.announced.push(...announced.map(({ identity }) => numberOf(hexOf(identity.voteKey))));
    Object.assign(this, { restored, marker });
  }

  /** Erases what is retired, and links the keys that have begun to speak. */
  #follow({ oldest, speakers }) {
    this.views++;
    this.keystores = [...oldest].flatMap(([line, step]) => {
      if (step === undefined) return [];
      line.forgetBefore(step);
      return [stepped(this.lines.get(line), step)];
    });
    if (speakers.length === 0) return;
    const earlier = this.linking;
    this.linking = speakers.map(({ id }) => numberOf(id));
    for (const own of this.linking.filter((number) => !earlier.includes(number))) {
      for (const [peer, addresses] of this.peers) {
        this.take(this.machine.met(routeOf(own, peer)));
        for (const address of addresses) this.#hearOpen(own, peer, address);
      }
    }
  }
}

export const routeOf = (own, peer) => ({ own: idOf(own), peer: idOf(peer) });

function at(epochs, epoch) {
  ok(epoch >= 0, 'no epoch comes before the first');
  return epochs[epoch];
}
