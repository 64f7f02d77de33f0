/**
 * The ratchet's books: which of our keys others know, and which are retired.
 *
 * Keys that anyone may have dealt to are kept until a decided epoch has passed them by. A group file, an approval
 * or an announcement only ever adds to those. `retire` alone lets a keystore advance, and keys that it has left
 * behind never get a place again. So those that a roster may still seat are held, and not left behind.
 */
import { toHex } from '../base/bytes.js';
import type { Committee } from '../base/committee.js';
import type { Group } from '../group/types.js';
import { Line, reachAt, search } from './line.js';
import { ownIndexIn } from './members.js';
import type { KeyLine, Marker, OwnKey, PeerId, UsedKey } from './types.js';

/** Who has said that our last epoch is also its last. */
export interface Witnesses {
  /** N-F seats of that committee, over links. */
  readonly quorum: boolean;
  /** F+1 seats of that committee or the one before, over links or at their peer ports. */
  readonly honestOne: boolean;
  readonly anyone: boolean;
}

export const NO_WITNESS: Witnesses = { quorum: false, honestOne: false, anyone: false };

type KeyRecord = Pick<Marker, 'keys' | 'lines' | 'wasMember'>;

interface Place {
  readonly line: Line;
  readonly step: number;
}

const isUnforeseen = ({ line, step }: Place) => step >= line.unused && step > line.oldest;

/** With epoch 0 they are an old keystore's, and open past shares. */
export const isOffered = ({ use, epoch }: UsedKey) => use === 'announced' && epoch > 0;

/** How far a line can have come by this epoch. */
function limitAt(epoch: number): (line: Line) => number {
  return ({ unused, since = 0 }) => unused + reachAt(epoch - since);
}

const voteKeySets = new WeakMap<Committee['validators'], ReadonlySet<string>>();

/** Remembered, since every input asks what is due. */
function voteKeysOf({ validators }: Committee): ReadonlySet<string> {
  const voteKeys = voteKeySets.get(validators) ?? new Set(validators.map(({ voteKey }) => toHex(voteKey)));
  voteKeySets.set(validators, voteKeys);
  return voteKeys;
}

export class OwnKeys {
  wasMember: boolean;
  /** The marker knew nothing of the keystores when this run began. */
  readonly wasUnmarked: boolean;
  /** The keys that a roster may still seat. Undefined without a roster. */
  seatable: ReadonlySet<string> | 'any' | undefined;
  /** In the order of their keystores. */
  private lines: Line[];
  private readonly used: Map<string, UsedKey>;
  private places = new WeakMap<Committee['validators'], Place[]>();
  private noted = new WeakMap<Group, UsedKey['use']>();
  private speaking: readonly OwnKey[] = [];
  /** How far the marker's keys can lie from a keystore. */
  private readonly reach: number;

  constructor(
    lines: readonly KeyLine[],
    { keys = [], lines: records = [], wasMember = false, entered }: Marker,
    private readonly onChange: (record: KeyRecord) => void,
  ) {
    this.wasMember = wasMember;
    this.lines = lines.map((line) => new Line(line));
    this.used = new Map(keys.map((key) => [key.voteKey, key]));
    this.reach = reachAt(Math.max(entered?.epoch ?? 0, ...keys.map(({ epoch }) => epoch)));
    this.locate(records.flatMap(({ oldest, unused }) => [unused, oldest ?? unused]));
    for (const { oldest, unused, since } of records) {
      const { line, step = 0 } = this.placeOf(unused) ?? {};
      if (!line) continue;
      Object.assign(line, { since, unused: Math.max(line.unused, step) });
      if (oldest === undefined) line.drop();
      else line.retireBefore(line.stepOf(oldest) ?? 0);
    }
    this.wasUnmarked = !this.isMarked;
    this.chooseSpeakers();
  }

  /** The keys that link to peers. Once all are retired, the last go on for this run, to pass the rounds on. */
  get speakers(): readonly OwnKey[] {
    return this.speaking;
  }

  get resting(): OwnKey[] {
    return this.keysUsed((use) => use === 'announced');
  }

  /** Those on the list that a keystore gives, the oldest first. */
  get given(): UsedKey[] {
    return this.lines.flatMap((line) => this.usedOf(line).sort((left, right) => left.step - right.step));
  }

  get oldest(): Map<KeyLine, number | undefined> {
    return new Map(this.lines.map((line) => [line.keys, line.isDropped ? undefined : line.oldest]));
  }

  /** Whether the marker is about any of our keystores. */
  get isMarked(): boolean {
    return this.lines.some(({ since }) => since !== undefined);
  }

  /** Whether the keystores also give all the keys that the marker has seen in a committee. */
  get holdsMarked(): boolean {
    return this.isMarked && !this.lacksMarked;
  }

  get lacksMarked(): boolean {
    return this.memberKeys.some(({ voteKey }) => !this.placeOf(voteKey));
  }

  /** The keystores have advanced past every place that the marker knows, so no key of ours links to anyone. */
  get isPastMarker(): boolean {
    return this.speaking.length === 0 && this.memberKeys.length > 0;
  }

  /** Those of the last committee that we are known to be in, or else the oldest. */
  get present(): OwnKey | undefined {
    const places = this.memberKeys.flatMap(({ voteKey }) => this.placeOf(voteKey) ?? []);
    const line = this.lines.find(({ isDropped }) => !isDropped);
    const place = places.at(-1) ?? (line && { line, step: line.oldest });
    return place?.line.keyAt(place.step);
  }

  speaksAs(id: PeerId): boolean {
    return this.speaking.some((key) => key.id === id);
  }

  /** A keystore that has appeared, or come back. */
  add(keys: KeyLine): void {
    const known = this.lines.find((line) => line.keys === keys);
    if (known) known.isKept = true;
    else this.lines.push(new Line(keys));
    this.locate([]);
    this.noted = new WeakMap();
    this.changed();
  }

  /** A keystore that is gone. Keys that a committee has go on working until the process ends. */
  remove(keys: KeyLine): void {
    for (const line of this.lines) if (line.keys === keys) line.isKept = false;
    this.changed();
  }

  keyIn(committee: Committee): OwnKey | undefined {
    const [place] = this.placesIn(committee);
    return place?.line.keyAt(place.step);
  }

  /** Whether we have keys in it that a keystore still gives. */
  keeps(committee: Committee): boolean {
    return this.placesIn(committee)[0]?.line.isKept ?? false;
  }

  /**
   * Keeps our keys in a successor, or in a decided committee. True if the marker shows no way in which they
   * could have come there, so that it must be older than they are.
   */
  note(group: Group, use: 'listed' | 'member'): boolean {
    if (this.noted.get(group) === use) return false;
    this.noted.set(group, use);
    const [own, ...others] = this.placesIn(group);
    if (!own) return false;
    const { line, step } = own;
    const isOld = isUnforeseen(own);
    const earlier = this.used.get(line.voteKeyAt(step))?.use;
    if (earlier === undefined || earlier === 'announced') line.since = Math.max(line.since ?? 0, group.epoch);
    this.use(own, use, group.epoch);
    // We fill one place, and keep the keys of any other.
    for (const other of others) this.use(other, 'announced', group.epoch + 1);
    this.wasMember ||= use === 'member';
    this.changed();
    return isOld;
  }

  /** A keystore that the marker does not know may be an old one, which opens past shares. */
  notePastMembers(wasMember: (voteKey: Uint8Array) => boolean): void {
    for (const line of this.lines) {
      if (line.isDropped || !wasMember(line.keys.voteKeyAt(line.oldest))) continue;
      this.wasMember = true;
      if (line.since !== undefined) continue;
      this.use({ line, step: line.oldest }, 'announced', 0);
      this.changed();
    }
  }

  /**
   * For epochs that we store without passing through them. `newest` is the last that we store, and has been noted.
   * True as for `note`, and then nothing shows it again: call `restoredIn` in the same step.
   */
  noteSkippedSeats(newest: Committee, hasSat: (voteKey: Uint8Array) => boolean): boolean {
    const isNoted = ({ line, step }: Place) => this.used.has(line.voteKeyAt(step));
    // Nothing keeps those yet, and the erasure of other keys could take them along.
    const exposed = this.placesIn(newest).filter((place) => !isNoted(place));
    let isOld = false;
    for (const line of this.lines) {
      const last = line.derivedSteps.findLast((step) => hasSat(line.keys.voteKeyAt(step)));
      if (last === undefined || exposed.some((place) => place.line === line)) continue;
      const isNews = last >= line.unused;
      // The keystore advances past those between as well, so two stand for all, and the marker stays small.
      const ends = (isNews ? [line.oldest, last] : [line.oldest]).map((step) => ({ line, step }));
      const unnoted = ends.filter((place) => !isNoted(place));
      for (const place of unnoted) this.use(place, 'announced', 0);
      // Registered keys were taken for ones that wait for their first seat.
      const spent = this.usedOf(line).filter(
        (key) => isOffered(key) && hasSat(line.keys.voteKeyAt(key.step)),
      );
      for (const { voteKey } of spent) this.used.set(voteKey, { voteKey, use: 'announced', epoch: 0 });
      isOld ||= isNews;
      if (unnoted.length + spent.length === 0 && this.wasMember) continue;
      this.wasMember = true;
      this.changed();
    }
    return isOld;
  }

  /** Of keys that the marker or a committee has named. */
  holds(voteKey: Uint8Array): boolean {
    return this.placeOf(toHex(voteKey)) !== undefined;
  }

  useOf(voteKey: Uint8Array): UsedKey['use'] | undefined {
    return this.used.get(toHex(voteKey))?.use;
  }

  /** The keys to announce in this committee: for one epoch always the same, and never those of an earlier one. */
  next(group: Group): OwnKey | undefined {
    const [own] = this.placesIn(group);
    return own && this.after(own.line.keyAt(own.step), group.epoch);
  }

  /** The same, after keys that may be in no committee. */
  after({ line: keys, step }: OwnKey, epoch: number): OwnKey | undefined {
    const line = this.lines.find((one) => one.keys === keys);
    if (!line?.isKept || line.isDropped) return undefined;
    const last = line.unused - 1;
    const known = last > step ? this.used.get(line.voteKeyAt(last)) : undefined;
    // A roster lists only what it was given, and a `register` of keys that we passed over could come at any time.
    const isUnspent = this.seatable !== undefined && known !== undefined && isOffered(known);
    if (!isUnspent && (known?.epoch ?? 0) <= epoch) {
      this.use({ line, step: Math.max(line.unused, step + 1) }, 'announced', epoch + 1);
      this.changed();
    }
    return line.keyAt(line.unused - 1);
  }

  /** Ours among anyone's vote keys, in a chain that has reached `epoch`. */
  among(voteKeys: readonly string[], epoch: number): Map<string, OwnKey> {
    search(this.lines, new Set(voteKeys), voteKeys.length, limitAt(epoch));
    const found = new Map<string, OwnKey>();
    for (const voteKey of voteKeys) {
      const place = this.placeOf(voteKey);
      if (place) found.set(voteKey, place.line.keyAt(place.step));
    }
    return found;
  }

  /** A roster may seat these keys, or any if it cannot say. True as for `note`. */
  hold(voteKeys: readonly string[] | undefined, epoch: number): boolean {
    this.seatable = voteKeys ? new Set(voteKeys) : 'any';
    const unknown = [...this.among(voteKeys ?? [], epoch).keys()].filter((one) => !this.used.has(one));
    const places = unknown.flatMap((voteKey) => this.placeOf(voteKey) ?? []);
    const isOld = places.some(isUnforeseen);
    for (const place of places) this.use(place, 'announced', epoch + 1);
    if (places.length > 0) this.changed();
    return isOld;
  }

  /** Ends the links of retired keys that went on speaking. True if there were any. */
  silenceRetired(): boolean {
    if (this.speaking.length === 0 || this.active.length > 0) return false;
    this.speaking = [];
    return true;
  }

  /** The keys that this decided committee has passed by. */
  due(group: Group): UsedKey[] {
    const members = voteKeysOf(group);
    const waits = (key: UsedKey) => (key.use === 'held' || key.use === 'announced') && this.isSeatable(key);
    return [...this.used.values()].filter(
      (key) => key.epoch <= group.epoch && !members.has(key.voteKey) && !waits(key),
    );
  }

  /** `group` is the last decided committee that we have verified. */
  retire(group: Group, witnesses: Witnesses): void {
    const retired = this.due(group).filter((key) => this.mayRetire(key, group, witnesses));
    const held = retired.filter((key) => this.isSeatable(key));
    for (const key of held) this.used.set(key.voteKey, { ...key, use: 'held' });
    if (held.length > 0) this.changed();
    this.leaveBehind(retired.filter((key) => !held.includes(key)));
  }

  /** For a stopped validator, which hears no witness. */
  retireAcknowledged(): void {
    this.leaveBehind([...this.used.values()].filter(({ use }) => use === 'retired'));
  }

  private get memberKeys(): UsedKey[] {
    return [...this.used.values()]
      .filter(({ use }) => use === 'member')
      .sort((left, right) => left.epoch - right.epoch);
  }

  private get active(): OwnKey[] {
    return this.keysUsed((use) => use === 'listed' || use === 'member');
  }

  /** While any could be, a line's first held keys stand for the later ones, which keeps the marker small. */
  private isSeatable(key: UsedKey): boolean {
    const { voteKey, use } = key;
    const { seatable } = this;
    const place = seatable && use !== 'retired' && this.placeOf(voteKey);
    if (!seatable || !place) return false;
    if (seatable !== 'any') return seatable.has(voteKey);
    return (
      isOffered(key) || !this.usedOf(place.line).some((one) => one.use === 'held' && one.step < place.step)
    );
  }

  private leaveBehind(retired: readonly UsedKey[]): void {
    if (retired.length === 0) return;
    const touched = new Set(retired.flatMap(({ voteKey }) => this.placeOf(voteKey)?.line ?? []));
    for (const { voteKey } of retired) this.used.delete(voteKey);
    const memberLine = this.lines.findLastIndex((line) =>
      this.usedOf(line).some(({ use }) => use === 'member'),
    );
    for (const line of touched) {
      const needed = this.usedOf(line).map(({ step }) => step);
      // A line that a fresh secret has replaced may have been stolen, and is of no more use.
      if (needed.length === 0 && this.lines.indexOf(line) < memberLine) line.drop();
      else line.retireBefore(Math.min(line.unused, ...needed));
    }
    this.changed();
  }

  private mayRetire({ voteKey, use }: UsedKey, group: Group, witnesses: Witnesses): boolean {
    // They have had their witnesses. Without the roster, we ask whether a later epoch has them.
    if (use === 'held') return this.seatable !== undefined || witnesses.honestOne;
    // The release that retired them let a later successor list them again.
    if (use === 'retired') return witnesses.honestOne || !this.placeOf(voteKey);
    // Until the successor has the epoch, its members may need it from us.
    if (voteKeysOf(group.predecessor ?? group).has(voteKey)) return witnesses.quorum;
    // For keys that left earlier, the next certificate stands for the acknowledgements.
    const { line, step = 0 } = this.placeOf(voteKey) ?? {};
    const memberKeys = line ? this.usedOf(line).filter((key) => key.use === 'member') : [];
    if (memberKeys.some((key) => key.step > step)) return true;
    // An epoch that we have not heard of could still have these keys, above all a newcomer's.
    return memberKeys.length > 0 || use !== 'listed' ? witnesses.anyone : witnesses.honestOne;
  }

  private use({ line, step }: Place, use: UsedKey['use'], epoch: number): void {
    const voteKey = line.voteKeyAt(step);
    const known = this.used.get(voteKey);
    line.unused = Math.max(line.unused, step + 1);
    line.since ??= 0;
    if ((known?.use === 'retired' || known?.use === 'held') && epoch <= known.epoch) return;
    const stays = known && (known.use === 'member' || (known.use === 'listed' && use === 'announced'));
    this.used.set(voteKey, {
      voteKey,
      use: stays ? known.use : use,
      epoch: Math.max(epoch, known?.epoch ?? 0),
    });
  }

  /** Finds the marker's keys in the keystores, which may be of any age. */
  private locate(others: readonly string[]): void {
    const wanted = new Set([...this.used.keys(), ...others]);
    for (const line of this.lines) line.deriveUpTo(line.oldest);
    search(this.lines, wanted, wanted.size, (line) => line.keys.first + this.reach);
    for (const voteKey of this.used.keys()) {
      const { line, step = 0 } = this.placeOf(voteKey) ?? {};
      if (line) Object.assign(line, { unused: Math.max(line.unused, step + 1), since: line.since ?? 0 });
    }
  }

  private placesIn(committee: Committee): Place[] {
    const { validators, epoch } = committee;
    const known = this.places.get(validators);
    if (known) return known;
    const voteKeys = voteKeysOf(committee);
    search(this.lines, voteKeys, 1, limitAt(epoch));
    const places = [...voteKeys]
      .flatMap((voteKey) => this.placeOf(voteKey) ?? [])
      .filter(({ line, step }) => ownIndexIn(committee, line.keys.keysAt(step)) > 0)
      .sort(
        (left, right) =>
          this.lines.indexOf(left.line) - this.lines.indexOf(right.line) || left.step - right.step,
      );
    this.places.set(validators, places);
    return places;
  }

  private placeOf(voteKey: string): Place | undefined {
    const line = this.lines.find((one) => one.stepOf(voteKey) !== undefined);
    return line && { line, step: line.stepOf(voteKey) ?? 0 };
  }

  private usedOf(line: Line): (UsedKey & { readonly step: number })[] {
    return [...this.used.values()].flatMap((key) => {
      const step = line.stepOf(key.voteKey);
      return step === undefined ? [] : [{ ...key, step }];
    });
  }

  private keysUsed(accepts: (use: UsedKey['use']) => boolean): OwnKey[] {
    return this.lines.flatMap((line) =>
      this.usedOf(line).flatMap(({ use, step }) => (accepts(use) ? [line.keyAt(step)] : [])),
    );
  }

  private chooseSpeakers(): void {
    const { active } = this;
    if (active.length > 0) this.speaking = active;
  }

  private changed(): void {
    this.lines = this.lines.filter((line) => line.isKept || this.usedOf(line).length > 0);
    this.places = new WeakMap();
    this.chooseSpeakers();
    const { wasMember } = this;
    this.onChange({
      keys: [...this.used.values()],
      lines: this.lines.flatMap((line) => line.record()),
      wasMember,
    });
  }
}
