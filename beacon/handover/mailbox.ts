/**
 * Holds each message until its receiver has opened the topic, so that a receiver need keep nothing of an
 * epoch or attempt that it does not know, and yet loses nothing. A new run of a peer gets everything again.
 */
import { NO_BODY } from '../machine/message.js';
import { MAX_CONTACTS, MAX_OPEN_TOPICS } from './limits.js';
import { type Body, encodeEnvelope, PARTS, type TopicAddress } from './messages.js';
import type { Contact, Lease, Letter, PeerId } from './types.js';

/** A link, from one of our keys to one of a peer's. */
export interface Route {
  readonly own: PeerId;
  readonly peer: PeerId;
}

interface Run extends Route {
  isLinked: boolean;
  /** How many epochs it knows: that of the control topic that it opened last. */
  epochs: number;
  readonly opened: Map<string, TopicAddress>;
  /** Each question, with the epoch that it is about. */
  readonly answered: Map<string, number>;
  /** Its last unanswered question of each kind, which may have overtaken the news of its epoch. */
  readonly early: Map<string, Body<'want'>>;
}

type Content = Pick<Letter, 'bytes' | 'lease'>;

function hasLeft(run: Run, epoch: number): boolean {
  return epoch < run.epochs - 1;
}

/** A peer runs only its highest attempt. One that is closed lies below all that stay, and so never opens again. */
function closeEarlierAttempt({ opened }: Run, { epoch, part }: TopicAddress): boolean {
  const parts = [...opened.values()].flatMap((one) => (one.epoch === epoch && one.part > 0 ? one.part : []));
  const lowest = Math.min(...parts);
  return lowest < Math.min(part, PARTS.decision) && opened.delete(keyOf({ epoch, part: lowest }));
}

/** For what needs no topic. */
export const UNGATED: TopicAddress = { epoch: 0, part: PARTS.shares };

export function keyOf({ epoch, part }: TopicAddress): string {
  return `${epoch}/${part}`;
}

export class Mailbox {
  /** By peer, then by our key. */
  private readonly runs = new Map<PeerId, Map<PeerId, Run>>();
  private readonly openings = new Map<string, Content>();
  /** By topic, then by receiver. */
  private readonly logs = new Map<string, Map<PeerId, Letter[]>>();
  private readonly questions = new Map<PeerId, Content[]>();

  constructor(private readonly emit: (letter: Letter) => void) {}

  /** 0 for a peer that has not said. */
  epochsAt(peer: PeerId): number {
    return Math.max(0, ...this.runsOf(peer).map(({ epochs }) => epochs));
  }

  epochsOn(route: Route): number {
    return this.runOn(route)?.epochs ?? 0;
  }

  isLinked(peer: PeerId): boolean {
    return this.runsOf(peer).some(({ isLinked }) => isLinked);
  }

  hasOpened(peer: PeerId, address: TopicAddress): boolean {
    return this.runsOf(peer).some(({ opened }) => opened.has(keyOf(address)));
  }

  /** Those who have said that they know at least so many epochs. */
  peersWith(epochs: number): PeerId[] {
    return [...this.runs.keys()].filter((peer) => this.epochsAt(peer) >= epochs);
  }

  routes(): Route[] {
    return [...this.runs.values()].flatMap((runs) => [...runs.values()]);
  }

  met({ own, peer }: Route): void {
    const run = {
      own,
      peer,
      isLinked: true,
      epochs: 0,
      opened: new Map(),
      answered: new Map(),
      early: new Map(),
    };
    this.runs.set(peer, (this.runs.get(peer) ?? new Map<PeerId, Run>()).set(own, run));
    for (const content of [...this.openings.values(), ...(this.questions.get(peer) ?? [])])
      this.send(run, content);
  }

  linked(route: Route, isLinked: boolean): void {
    const run = this.runOn(route);
    if (run) run.isLinked = isLinked;
  }

  /** For keys of ours whose links have ended for good. */
  forgetKey(own: PeerId): void {
    for (const [peer, runs] of this.runs) {
      runs.delete(own);
      if (runs.size === 0) this.runs.delete(peer);
    }
  }

  /** Only when there are many: a contact that is dropped and soon taken up again may keep its link, and its run. */
  forgetAllBut(contactsNow: () => readonly Contact[]): void {
    if (this.runs.size <= 2 * MAX_CONTACTS) return;
    const contacts = new Set(contactsNow().map(({ id }) => id));
    for (const peer of this.runs.keys()) if (!contacts.has(peer)) this.runs.delete(peer);
  }

  open(address: TopicAddress, lease: Lease): void {
    const opening = { bytes: encodeEnvelope({ ...address, kind: 'open', body: NO_BODY }), lease };
    this.openings.set(keyOf(address), opening);
    for (const route of this.routes()) this.send(route, opening);
  }

  /** False if it tells nothing new. */
  opened(route: Route, address: TopicAddress): boolean {
    const run = this.runOn(route);
    const key = keyOf(address);
    if (!run || run.opened.has(key) || hasLeft(run, address.epoch)) return false;
    if (address.part === PARTS.control && address.epoch > run.epochs) {
      run.epochs = address.epoch;
      for (const [old, { epoch }] of run.opened) if (hasLeft(run, epoch)) run.opened.delete(old);
      for (const [old, epoch] of run.answered) if (hasLeft(run, epoch)) run.answered.delete(old);
    } else if (run.opened.size >= MAX_OPEN_TOPICS && !closeEarlierAttempt(run, address)) return false;
    run.opened.set(key, { epoch: address.epoch, part: address.part });
    for (const letter of this.logs.get(key)?.get(run.peer) ?? [])
      if (letter.from === run.own) this.emit(letter);
    return true;
  }

  post(address: TopicAddress, letter: Letter): void {
    const key = keyOf(address);
    const log = this.logs.get(key) ?? new Map<PeerId, Letter[]>();
    this.logs.set(key, log);
    append(log, letter.to, letter);
    if (this.runs.get(letter.to)?.get(letter.from)?.opened.has(key)) this.emit(letter);
  }

  /** On every route to the peer, since we cannot know which of our keys it will go on admitting. */
  ask(peer: PeerId, bytes: Uint8Array, lease: Lease): void {
    append(this.questions, peer, { bytes, lease });
    for (const run of this.runsOf(peer)) this.send(run, { bytes, lease });
  }

  /** Answers each question of a peer's run once. Neither matters after the peer has left that epoch. */
  answer(route: Route, epoch: number, question: string, compose: () => Uint8Array | undefined): void {
    const run = this.runOn(route);
    if (!run || hasLeft(run, epoch) || run.answered.has(question)) return;
    const bytes = compose();
    if (bytes === undefined) return;
    run.answered.set(question, epoch);
    const lease = {
      get expired() {
        return hasLeft(run, epoch);
      },
    };
    this.send(run, { bytes, lease });
  }

  defer(route: Route, want: Body<'want'>): void {
    this.runOn(route)?.early.set(want.what, want);
  }

  takeDeferred(route: Route): Body<'want'>[] {
    const early = this.runOn(route)?.early;
    const wants = [...(early?.values() ?? [])];
    early?.clear();
    return wants;
  }

  dropExpired(): void {
    for (const [key, { lease }] of this.openings) if (lease.expired) this.openings.delete(key);
    dropExpiredFrom(this.questions);
    for (const [key, log] of this.logs) {
      dropExpiredFrom(log);
      if (log.size === 0) this.logs.delete(key);
    }
  }

  private runsOf(peer: PeerId): Run[] {
    return [...(this.runs.get(peer)?.values() ?? [])];
  }

  private runOn({ own, peer }: Route): Run | undefined {
    return this.runs.get(peer)?.get(own);
  }

  private send({ own, peer }: Route, content: Content): void {
    if (!content.lease.expired) this.emit({ ...content, from: own, to: peer });
  }
}

function append<Item>(lists: Map<PeerId, Item[]>, peer: PeerId, item: Item): void {
  if (!lists.get(peer)?.push(item)) lists.set(peer, [item]);
}

function dropExpiredFrom<Item extends Content>(lists: Map<PeerId, Item[]>): void {
  for (const [peer, items] of lists) {
    const live = items.filter(({ lease }) => !lease.expired);
    if (live.length > 0) lists.set(peer, live);
    else lists.delete(peer);
  }
}
