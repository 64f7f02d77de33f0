/**
 * A validator's part in the hand-overs of a chain, with all the keys of its folder, for as long as it runs.
 *
 * With at most F faulty seats in the old committee and F' in the new: at most one successor is decided for an
 * epoch, only after N'-F' of its seats hold shares of the same key, and no honest validator deletes its
 * old share before then. A certified attempt that nobody replaces is decided. No timer is involved.
 */

import { equalBytes } from '../base/bytes.js';
import type { BeaconError } from '../base/errors.js';
import type { JobResult } from '../base/job-result.js';
import type { Outcome } from '../base/outcome.js';
import { Seating } from '../base/seating.js';
import type { Warning } from '../base/warnings.js';
import type { Group, Successor } from '../group/types.js';
import type { RosterOrders } from '../roster/orders.js';
import { Addresses, holdsAnHonestOne } from './addresses.js';
import { approve } from './approving.js';
import { EpochChain } from './chain.js';
import { contactsOf, pendingGroups } from './contacts.js';
import { HandoverContext } from './context.js';
import { Fetcher } from './fetcher.js';
import { Following, type FollowingView } from './following.js';
import type { Route } from './mailbox.js';
import { idsOf, indexIn, indicesIn } from './members.js';
import { type Body, decodeBody, decodeEnvelope, type Envelope, PARTS } from './messages.js';
import { Offers } from './offers.js';
import type { Witnesses } from './own-keys.js';
import { Participation } from './participation.js';
import { progressOf } from './progress.js';
import { Records } from './records.js';
import { ALWAYS } from './restored.js';
import type { Parts } from './transition.js';
import type {
  Archive,
  Contact,
  HandoverProgress,
  HandoverStep,
  HandoverView,
  KeyLine,
  Marker,
  OwnKey,
  PeerId,
  Rejoining,
} from './types.js';

export interface HandoverOptions {
  /** One for each keystore, the oldest first. */
  readonly lines: readonly KeyLine[];
  /** The operator's verified group file, of any epoch. */
  readonly anchor: Group;
  readonly archive: Archive;
  readonly stored: ReadonlyMap<string, readonly Uint8Array[]>;
  readonly marker: Marker | undefined;
  /** Only for a restored validator. */
  readonly takesPartFrom?: Rejoining | undefined;
  /** A seal has shown that the group file is the committee of its epoch. */
  readonly isAnchorDecided?: boolean | undefined;
  /** The host that gives the roster's checkpoints gave the group file too, and nothing else could vouch for it. */
  readonly isAnchorTrusted?: boolean | undefined;
  /** Then no keys are erased before `follow` allows it, and none are announced: the roster lists the next. */
  readonly hasRoster?: boolean | undefined;
}

/** A peer that knows so many more epochs may have skipped our next. */
const FAR_AHEAD = 2;

export class HandoverMachine {
  private readonly anchor: Group;
  private readonly archive: Archive;
  private readonly context: HandoverContext;
  private readonly parts: Parts;
  private readonly chain: EpochChain;
  private readonly offers: Offers;
  private readonly following: Following | undefined;
  /** The epochs known at the start. Those who have left since then may not have heard of it. */
  private readonly epochsAtStart: number;
  private polled: { readonly epochs: number; readonly peers: readonly PeerId[] } | undefined;
  private speakers: readonly PeerId[] = [];

  static open(options: HandoverOptions): { machine: HandoverMachine; step: HandoverStep } {
    const machine = new HandoverMachine(options);
    return { machine, step: machine.step(() => machine.noteKeystores()) };
  }

  private constructor(options: HandoverOptions) {
    const { lines, anchor, archive, stored, marker, takesPartFrom = ALWAYS, hasRoster } = options;
    const context = new HandoverContext(lines, stored, marker ?? {});
    if (hasRoster) context.keys.seatable = 'any';
    const addresses = new Addresses(context, anchor);
    const records = new Records(context, addresses);
    const announced = () => this.chain.transition?.announcements.identities ?? [];
    const fetcher = new Fetcher(context, records, addresses, anchor, announced);
    const participation = new Participation(context, takesPartFrom);
    this.anchor = anchor;
    this.archive = archive;
    this.context = context;
    this.parts = {
      context,
      records,
      addresses,
      fetcher,
      participation,
      pins: pinsOf(options),
    };
    this.chain = new EpochChain(this.parts, anchor, archive);
    this.offers = new Offers(this.parts, this.chain, anchor, this.chain.count > 1 ? 0 : startOf(options));
    this.following = hasRoster ? new Following(this.parts, this.chain, anchor, archive) : undefined;
    this.epochsAtStart = Math.max(1, this.chain.count);
  }

  /** The first ceremony's outcome is on disk. */
  founded(group: Group, outcome: Outcome): HandoverStep {
    return this.step(() => this.chain.founded(group, outcome));
  }

  /** `then` is called in this step or a later one. An approval counts once that step is on disk. */
  approve(successor: Successor, then: (refusal: BeaconError | undefined) => void): HandoverStep {
    return this.step(() => approve(this.parts, this.chain, this.archive, successor, then));
  }

  follow(orders: RosterOrders): HandoverStep {
    return this.step(() => this.following?.follow(orders));
  }

  /** The keys for a roster to put in the place of these. They may leave once the step is on disk. */
  keysAfter(key: OwnKey, then: (next: OwnKey | undefined) => void): HandoverStep {
    return this.step(() => then(this.context.keys.after(key, this.chain.count - 1)));
  }

  rosterView(): FollowingView | undefined {
    return this.following?.view();
  }

  /** A keystore has appeared or come back, or it is gone. */
  keystoreIs(line: KeyLine, present: boolean): HandoverStep {
    return this.step(() => {
      if (!present) return this.context.keys.remove(line);
      this.context.keys.add(line);
      this.noteKeystores();
    });
  }

  /** Epochs from a peer port, as `encodeEpoch` gives them. Wait for `then` before the next. */
  offer(records: readonly Uint8Array[], then: (valid: boolean) => void): HandoverStep {
    return this.step(() => this.offers.take(records, then));
  }

  /** The archive has gained epochs that were skipped. */
  backfilled(): HandoverStep {
    return this.step(() => {
      this.noteSkippedSeats();
      for (const route of this.context.mailbox.routes()) this.chain.tell(route);
    });
  }

  /** The peer ports of these `sources` have said that they know so many epochs, and hardly any other knows more. */
  upToDate(epochs: number, peers: readonly PeerId[]): HandoverStep {
    return this.step(() => {
      this.polled = { epochs, peers };
      this.context.dirty = true;
    });
  }

  /** A run of the peer that is new to us. */
  met(route: Route): HandoverStep {
    return this.step(() => {
      this.context.mailbox.met(route);
      this.context.dirty = true;
    });
  }

  linked(route: Route, isLinked: boolean): HandoverStep {
    return this.step(() => {
      this.context.mailbox.linked(route, isLinked);
      this.context.dirty = true;
    });
  }

  receive(route: Route, bytes: Uint8Array): HandoverStep {
    return this.step(() => {
      const envelope = decodeEnvelope(bytes);
      if (!envelope) this.context.fault(route.peer, 'malformed-message');
      else if (envelope !== 'unknown') this.handle(route, envelope);
    });
  }

  complete(id: number, result: JobResult): HandoverStep {
    return this.step(() => this.context.complete(id, result));
  }

  view(): HandoverView {
    const { chain, context, anchor } = this;
    const { keys } = context;
    const { addresses } = this.parts;
    const { current } = chain;
    return {
      current: current && { ...current, group: addresses.applyTo(current.group) },
      successor: pendingGroups(this.parts, chain)[0],
      key: current && keys.keyIn(current.group),
      share: chain.share,
      speakers: keys.speakers,
      resting: keys.resting,
      contacts: this.contacts(),
      oldest: keys.oldest,
      sources: addresses.all().filter(({ id }) => !keys.speaksAs(id)),
      isBehind: chain.isReplaying || chain.count < anchor.epoch || keys.isPastMarker,
      wanted: this.offers.wanted,
      news: this.following?.news ?? (this.isFarBehind ? 'a peer is far ahead' : undefined),
      isRetiring: current !== undefined && keys.due(current.group).length > 0,
    };
  }

  /** The largest that an honest peer can send us or get from us, by the committees that this run has dealt with. */
  get maxMessageBytes(): number {
    return this.parts.records.maxMessageBytes;
  }

  /** As in the view. */
  get oldest(): HandoverView['oldest'] {
    return this.context.keys.oldest;
  }

  progress(): HandoverProgress | undefined {
    return progressOf(this.parts, this.chain, this.anchor, this.following);
  }

  warnings(): Warning[] {
    const noted = [...this.context.warnings].map(([message, code]) => ({ code, message }));
    return [...noted, ...this.parts.participation.warnings(Math.max(1, this.chain.count))];
  }

  private get isFarBehind(): boolean {
    return this.context.mailbox.peersWith(this.chain.count + FAR_AHEAD).length > 0;
  }

  /** Our own messages wait for the part that sent them to return, so that none is re-entered. */
  private step(input: () => void): HandoverStep {
    const { context } = this;
    input();
    while (context.dirty || context.toSelf.length > 0) {
      for (const { from, envelope } of context.toSelf.splice(0))
        this.handle({ own: from, peer: from }, envelope);
      context.dirty = false;
      // Whatever lists our keys is noted before they can vote, and before any are retired.
      this.noteListings();
      if (!this.offers.areAhead) this.chain.advance();
      this.following?.advance();
      if (!context.dirty) this.turnRatchet();
    }
    this.forgetRoutes();
    return context.takeStep();
  }

  private handle(route: Route, envelope: Envelope): void {
    const { context, chain } = this;
    const { kind, epoch, part, body } = envelope;
    if (kind === 'want' || kind === 'group' || kind === 'key') {
      if (!this.exchange(route, kind, body)) context.fault(route.peer, 'malformed-message');
    } else if (kind === 'open') {
      const isNews = part === PARTS.control && epoch >= chain.count + FAR_AHEAD && !this.isFarBehind;
      if (context.mailbox.opened(route, envelope)) this.opened(route, envelope);
      // Only the first such claim makes a new view, which is dear.
      if (isNews) context.changed();
    } else if (epoch === chain.count) chain.transition?.receive(route.peer, envelope);
    else if (kind === 'inner' && part === PARTS.shares && epoch === chain.shares?.topic.address.epoch)
      chain.shares.hosted.receive(route.peer, body);
  }

  private opened(route: Route, { epoch, part }: Envelope): void {
    const { context, chain } = this;
    const group = chain.current?.group;
    chain.tell(route);
    for (const want of context.mailbox.takeDeferred(route)) this.answer(route, want);
    context.dirty = true;
    // A leaver that has heard of the switch is dialled no more.
    if (group?.predecessor && part === PARTS.control && epoch === chain.count)
      if (indexIn(group.predecessor, route.peer) > 0 && indexIn(group, route.peer) === 0) context.changed();
  }

  /** False if the body is malformed. */
  private exchange(route: Route, kind: 'want' | 'group' | 'key', bytes: Uint8Array): boolean {
    const { fetcher } = this.parts;
    const given = <Body>(body: Body | undefined, take: (body: Body) => void): boolean => {
      if (body) take(body);
      return body !== undefined;
    };
    if (kind === 'want') return given(decodeBody(kind, bytes), (want) => this.answer(route, want));
    if (kind === 'group')
      return given(decodeBody(kind, bytes), (group) => fetcher.receiveGroup(route.peer, group));
    return given(decodeBody(kind, bytes), (key) => fetcher.receiveKey(route.peer, key));
  }

  /** A peer asks for the epoch that it lacks, or for the addresses of its last. */
  private answer(route: Route, want: Body<'want'>): void {
    const { chain, context } = this;
    const { records } = this.parts;
    const known = context.mailbox.epochsOn(route);
    const candidates = records.group(want.hash) ? [] : [chain.at(known), chain.at(known - 1)];
    const past = candidates.find((epoch) => epoch && equalBytes(epoch.group.hash, want.hash));
    if (!past && !records.group(want.hash)) context.mailbox.defer(route, want);
    records.answer(route, want, past);
  }

  private noteKeystores(): void {
    this.context.keys.notePastMembers((voteKey) => this.archive.originOf(voteKey) !== undefined);
    this.chain.noteKeystores();
    this.noteSkippedSeats();
    this.context.changed();
  }

  /** An archive that is ahead of us has seats that we are yet to pass. */
  private noteSkippedSeats(): void {
    const { archive, chain, context } = this;
    const group = chain.current?.group;
    if (!this.following || !group || archive.length > chain.count) return;
    if (context.keys.noteSkippedSeats(group, (voteKey) => archive.originOf(voteKey) !== undefined))
      this.parts.participation.restoredIn(group.epoch);
  }

  private noteListings(): void {
    const { anchor, chain, context } = this;
    const fromFile = [anchor.predecessor ?? anchor, anchor].filter(({ epoch }) => epoch >= chain.count);
    for (const group of new Set([...fromFile, ...pendingGroups(this.parts, chain)]))
      if (context.keys.note(group, 'listed')) this.parts.participation.restoredIn(group.epoch);
  }

  /** Retires the keys that the present committee has passed by, and announces the next. */
  private turnRatchet(): void {
    const { anchor, chain, context } = this;
    const { transition } = chain;
    if (!transition || chain.isReplaying || chain.count < anchor.epoch || this.offers.areAhead) return;
    const { group } = transition.old;
    if (context.marker.isNew && this.witnessesOf(group).honestOne) context.mark({ isNew: false });
    if (context.keys.due(group).length > 0) context.keys.retire(group, this.witnessesOf(group));
    const { self } = context.participantIn(group);
    if (self === 0 || this.following || transition.announcements.has(self)) return;
    // One that is catching up would spend keys that its later self may still need.
    const isLive =
      group.epoch === 0 ? chain.share !== undefined : context.marker.joined?.epoch === group.epoch;
    if (isLive || this.witnessesOf(group).quorum) transition.announcements.announce();
  }

  private witnessesOf(group: Group): Witnesses {
    const { keys, mailbox } = this.context;
    const epochs = group.epoch + 1;
    const linked = mailbox.peersWith(epochs).filter((peer) => mailbox.epochsAt(peer) === epochs);
    const polled = this.polled?.epochs === epochs ? this.polled.peers : [];
    const members = idsOf(group).filter((peer) => linked.includes(peer) || keys.speaksAs(peer));
    const all = new Set([...linked, ...polled]);
    const honestOne = [group, group.predecessor ?? group].some((committee) =>
      holdsAnHonestOne(committee, all),
    );
    return {
      quorum: Seating.of(group).strong.isMetBy(indicesIn(group, members)),
      honestOne,
      anyone: honestOne || polled.length > 0,
    };
  }

  private forgetRoutes(): void {
    const { keys, mailbox } = this.context;
    for (const own of this.speakers) if (!keys.speaksAs(own)) mailbox.forgetKey(own);
    this.speakers = keys.speakers.map(({ id }) => id);
    mailbox.forgetAllBut(() => this.contacts());
  }

  private contacts(): Contact[] {
    return contactsOf(this.parts, this.chain, this.anchor, this.chain.count > this.epochsAtStart);
  }
}

/** A new database skips to the last epoch that the group file shows to be decided, if anything vouches for the file. */
function startOf({ anchor, isAnchorDecided, isAnchorTrusted }: HandoverOptions): number {
  if (isAnchorDecided) return anchor.epoch;
  return isAnchorTrusted ? anchor.epoch - 1 : 0;
}

/** The file's own hash is no pin while its attempt may lose. */
function pinsOf({ anchor, isAnchorDecided, marker }: HandoverOptions): Map<number, Uint8Array> {
  const { epoch, hash, succession, predecessor } = anchor;
  const entered = marker?.entered;
  const pins = new Map<number, Uint8Array>();
  if (predecessor?.succession) pins.set(epoch - 2, predecessor.succession.predecessorHash);
  if (succession) pins.set(epoch - 1, succession.predecessorHash);
  if (isAnchorDecided) pins.set(epoch, hash);
  if (entered) pins.set(entered.epoch, entered.hash);
  return pins;
}
