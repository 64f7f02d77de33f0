/**
 * What a validator does about a roster: which successor it approves, which keys it keeps, and when it wants new keys
 * or a checkpoint. It signs nothing, and all that it holds may be lost: the hand-over's record keeps approvals apart.
 */
import { equalBytes, toHex } from '../base/bytes.js';
import { checkpointOf, lastCheckpointOf } from '../group/roster-origin.js';
import type { Group, Identity, Successor } from '../group/types.js';
import type { Checkpoint } from './checkpoint.js';
import { Freshness } from './freshness.js';
import { GivenKeys, type KeysView } from './given-keys.js';
import { decodeRegistration, sameListing } from './identity.js';
import type { RosterOrders, RosterView } from './orders.js';
import { Seatable, type Settled } from './seatable.js';
import { type Judge, type PresentEpoch, type RosterOutcome, successorOf } from './successor.js';

/** The most checkpoints that pass before a certified attempt is replaced. */
const MAX_PASSED = 16;
/** Further certified attempts make the wait no longer. */
export const COUNTED_ATTEMPTS = 1 + Math.log2(MAX_PASSED);
/** Each has a transcript on disk, which must stay. With so many, the last one is left to end. */
export const MAX_KEPT_ATTEMPTS = 32;
/** The largest stakers, whose peer ports a candidate may ask for epochs before it knows the committee. */
const FIRST_SOURCES = 16;

export interface RosterMachineOptions {
  /** In Unix seconds, as all times here. */
  readonly startedAt: number;
  readonly rotateAfterSeconds: number;
  /** Ours, if the folder knows it. */
  readonly operator?: string | undefined;
  /** Since when a vote key has been in the committee, if the folder knows that. */
  readonly serving?: Serving | undefined;
}

export interface Serving {
  readonly voteKey: string;
  readonly since: number;
}

/** What a contract shows beyond its final checkpoints. */
export interface ChainNews {
  /** Final or not. */
  readonly lastCheckpoint: number;
  readonly installedEpoch: number;
  /** Of `operator`: its identity now, and the last that is final. */
  readonly registration?: {
    readonly operator: string;
    readonly latest?: Identity;
    readonly settled?: Settled;
  };
}

export interface MachineView<Key> extends KeysView<Key> {
  /** How many of this epoch's certified attempts the database shows. */
  readonly certifiedCount: number;
}

export interface Decision<Key> {
  readonly orders: RosterOrders;
  /** Of the newest final checkpoint. */
  readonly outcome: RosterOutcome | undefined;
  /** Ours in that. */
  readonly seats: number;
  /** A hand-over is due or certified, and not decided. */
  readonly isOpen: boolean;
  /** Keys that are to give way to the next, and the identity that has them, if we know it. */
  readonly rotate: { readonly key: Key; readonly identity: Identity | undefined } | undefined;
  /** Old keys that can go once the record on disk has later ones. Then call `noteOutlived`. */
  readonly outlive: { readonly key: Key; readonly voteKey: string } | undefined;
  /** Whether our operator's identity has keys of this folder; undefined if we know of none. */
  readonly isRegistered: boolean | undefined;
}

interface SoundEntry {
  readonly operator: string;
  readonly stake: bigint;
  readonly identity: Identity;
  readonly voteKey: string;
}

/** The next checkpoint, as the source would give it now. */
export interface Preview {
  readonly checkpoint: Checkpoint;
  readonly judge: Judge;
  /** It would not repeat the last one. */
  readonly differs: boolean;
}

function seatingOf({ placements }: RosterOutcome): string {
  const seated = placements.flatMap(({ operator, identity, seats }) =>
    seats > 0 && identity ? `${operator} ${toHex(identity.voteKey)} ${seats}` : [],
  );
  return seated.sort().join();
}

export class RosterMachine {
  operator: string | undefined;
  serving: Serving | undefined;
  private newest: { checkpoint: Checkpoint; judge: Judge; sound: SoundEntry[] } | undefined;
  private computed: { readonly epoch: number; readonly outcome: RosterOutcome } | undefined;
  private news: ChainNews | undefined;
  private freshness: Freshness;
  private certified = { epoch: 0, attempt: 0, count: 0 };
  private seatable = new Seatable();
  private readonly given = new GivenKeys();
  private replaces: string | undefined;

  constructor(private readonly options: RosterMachineOptions) {
    this.operator = options.operator;
    this.serving = options.serving;
    this.freshness = new Freshness(options.startedAt);
  }

  get checkpoint(): Checkpoint | undefined {
    return this.newest?.checkpoint;
  }

  /** Then the newest checkpoint is not approved before `compare` bears it out. No stranger makes a host's. */
  get isInDoubt(): boolean {
    return this.news !== undefined && this.checkpoint !== undefined && this.freshness.doubts(this.checkpoint);
  }

  /** With the checkpoint that the source would give now. */
  compare(present: PresentEpoch, { checkpoint, judge }: Preview): void {
    this.enter(present.predecessor);
    const outcome = this.isInDoubt ? this.outcomeFor(present) : undefined;
    if (!outcome) return;
    const isHarmless = !outcome.changes || !outcome.successor;
    if (isHarmless || seatingOf(outcome) === seatingOf(successorOf(present, checkpoint, judge)))
      this.freshness.borneOut = this.checkpoint?.number;
  }

  /** A final one, from `checkedCheckpoint`. One that is not the newest is passed over. */
  take(checkpoint: Checkpoint, judge: Judge): void {
    const { roster, number, entries } = checkpoint;
    if (number <= (this.checkpoint?.number ?? 0)) return;
    const sound = entries.flatMap(({ operator, stake, identity: bytes }) => {
      const isSound = bytes && judge({ roster, operator }, bytes) === 'sound';
      const identity = isSound ? decodeRegistration(bytes)?.identity : undefined;
      return identity ? { operator, stake, identity, voteKey: toHex(identity.voteKey) } : [];
    });
    this.newest = { checkpoint, judge, sound };
    this.computed = undefined;
    const staked = sound.filter(({ stake }) => stake > 0n).map(({ voteKey }) => voteKey);
    this.seatable.note(number, staked);
    this.freshness.take(checkpoint);
  }

  /** Comes before the `take` of the same look. */
  observe(news: ChainNews): void {
    if (news.lastCheckpoint < (this.checkpoint?.number ?? 0)) this.forget();
    this.news = news;
    this.freshness.observe(news.lastCheckpoint);
  }

  /** The operator has registered this folder's keys, or will, in place of the vote key `replaces`. */
  setOperator(operator: string, replaces?: string): void {
    if (operator !== this.operator) this.seatable.settled = undefined;
    this.operator = operator;
    this.replaces = replaces;
  }

  /** Look for a `register` between this and the next `decide`. */
  noteOutlived(voteKey: string): void {
    this.given.noteOutlived(voteKey);
  }

  /** `present` is the epoch of `view.current`. */
  decide<Key>(view: MachineView<Key>, present: PresentEpoch | undefined, now: number): Decision<Key> {
    const { newest } = this;
    const ours = view.ownAmong(newest?.sound.map(({ voteKey }) => voteKey) ?? []);
    const registered = this.registered(ours);
    const outcome = present && this.outcomeFor(present);
    const seats = (outcome?.placements ?? [])
      .filter(({ identity }) => identity && ours.has(toHex(identity.voteKey)))
      .reduce((sum, placement) => sum + placement.seats, 0);
    const isDue = outcome?.isDue ?? false;
    const successor = view.isDecided ? undefined : outcome?.successor;
    const epoch = present?.predecessor.epoch;
    if (present) this.count(present.predecessor, view);
    if (view.member && view.current && view.member !== this.serving?.voteKey)
      this.serving = { voteKey: view.member, since: now };

    const { seatable, outlive } = this.keeping(view, present, registered) ?? {};
    const orders: RosterOrders = {
      epoch,
      approve: successor && !this.isInDoubt && this.approves(view, successor, isDue) ? successor : undefined,
      expect: !view.member && isDue && seats > 0 ? successor : undefined,
      seatable,
      addresses: this.addresses(present, outcome),
      freshFrom: this.freshness.from,
      idleAt: isDue ? 0 : (successor?.succession.attempt ?? 0),
      news: this.newsFor(view, epoch, isDue),
    };
    const isOpen = present !== undefined && !view.isDecided && (isDue || view.certified + view.backed > 0);
    return { orders, outcome, seats, isOpen, outlive, ...this.rotation(view, registered, now) };
  }

  /** Whether a member should pay for the next checkpoint. `isStalled` says that the open hand-over has had its time. */
  wantsCheckpoint(
    view: RosterView<unknown>,
    present: PresentEpoch,
    preview: Preview,
    isStalled: boolean,
  ): boolean {
    const { checkpoint, judge, differs } = preview;
    if (view.isDecided || view.kept >= MAX_KEPT_ATTEMPTS) return false;
    const next = successorOf(present, checkpoint, judge);
    if (!next.successor) return false;
    if (view.certified > 0) return differs || isStalled;
    if (differs && (view.backed > 0 || this.isInDoubt || this.hasMoved(present, next))) return true;
    // Only a checkpoint tells every validator, and its alerts, that the stake has begun or ceased to give no committee.
    if (differs && !next.problem !== !this.outcomeFor(present)?.problem) return true;
    const lastAttempt = next.successor.succession.attempt - 1;
    // An approval made by hand may have taken the last checkpoint's attempt.
    const last = this.outcomeFor(present)?.successor;
    const { approved } = view;
    const isTaken =
      approved && last && approved.attempt >= lastAttempt && !equalBytes(approved.hash, last.hash);
    return next.isDue && (differs || lastAttempt === 0 || (isStalled && isTaken === true));
  }

  /** Whether a seated operator has another name or URL than in the newest checkpoint. */
  private hasMoved(present: PresentEpoch, next: RosterOutcome): boolean {
    const listed = new Map(
      this.outcomeFor(present)?.placements.map(({ operator, identity }) => [operator, identity]),
    );
    return next.placements.some(({ operator, identity, seats }) => {
      const before = listed.get(operator);
      return seats > 0 && identity && before && !sameListing(before, identity);
    });
  }

  /** The node has lied or fallen back. Begin as after a restart, or a false number would hide every true one. */
  private forget(): void {
    this.newest = this.computed = undefined;
    this.freshness = new Freshness(this.options.startedAt);
    this.seatable = new Seatable();
  }

  private outcomeFor(present: PresentEpoch): RosterOutcome | undefined {
    const { epoch } = present.predecessor;
    if (this.newest && this.computed?.epoch !== epoch)
      this.computed = { epoch, outcome: successorOf(present, this.newest.checkpoint, this.newest.judge) };
    return this.computed?.outcome;
  }

  private enter(group: Group): void {
    const { epoch } = group;
    if (epoch === this.certified.epoch) return;
    this.certified = { epoch, attempt: 0, count: 0 };
    this.freshness.borneOut = undefined;
    if (checkpointOf(group) === undefined) this.freshness.overrule(this.news?.lastCheckpoint ?? 0);
  }

  private count(group: Group, { certified: attempt, certifiedCount }: MachineView<unknown>): void {
    const { epoch } = group;
    this.enter(group);
    if (attempt > this.certified.attempt)
      this.certified = { epoch, attempt, count: Math.max(certifiedCount, this.certified.count + 1) };
  }

  private approves(
    view: RosterView<unknown>,
    { succession: { attempt } }: Successor,
    isDue: boolean,
  ): boolean {
    if (!view.member || attempt <= (view.approved?.attempt ?? 0)) return false;
    // The faulty could complete a backed attempt at any time, so it is called off like a certified one.
    if (view.certified === 0) return isDue || (view.backed > 0 && attempt > view.backed);
    const passed = Math.min(MAX_PASSED, 2 ** (this.certified.count - 1));
    return attempt > view.certified + passed && view.kept < MAX_KEPT_ATTEMPTS;
  }

  /** Our operator's newest identity that we know to be sound. Only our own keys can have named an operator for us. */
  private registered(ours: ReadonlyMap<string, unknown>): Identity | undefined {
    const { newest, seatable } = this;
    const own = newest?.sound.filter(({ voteKey }) => ours.has(voteKey)) ?? [];
    this.operator ??= own[0]?.operator;
    const { operator } = this;
    const entry = newest?.sound.find((one) => one.operator === operator);
    if (newest?.checkpoint.entries.some((one) => one.operator === operator && one.identity))
      seatable.settle({ voteKey: entry?.voteKey ?? '', after: newest.checkpoint.number - 1 }, 'checkpoint');
    const registration = this.news?.registration;
    if (!registration || registration.operator !== operator) return entry?.identity;
    if (registration.settled) seatable.settle(registration.settled, 'registration');
    return registration.latest;
  }

  /** A node that lags shows an identity that we have replaced, and that must not release the one that did. */
  private keeping<Key>(
    view: KeysView<Key>,
    present: PresentEpoch | undefined,
    registered: Identity | undefined,
  ) {
    const { checkpoint, news, operator } = this;
    if (!present || !checkpoint) return undefined;
    const reached = lastCheckpointOf(present.predecessor, checkpoint.roster);
    if (Math.min(checkpoint.number, news?.lastCheckpoint ?? reached) < reached) return undefined;
    const keys = this.seatable.keys(reached, operator !== undefined);
    if (!keys) return undefined;
    if (registered) keys.push(toHex(registered.voteKey));
    const settled = this.seatable.settled?.voteKey;
    const isOurs = settled !== undefined && view.ownAmong([settled]).size > 0;
    // The call of `register` has yet to arrive, as for an operator with no identity.
    if (!isOurs && settled !== undefined && settled === this.replaces) return undefined;
    keys.push(...this.given.kept(view, isOurs ? settled : undefined));
    const voteKey = isOurs ? undefined : this.given.toOutlive(view);
    const key = voteKey && view.ownAmong([voteKey]).get(voteKey)?.key;
    return { seatable: keys, outlive: voteKey && key ? { key, voteKey } : undefined };
  }

  private addresses(present: PresentEpoch | undefined, outcome: RosterOutcome | undefined): Identity[] {
    const members = new Set(present?.predecessor.validators.map(({ voteKey }) => toHex(voteKey)));
    const seated = new Set(outcome?.placements.flatMap(({ operator, seats }) => (seats > 0 ? operator : [])));
    return (this.newest?.sound ?? [])
      .toSorted((left, right) => Number(right.stake - left.stake))
      .filter(({ operator, voteKey, stake }, place) => {
        return seated.has(operator) || members.has(voteKey) || (stake > 0n && place < FIRST_SOURCES);
      })
      .map(({ identity }) => identity);
  }

  /** A candidate has no links, and a member that slept may have none that still answers. */
  private newsFor(
    { member }: RosterView<unknown>,
    epoch: number | undefined,
    isDue: boolean,
  ): string | undefined {
    const installed = this.news?.installedEpoch ?? 0;
    const isAhead = installed > (epoch ?? 0) || (!member && isDue);
    return isAhead ? `${installed} ${this.checkpoint?.number}` : undefined;
  }

  private rotation<Key>(view: RosterView<Key>, identity: Identity | undefined, now: number) {
    const voteKey = identity ? toHex(identity.voteKey) : view.present;
    const own = voteKey === undefined ? undefined : view.ownAmong([voteKey]).get(voteKey);
    const { serving, operator } = this;
    const hasServed = serving !== undefined && now - serving.since >= this.options.rotateAfterSeconds;
    const isOver = own?.isSpent || (hasServed && voteKey === view.member);
    const isAbreast = view.current && view.current.group.epoch >= (this.news?.installedEpoch ?? 0);
    return {
      rotate: own && isOver && isAbreast && operator ? { key: own.key, identity } : undefined,
      isRegistered: identity && own !== undefined,
    };
  }
}
