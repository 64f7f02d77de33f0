/** The parts' only way to the world: storage, the marker, jobs and messages all go into the current step. */

import { utf8 } from '../base/bytes.js';
import type { Committee } from '../base/committee.js';
import { assert } from '../base/errors.js';
import type { JobResult } from '../base/job-result.js';
import type { WarningCode } from '../base/warnings.js';
import type { Job } from '../machine/jobs.js';
import { Mailbox } from './mailbox.js';
import { indexIn } from './members.js';
import { type Envelope, encodeEnvelope } from './messages.js';
import { OwnKeys } from './own-keys.js';
import type { HandoverStep, KeyLine, Lease, Marker, Participant, PeerId } from './types.js';

export class HandoverContext {
  readonly keys: OwnKeys;
  readonly mailbox = new Mailbox((letter) => this.step.messages.push(letter));
  readonly toSelf: { readonly from: PeerId; readonly envelope: Envelope }[] = [];
  /** The code of each message. */
  readonly warnings = new Map<string, WarningCode>();
  /** Whether anything has happened that could let a part go on. */
  dirty = true;
  step = emptyStep();
  private readonly stored: Map<string, readonly Uint8Array[]>;
  private readonly awaited = new Map<number, (result: JobResult) => void>();
  private readonly participants = new WeakMap<Committee, Participant>();
  private jobCount = 0;

  constructor(
    lines: readonly KeyLine[],
    stored: ReadonlyMap<string, readonly Uint8Array[]>,
    public marker: Marker,
  ) {
    this.stored = new Map(stored);
    this.keys = new OwnKeys(lines, marker, (record) => {
      this.mark(record);
      this.changed();
    });
    if (this.keys.wasUnmarked) this.marker = { ...marker, isNew: true };
  }

  /** The same object for as long as the place is the same, since the host keeps its caches under it. */
  participantIn(committee: Committee): Participant {
    const key = this.keys.keyIn(committee);
    const known = this.participants.get(committee);
    if (known && known.key === key) return known;
    const participant = { committee, self: key ? indexIn(committee, key.id) : 0, key };
    this.participants.set(committee, participant);
    return participant;
  }

  /** Our key in a committee that we are known to be in. */
  idIn(committee: Committee): PeerId {
    const { key } = this.participantIn(committee);
    assert(key, 'we speak only in a committee that has our keys');
    return key.id;
  }

  names(prefix: string): string[] {
    return [...this.stored.keys()].filter((name) => name.startsWith(prefix));
  }

  get(name: string): Uint8Array | undefined {
    return this.stored.get(name)?.[0];
  }

  put(name: string, value: Uint8Array): void {
    this.delete(name);
    this.step.changes.push({ type: 'append', name, records: [value] });
    this.stored.set(name, [value]);
    this.dirty = true;
  }

  getJson<Value>(name: string): Value | undefined {
    const bytes = this.get(name);
    return bytes && JSON.parse(new TextDecoder().decode(bytes));
  }

  putJson(name: string, value: unknown): void {
    this.put(name, utf8(JSON.stringify(value)));
  }

  /** A journal is read once, and from then on only its name is kept. */
  takeJournal(name: string): readonly Uint8Array[] {
    const records = this.stored.get(name);
    if (records) this.stored.set(name, []);
    return records ?? [];
  }

  append(name: string, records: readonly Uint8Array[]): void {
    this.step.changes.push({ type: 'append', name, records });
    if (!this.stored.has(name)) this.stored.set(name, []);
  }

  delete(name: string): void {
    if (this.stored.delete(name)) this.step.changes.push({ type: 'delete', name });
  }

  mark(fields: Marker): void {
    this.marker = { ...this.marker, ...fields };
    this.step.marker = this.marker;
    this.dirty = true;
  }

  /** The result is dropped if the lease has expired by then. */
  run(lease: Lease, participant: Participant, job: Job, then: (result: JobResult) => void): void {
    const id = this.jobCount++;
    this.awaited.set(id, (result) => {
      if (!lease.expired) then(result);
    });
    this.step.jobs.push({ id, job, participant });
  }

  complete(id: number, result: JobResult): void {
    const then = this.awaited.get(id);
    assert(then, 'each job completes once');
    this.awaited.delete(id);
    then(result);
  }

  post(from: PeerId, receivers: Iterable<PeerId>, envelope: Envelope, lease: Lease): void {
    const bytes = encodeEnvelope(envelope);
    for (const to of receivers) {
      if (this.keys.speaksAs(to)) this.toSelf.push({ from, envelope });
      else this.mailbox.post(envelope, { from, to, bytes, lease });
    }
  }

  expire(...leases: { expired: boolean }[]): void {
    for (const lease of leases) lease.expired = true;
    this.mailbox.dropExpired();
    this.changed();
  }

  fault(peer: PeerId, kind: string): void {
    this.step.faults.push({ peer, kind });
  }

  changed(): void {
    this.step.changed = true;
    this.dirty = true;
  }

  takeStep(): HandoverStep {
    const { step } = this;
    this.step = emptyStep();
    return step;
  }
}

function emptyStep(): HandoverStep {
  return { epochs: [], announced: [], changes: [], messages: [], jobs: [], faults: [], changed: false };
}
