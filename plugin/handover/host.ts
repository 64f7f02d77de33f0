/** Carries out one identity's hand-over machine, so that no message leaves before what determined it is on disk. */
import type { Member } from '../../beacon/base/committee.js';
import { BeaconError } from '../../beacon/base/errors.js';
import type { Outcome } from '../../beacon/base/outcome.js';
import type { Group, Successor } from '../../beacon/group/types.js';
import { HandoverMachine } from '../../beacon/handover/machine.js';
import { ownIndexIn } from '../../beacon/handover/members.js';
import type {
  Change,
  HandoverStep,
  HandoverView,
  Marker,
  PeerId,
  Seat,
} from '../../beacon/handover/types.js';
import type { Links } from '../links/types.js';
import { GroupCommit, MAX_UNWRITTEN_BYTES } from '../validator/group-commit.js';
import type { JobPool } from '../workers/pool.js';
import type { OwnIdentity } from './identity.js';
import type { Written } from './store.js';

export interface HostOptions {
  readonly identity: OwnIdentity;
  readonly anchor: Group;
  readonly stored: ReadonlyMap<string, readonly Uint8Array[]>;
  readonly links: Pick<Links, 'setContacts' | 'sendHandover' | 'dropExpired'>;
  readonly pool: Pick<JobPool, 'run'>;
  write(written: Written): Promise<void>;
  /** `view` or `marker` is another, and on disk. */
  onChanged(): void;
  onFault(peer: PeerId, kind: string): void;
  onFailure(error: unknown): void;
}

type Letter = HandoverStep['messages'][number] & { readonly run: number | undefined };

interface Batch {
  readonly changes: Change[];
  readonly letters: Letter[];
  /** The links must hear of each: the machine forgets a contact that it drops, however briefly. */
  readonly views: HandoverView[];
  marker?: Marker;
  bytes: number;
}

export class IdentityHost {
  readonly identity: OwnIdentity;
  /** This and the marker are as on disk. */
  view: HandoverView;
  marker: Marker;
  readonly #machine: HandoverMachine;
  readonly #commits: GroupCommit<HandoverStep, Batch>;
  readonly #members = new WeakMap<Seat, Member>();
  /** Counts each peer's runs, so that a letter that waited for the disk does not reach a later one. */
  readonly #runs = new Map<PeerId, number>();
  readonly #stopping = new AbortController();

  constructor(private readonly options: HostOptions) {
    const { identity, anchor, stored, onFailure } = options;
    const marker = identity.markerFile?.marker;
    const { publicKeys: keys, takesPartFrom } = identity;
    const { machine, step } = HandoverMachine.open({ keys, anchor, stored, marker, takesPartFrom });
    this.identity = identity;
    this.marker = marker ?? {};
    this.view = machine.view();
    this.#machine = machine;
    this.#commits = new GroupCommit({
      empty: (): Batch => ({ changes: [], letters: [], views: [], bytes: 0 }),
      add: (batch, next) => this.#add(batch, next),
      isDue: ({ letters, views, marker: marked, bytes }) =>
        letters.length > 0 || views.length > 0 || marked !== undefined || bytes >= MAX_UNWRITTEN_BYTES,
      write: (batch) => this.#write(batch),
      release: (batch) => this.#release(batch),
      onFailure,
    });
    this.#commits.carryOut(() => step);
  }

  /** The last committee that it knows. */
  get group(): Group | undefined {
    return this.view.epochs.at(-1)?.group;
  }

  get hasKeystore(): boolean {
    return this.#machine.hasKeystore;
  }

  /** 0 outside the group. */
  indexIn(group: Group | undefined): number {
    return group ? ownIndexIn(group, this.identity.publicKeys) : 0;
  }

  founded(group: Group, outcome: Outcome): void {
    this.#commits.carryOut(() => this.#machine.founded(group, outcome));
  }

  keystoreIs(present: boolean): void {
    if (present === this.hasKeystore) return;
    this.#commits.carryOut(() => this.#machine.keystoreIs(present));
  }

  met(peer: PeerId): void {
    this.#runs.set(peer, (this.#runs.get(peer) ?? 0) + 1);
    this.#commits.carryOut(() => this.#machine.met(peer));
  }

  receive(peer: PeerId, bytes: Uint8Array): void {
    this.#commits.carryOut(() => this.#machine.receive(peer, bytes));
  }

  /** Resolves once the approval is on disk. */
  async approve(successor: Successor): Promise<void> {
    const { signal } = this.#stopping;
    let stopped = () => {};
    signal.throwIfAborted();
    await new Promise<void>((resolve, reject) => {
      stopped = () => reject(signal.reason);
      signal.addEventListener('abort', stopped);
      this.#commits.carryOut(() =>
        this.#machine.approve(successor, (refusal) => (refusal ? reject(refusal) : resolve())),
      );
    }).finally(() => signal.removeEventListener('abort', stopped));
    await this.flush();
    signal.throwIfAborted();
  }

  progress(): ReturnType<HandoverMachine['progress']> {
    return this.#machine.progress();
  }

  warnings(): string[] {
    return this.#machine.warnings();
  }

  flush(): Promise<void> {
    return this.#commits.flush();
  }

  stop(): Promise<void> {
    this.#stopping.abort(
      new BeaconError('STOPPED', 'This validator has stopped. Approve again once it runs.'),
    );
    return this.#commits.stop();
  }

  #add(batch: Batch, step: HandoverStep): void {
    const { pool, onFault } = this.options;
    for (const change of step.changes) {
      batch.changes.push(change);
      if (change.type === 'append') for (const record of change.records) batch.bytes += record.length;
    }
    for (const message of step.messages) batch.letters.push({ ...message, run: this.#runs.get(message.to) });
    if (step.marker) batch.marker = step.marker;
    if (step.changed) batch.views.push(this.#machine.view());
    for (const { id, job, seat } of step.jobs) {
      const work = pool.run(job, 'ceremony', this.#memberAt(seat));
      this.#commits.carryOutAfter(work, (result) => this.#machine.complete(id, result));
    }
    for (const { peer, kind } of step.faults) onFault(peer, kind);
  }

  async #write({ changes, marker, views }: Batch): Promise<void> {
    if (changes.length > 0 || marker || views.length > 0)
      await this.options.write({ changes, marker, view: views.at(-1) ?? this.view });
  }

  #release({ letters, views, marker }: Batch): void {
    const { links, onChanged } = this.options;
    const { id } = this.identity;
    this.marker = marker ?? this.marker;
    this.view = views.at(-1) ?? this.view;
    for (const { contacts } of views) links.setContacts(id, contacts);
    if (views.length > 0) links.dropExpired();
    for (const { to, bytes, lease, run } of letters)
      if (run === this.#runs.get(to)) links.sendHandover(id, to, bytes, lease);
    if (marker || views.length > 0) onChanged();
  }

  #memberAt(seat: Seat): Member {
    const member = this.#members.get(seat) ?? { ...seat, keys: this.identity.keys };
    this.#members.set(seat, member);
    return member;
  }
}
