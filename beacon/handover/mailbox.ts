/**
 * Holds each message until its receiver has opened the topic, so that a receiver need keep nothing of an
 * epoch or attempt that it does not know, and yet loses nothing. A new run of a peer gets everything again.
 */
import { NO_BODY } from '../machine/message.js';
import { MAX_CONTACTS, MAX_OPEN_TOPICS } from './limits.js';
import { type Address, encodeEnvelope, PARTS } from './messages.js';
import type { Contact, HandoverStep, Lease, PeerId } from './types.js';

export type Letter = HandoverStep['messages'][number];

interface Run {
  /** How many epochs it knows: that of the control topic that it opened last. */
  epochs: number;
  readonly opened: Map<string, Address>;
  /** Each question, with the epoch that it is about. */
  readonly answered: Map<string, number>;
}

function hasLeft(run: Run, epoch: number): boolean {
  return epoch < run.epochs - 1;
}

/** For what needs no announcement. */
export const UNGATED: Address = { epoch: 0, part: PARTS.shares };

export function keyOf({ epoch, part }: Address): string {
  return `${epoch}/${part}`;
}

export class Mailbox {
  private readonly runs = new Map<PeerId, Run>();
  private readonly announcements = new Map<string, Omit<Letter, 'to'>>();
  /** By topic, then by receiver. */
  private readonly logs = new Map<string, Map<PeerId, Letter[]>>();

  constructor(private readonly emit: (letter: Letter) => void) {}

  /** 0 for a peer that has not said. */
  epochsAt(peer: PeerId): number {
    return this.runs.get(peer)?.epochs ?? 0;
  }

  peers(): PeerId[] {
    return [...this.runs.keys()];
  }

  met(peer: PeerId): void {
    this.runs.set(peer, { epochs: 0, opened: new Map(), answered: new Map() });
    for (const announcement of this.announcements.values()) this.emit({ ...announcement, to: peer });
    this.flush(keyOf(UNGATED), peer);
  }

  /** Only when there are many: a contact that is dropped and soon taken up again may keep its link, and its run. */
  forgetAllBut(contactsNow: () => readonly Contact[]): void {
    if (this.runs.size <= 2 * MAX_CONTACTS) return;
    const contacts = new Set(contactsNow().map(({ id }) => id));
    for (const peer of this.runs.keys()) if (!contacts.has(peer)) this.runs.delete(peer);
  }

  announce(address: Address, lease: Lease): void {
    const announcement = { bytes: encodeEnvelope({ ...address, kind: 'open', body: NO_BODY }), lease };
    this.announcements.set(keyOf(address), announcement);
    for (const to of this.runs.keys()) this.emit({ ...announcement, to });
  }

  /** False unless it tells of more epochs than the peer had. */
  opened(peer: PeerId, address: Address): boolean {
    const run = this.runs.get(peer);
    const key = keyOf(address);
    if (!run || run.opened.has(key) || hasLeft(run, address.epoch)) return false;
    const advanced = address.part === PARTS.control && address.epoch > run.epochs;
    if (advanced) {
      run.epochs = address.epoch;
      for (const [old, { epoch }] of run.opened) if (hasLeft(run, epoch)) run.opened.delete(old);
      for (const [old, epoch] of run.answered) if (hasLeft(run, epoch)) run.answered.delete(old);
    } else if (run.opened.size >= MAX_OPEN_TOPICS) return false;
    run.opened.set(key, { epoch: address.epoch, part: address.part });
    if (key !== keyOf(UNGATED)) this.flush(key, peer);
    return advanced;
  }

  post(address: Address, letter: Letter): void {
    const key = keyOf(address);
    const log = this.logs.get(key) ?? new Map<PeerId, Letter[]>();
    this.logs.set(key, log);
    const letters = log.get(letter.to) ?? [];
    log.set(letter.to, letters);
    letters.push(letter);
    const run = this.runs.get(letter.to);
    if (run && (address === UNGATED || run.opened.has(key))) this.emit(letter);
  }

  /** Answers each question of a peer's run once. Neither matters after the peer has left that epoch. */
  answer(to: PeerId, epoch: number, question: string, compose: () => Uint8Array): void {
    const run = this.runs.get(to);
    if (!run || hasLeft(run, epoch) || run.answered.has(question)) return;
    run.answered.set(question, epoch);
    const lease = {
      get expired() {
        return hasLeft(run, epoch);
      },
    };
    this.emit({ to, bytes: compose(), lease });
  }

  dropExpired(): void {
    for (const [key, { lease }] of this.announcements) if (lease.expired) this.announcements.delete(key);
    for (const [key, log] of this.logs) {
      for (const [peer, letters] of log) {
        const live = letters.filter(({ lease }) => !lease.expired);
        if (live.length > 0) log.set(peer, live);
        else log.delete(peer);
      }
      if (log.size === 0) this.logs.delete(key);
    }
  }

  private flush(key: string, peer: PeerId): void {
    for (const letter of this.logs.get(key)?.get(peer) ?? []) this.emit(letter);
  }
}
