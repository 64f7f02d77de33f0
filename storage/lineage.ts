/**
 * A chain's verified epochs and seals, and the identities that its present members have announced. All of it is public.
 * It has a LevelDB of its own, since each erasure compacts the main one, and would write the whole lineage again.
 */

import { concat, equalBytes, u32 } from '../beacon/base/bytes.js';
import { assert, BeaconError } from '../beacon/base/errors.js';
import { oneAtATime } from '../beacon/base/one-at-a-time.js';
import type { Identity } from '../beacon/group/types.js';
import { decodeEpoch, encodeEpoch, RECORD_VERSION } from '../beacon/handover/epoch-record.js';
import { type EpochSummary, epochSummary } from '../beacon/handover/lineage-json.js';
import type { Epoch } from '../beacon/handover/types.js';
import { DamageError } from './errors.js';
import { type Announcement, type LineageTables, openLineageTables } from './lineage-tables.js';
import { originIn, originsOf } from './origins.js';
import { type Change, commit, type Root } from './table.js';

/** Inside the database's folder. */
export const LINEAGE_FOLDER = 'lineage';

/** The present committee, the past ones whose members are still let in, and one to spare. */
const CACHED_EPOCHS = 6;

/** Reads give what is on disk, and throw a `DamageError` for a record that is missing or fails its checksum. */
export interface LineageReader {
  /** The number of the next epoch. */
  readonly length: number;
  /** So many epochs after the first were skipped, and have not come since. Reads of them give undefined. */
  readonly missing: number;
  /** As `Array.at`. The first and the last few are the same object each time, until they are replaced. */
  at(epoch: number): Epoch | undefined;
  /** As `encodeEpoch` gives it. */
  recordAt(epoch: number): Uint8Array | undefined;
  summaryAt(epoch: number): EpochSummary | undefined;
  /** Undefined also for one that fails its checksum, so that it is sought again. */
  sealAt(epoch: number): Uint8Array | undefined;
  /** For `check`, to which a damaged seal is an error. */
  checkedSealAt(epoch: number): Uint8Array | undefined;
  /** The first vote key of the member that has sat with this one. Undefined if no stored epoch has it. */
  originOf(voteKey: Uint8Array): Uint8Array | undefined;
  /** Those of the newest epoch. */
  announced(): readonly Identity[];
}

/** Writes are carried out in the order of their calls, each in one synced batch. */
export interface LineageStore extends LineageReader {
  /** Rising epochs, which replace what is there. One that adjoins no stored one leaves only itself and the first. */
  put(epochs: readonly Epoch[]): Promise<void>;
  /** A verified seal. A repair gives none, and so forgets it. */
  putSeal(epoch: number, seal: Uint8Array | undefined): Promise<void>;
  /** Keeps one verified identity for each vote key that signs a rotation. That of a past epoch is dropped. */
  announce(epoch: number, identity: Identity): Promise<void>;
  /** For a repair alone: forgets the epochs from `length` on. */
  truncate(length: number): Promise<void>;
  /** Resolves once the writes so far have ended. */
  idle(): Promise<void>;
}

const LENGTH_KEY = Uint8Array.of(0);
const MISSING_KEY = Uint8Array.of(1);

type Extent = Pick<LineageReader, 'length' | 'missing'>;

function extentWith({ length, missing }: Extent, { group: { epoch } }: Epoch): Extent {
  assert(epoch === 0 || length > 0, 'a lineage has its first epoch');
  if (epoch === 0) return { length: Math.max(1, length), missing };
  if (epoch > length || epoch < missing) return { length: epoch + 1, missing: epoch - 1 };
  return { length: Math.max(length, epoch + 1), missing: Math.min(missing, epoch - 1) };
}

export async function openLineage(root: Root): Promise<LineageStore> {
  const tables = await openLineageTables(root);
  return new StoredLineage(root, tables, await tables.identities.sound());
}

const keyOf = ({ epoch, identity }: Announcement): Uint8Array => {
  assert(identity.rotation, 'an announced identity is signed by the keys before it');
  return concat(u32(epoch), identity.rotation.previousVoteKey);
};

class StoredLineage implements LineageStore {
  private readonly cache = new Map<number, Epoch>();
  private extent: Extent;
  private announcements: readonly Announcement[];
  private readonly inOrder = oneAtATime();

  constructor(
    private readonly root: Root,
    private readonly tables: LineageTables,
    announcements: readonly Announcement[],
  ) {
    this.extent = {
      length: tables.length.get(LENGTH_KEY) ?? 0,
      missing: tables.length.get(MISSING_KEY) ?? 0,
    };
    this.announcements = announcements;
  }

  get length(): number {
    return this.extent.length;
  }

  get missing(): number {
    return this.extent.missing;
  }

  at(place: number): Epoch | undefined {
    const number = this.numberOf(place);
    if (number === undefined) return undefined;
    const epoch = this.cache.get(number) ?? this.decode(number);
    if (this.isKept(number)) this.cache.set(number, epoch);
    return epoch;
  }

  recordAt(place: number): Uint8Array | undefined {
    const number = this.numberOf(place);
    return number === undefined ? undefined : (this.tables.epochs.get(u32(number)) ?? this.lost(number));
  }

  summaryAt(place: number): EpochSummary | undefined {
    const number = this.numberOf(place);
    return number === undefined ? undefined : (this.tables.summaries.get(u32(number)) ?? this.lost(number));
  }

  sealAt(place: number): Uint8Array | undefined {
    const number = this.numberOf(place);
    return number === undefined ? undefined : this.tables.seals.getIfSound(u32(number));
  }

  checkedSealAt(epoch: number): Uint8Array | undefined {
    return this.tables.seals.get(u32(epoch));
  }

  originOf(voteKey: Uint8Array): Uint8Array | undefined {
    return originIn(this.tables, voteKey, this.length);
  }

  announced(): readonly Identity[] {
    return this.announcements.filter(({ epoch }) => epoch === this.length - 1).map((one) => one.identity);
  }

  put(epochs: readonly Epoch[]): Promise<void> {
    return this.inOrder(async () => {
      const last = epochs.at(-1);
      if (!last) return;
      const extent = epochs.reduce(extentWith, this.extent);
      const groups = epochs.map(({ group }) => group);
      const origins = originsOf(this.tables, groups, last.group.epoch + 1 === extent.length);
      await this.resize(extent, [...epochs.flatMap((epoch) => this.recording(epoch)), ...origins], epochs);
    });
  }

  putSeal(epoch: number, seal: Uint8Array | undefined): Promise<void> {
    const { seals } = this.tables;
    const change = seal ? seals.setting(u32(epoch), seal) : seals.clearing(u32(epoch));
    return this.inOrder(() => commit(this.root, [change]));
  }

  announce(epoch: number, identity: Identity): Promise<void> {
    return this.inOrder(async () => {
      if (epoch < this.length - 1) return;
      const announcement = { epoch, identity };
      const key = keyOf(announcement);
      await commit(this.root, [this.tables.identities.setting(key, announcement)]);
      const others = this.announcements.filter((other) => !equalBytes(keyOf(other), key));
      this.announcements = [...others, announcement];
    });
  }

  /** What lies beyond the length is never read, and is replaced as the epochs come again. */
  truncate(length: number): Promise<void> {
    return this.inOrder(async () => {
      assert(this.missing === 0, 'only a follower is repaired, and it skips no epoch');
      if (length < this.length) await this.resize({ length, missing: 0 }, [], []);
    });
  }

  idle(): Promise<void> {
    return this.inOrder(async () => {});
  }

  private async resize(extent: Extent, changes: Change[], written: readonly Epoch[]): Promise<void> {
    const { length, missing } = extent;
    const isPast = ({ epoch }: Announcement) => epoch < length - 1;
    await commit(this.root, [
      ...changes,
      ...this.announcements.filter(isPast).map((past) => this.tables.identities.clearing(keyOf(past))),
      this.tables.length.setting(LENGTH_KEY, length),
      this.tables.length.setting(MISSING_KEY, missing),
    ]);
    this.extent = extent;
    this.announcements = this.announcements.filter((one) => !isPast(one));
    for (const epoch of written) this.cache.set(epoch.group.epoch, epoch);
    for (const number of this.cache.keys()) if (!this.isKept(number)) this.cache.delete(number);
  }

  private recording(epoch: Epoch): Change[] {
    const { epochs, summaries } = this.tables;
    const key = u32(epoch.group.epoch);
    return [epochs.setting(key, encodeEpoch(epoch)), summaries.setting(key, epochSummary(epoch))];
  }

  private numberOf(place: number): number | undefined {
    const number = place < 0 ? place + this.length : place;
    return Number.isInteger(number) && this.holds(number) ? number : undefined;
  }

  private holds(number: number): boolean {
    return number < this.length && (number === 0 || number > this.missing);
  }

  private isKept(number: number): boolean {
    return this.holds(number) && (number === 0 || number >= this.length - CACHED_EPOCHS);
  }

  private decode(number: number): Epoch {
    const record = this.recordAt(number) ?? this.lost(number);
    if ((record[0] ?? 0) <= RECORD_VERSION) return decodeEpoch(record) ?? this.lost(number);
    throw new BeaconError('NEWER_FORMAT', `A later release has stored epoch ${number}. Upgrade adkg-beacon.`);
  }

  private lost(number: number): never {
    throw new DamageError(this.root.location, `its record of epoch ${number} cannot be read`);
  }
}
