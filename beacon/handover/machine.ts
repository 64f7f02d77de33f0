/**
 * One identity's part in the hand-overs of a chain, for as long as it runs.
 *
 * With at most f faulty in the old committee and f' in the new: at most one successor is decided for an
 * epoch, only after n'-f' of its members hold shares of the same key, and no honest validator deletes its
 * old share before then. A certified attempt that nobody replaces is decided. No timer is involved.
 */
import { equalBytes } from '../base/bytes.js';
import { type PublicKeys, quorumOf } from '../base/committee.js';
import { BeaconError } from '../base/errors.js';
import type { JobResult } from '../base/job-result.js';
import type { Outcome } from '../base/outcome.js';
import { successorProblem } from '../group/successor.js';
import { firstHashOf, type Group, type Successor } from '../group/types.js';
import { Addresses } from './addresses.js';
import { Chain } from './chain.js';
import { contactsOf } from './contacts.js';
import { Context } from './context.js';
import { Fetcher } from './fetcher.js';
import { PAST_COMMITTEES } from './limits.js';
import { indexIn } from './members.js';
import { decodeBody, decodeEnvelope, type Envelope, PARTS } from './messages.js';
import { progressOf } from './progress.js';
import { checkOf, Records } from './records.js';
import { sitsOut, sitsOutText } from './restored.js';
import type { Surroundings } from './transition.js';
import type { Contact, HandoverProgress, HandoverStep, HandoverView, Marker, PeerId } from './types.js';

export interface HandoverOptions {
  readonly keys: PublicKeys;
  /** The operator's verified group file, of any epoch. */
  readonly anchor: Group;
  readonly stored: ReadonlyMap<string, readonly Uint8Array[]>;
  readonly marker: Marker | undefined;
  /** If the marker is a backup's: the first epoch in whose making we may approve, deal and vote. */
  readonly takesPartFrom?: number | undefined;
}

type Verdict = (refusal: BeaconError | undefined) => void;

export class HandoverMachine {
  private readonly anchor: Group;
  private readonly context: Context;
  private readonly addresses: Addresses;
  private readonly around: Surroundings;
  private readonly chain: Chain;
  /** The epochs known at the start. A committee that was left since then may not have heard of it. */
  private readonly epochsAtStart: number;

  static open(options: HandoverOptions): { machine: HandoverMachine; step: HandoverStep } {
    const machine = new HandoverMachine(options);
    return { machine, step: machine.step(() => machine.context.changed()) };
  }

  private constructor({ keys, anchor, stored, marker, takesPartFrom = 0 }: HandoverOptions) {
    const context = new Context(keys, stored, marker ?? {});
    this.anchor = anchor;
    this.context = context;
    this.addresses = new Addresses(context, anchor);
    const records = new Records(context, this.addresses);
    const fetcher = new Fetcher(context, records, this.addresses, anchor);
    this.around = { context, records, fetcher, pins: pinsOf(anchor, context.marker), takesPartFrom };
    this.chain = new Chain(this.around, anchor);
    this.epochsAtStart = Math.max(1, this.chain.epochs.length);
  }

  /** The first ceremony's outcome is on disk. */
  founded(group: Group, outcome: Outcome): HandoverStep {
    return this.step(() => this.chain.founded(group, outcome));
  }

  /** `then` is called in this step or a later one. An approval counts once that step is on disk. */
  approve(successor: Successor, then: Verdict): HandoverStep {
    const { context, chain, around } = this;
    const settled = (): boolean => {
      const isDecided = equalBytes(
        chain.epochs[successor.epoch]?.group.hash ?? new Uint8Array(),
        successor.hash,
      );
      const refusal = isDecided ? undefined : this.refusalOf(successor);
      if (isDecided || refusal) then(refusal);
      return isDecided || refusal !== undefined;
    };
    const accept = (valid: boolean): void => {
      if (settled()) return;
      if (!valid) return then(wrongSuccessor("its predecessor's public shares are not this committee's"));
      around.records.putGroup(successor);
      this.addresses.adopt(successor);
      const { epoch, hash, succession } = successor;
      context.mark({ approved: { epoch, attempt: succession.attempt, hash } });
      then(undefined);
    };
    return this.step(() => {
      if (settled() || !chain.current) return;
      if (around.records.group(successor.hash)) return accept(true);
      const job = checkOf(successor, chain.current);
      context.run({ expired: false }, chain.current.group, job, ({ ok }) => accept(ok));
    });
  }

  get hasKeystore(): boolean {
    return this.context.hasKeystore;
  }

  /** Without its keystore, an identity does not say that it holds a share. */
  keystoreIs(present: boolean): HandoverStep {
    return this.step(() => {
      this.context.hasKeystore = present;
      this.context.stirred = true;
    });
  }

  met(peer: PeerId): HandoverStep {
    return this.step(() => this.context.mailbox.met(peer));
  }

  receive(from: PeerId, bytes: Uint8Array): HandoverStep {
    return this.step(() => {
      const envelope = decodeEnvelope(bytes);
      if (!envelope) this.context.fault(from, 'malformed-message');
      else if (envelope !== 'unknown') this.handle(from, envelope);
    });
  }

  complete(id: number, result: JobResult): HandoverStep {
    return this.step(() => this.context.complete(id, result));
  }

  view(): HandoverView {
    const { chain, addresses } = this;
    const epochs = chain.epochs.map((epoch) => ({ ...epoch, group: addresses.applyTo(epoch.group) }));
    return { epochs, share: chain.share, contacts: this.contacts() };
  }

  progress(): HandoverProgress | undefined {
    return progressOf(this.around, this.chain, this.anchor);
  }

  warnings(): string[] {
    const { transition } = this.chain;
    const next = Math.max(1, this.chain.epochs.length);
    if (next < this.around.takesPartFrom) return [...this.context.warnings, sitsOutText(next)];
    const forgot =
      transition && !transition.takesPart && this.context.marker.joined === this.chain.epochs.length;
    const lost =
      'This validator took part in the present hand-over and has lost its database. It will not deal or vote ' +
      'in it again, and learns the result from its peers.';
    return [...this.context.warnings, ...(forgot ? [lost] : [])];
  }

  /** Our own messages wait for the part that sent them to return, so that none is re-entered. */
  private step(input: () => void): HandoverStep {
    const { context } = this;
    input();
    while (context.stirred || context.toSelf.length > 0) {
      for (const envelope of context.toSelf.splice(0)) this.handle(context.self, envelope);
      context.stirred = false;
      this.chain.advance();
      this.noteRetirement();
    }
    context.mailbox.forgetAllBut(() => this.contacts());
    return context.takeStep();
  }

  private handle(from: PeerId, envelope: Envelope): void {
    const { context, chain } = this;
    const { kind, epoch, part, body } = envelope;
    if (kind === 'want' || kind === 'group' || kind === 'key') {
      if (!this.exchange(from, kind, body)) context.fault(from, 'malformed-message');
    } else if (kind === 'open') {
      if (!context.mailbox.opened(from, envelope)) return;
      chain.tell(from);
      context.stirred = true;
    } else if (epoch === chain.epochs.length) chain.transition?.receive(from, envelope);
    else if (kind === 'inner' && part === PARTS.shares && epoch === chain.shares?.topic.address.epoch)
      chain.shares.hosted.receive(from, body);
  }

  /** False if the body is malformed. */
  private exchange(from: PeerId, kind: 'want' | 'group' | 'key', bytes: Uint8Array): boolean {
    const { records, fetcher } = this.around;
    const given = <Body>(body: Body | undefined, take: (body: Body) => void): boolean => {
      if (body) take(body);
      return body !== undefined;
    };
    if (kind === 'want') return given(decodeBody(kind, bytes), (want) => records.answer(from, want));
    if (kind === 'group') return given(decodeBody(kind, bytes), (group) => fetcher.receiveGroup(from, group));
    return given(decodeBody(kind, bytes), (key) => fetcher.receiveKey(from, key));
  }

  private refusalOf(successor: Successor): BeaconError | undefined {
    const { transition, epochs } = this.chain;
    if (!transition || (this.context.marker.entered?.epoch ?? 0) >= epochs.length)
      return new BeaconError(
        'NOT_READY',
        'This validator does not have the key of the present committee yet.',
      );
    const { group, key } = transition.old;
    if (successor.epoch > epochs.length && equalBytes(firstHashOf(successor), firstHashOf(group)))
      return new BeaconError(
        'NOT_READY',
        `This successor follows epoch ${successor.epoch - 1}, and this validator has only reached epoch ${group.epoch}.`,
      );
    const problem = successorProblem(group, key.publicKey, successor);
    if (problem) return wrongSuccessor(problem);
    if (!transition.isOld)
      return new BeaconError(
        'NOT_IN_GROUP',
        'Only a member of the present committee can approve its successor.',
      );
    if (successor.epoch < this.around.takesPartFrom) return sitsOut(successor.epoch);
    return transition.approvals.refusalOf(successor);
  }

  /**
   * A leaver's keys are needed until n'-f' of the present committee know the lineage, and those of a successor
   * that lost by nobody. Either may be asked back.
   */
  private noteRetirement(): void {
    const { context, chain, anchor } = this;
    const { current, epochs } = chain;
    const isIn = (one: Group) => context.seatIn(one).self > 0;
    const isNamed = anchor.epoch >= epochs.length && isIn(anchor);
    const { entered, retired } = context.marker;
    // The file counts at once: after a lost database, the lineage may be long in coming.
    if (retired && isNamed && anchor.epoch > (entered?.epoch ?? 0)) context.mark({ retired: false });
    if (!current || (entered?.epoch ?? 0) >= epochs.length) return;
    const { group } = current;
    const isWanted = isNamed || [group, ...this.pendingGroups()].some(isIn);
    if (isWanted && context.marker.retired) context.mark({ retired: false });
    if (isWanted || retired) return;
    if (epochs.some((epoch) => isIn(epoch.group))) {
      const acknowledged = chain.peersWith(epochs.length).filter((peer) => indexIn(group, peer) > 0);
      if (acknowledged.length < quorumOf(group.validators.length)) return;
    } else if (![anchor, ...this.around.records.groups.values()].some(isIn)) return;
    context.mark({ retired: true });
    context.changed();
  }

  /** The successors that may still be decided, the highest attempt first. */
  private pendingGroups(): Group[] {
    return [...this.around.records.groups.values()]
      .filter(({ epoch }) => epoch === this.chain.epochs.length)
      .sort((left, right) => (right.succession?.attempt ?? 0) - (left.succession?.attempt ?? 0));
  }

  private contacts(): Contact[] {
    const { anchor, chain } = this;
    const groups = chain.epochs.map(({ group }) => group);
    const [current, ...past] = groups.toReversed();
    const fromFile = [anchor, anchor.predecessor ?? anchor].filter(({ epoch }) => epoch >= groups.length - 1);
    const pending = this.pendingGroups();
    const certified = chain.transition?.approvals.certified;
    const live = pending.filter(({ succession }) => (succession?.attempt ?? 0) >= (certified?.attempt ?? 0));
    const left = groups.length > this.epochsAtStart ? past.slice(0, 1) : [];
    const rivals = [...this.around.records.groups.values()].filter(({ epoch }) => epoch === current?.epoch);
    return contactsOf(this.context.self, this.addresses, {
      dialled: [...(current ? [current] : []), ...live, ...fromFile, ...left],
      letIn: [...pending, ...past.slice(0, 1), ...rivals, ...past.slice(1, PAST_COMMITTEES)],
    });
  }
}

function wrongSuccessor(problem: string): BeaconError {
  return new BeaconError(
    'WRONG_SUCCESSOR',
    `This successor cannot follow the present committee: ${problem}. Make it again with "adkg-beacon group --succeeds".`,
  );
}

/** The file's own hash is no pin: its attempt may lose. */
function pinsOf({ epoch, succession, predecessor }: Group, { entered }: Marker): Map<number, Uint8Array> {
  const pins = new Map<number, Uint8Array>();
  if (predecessor?.succession) pins.set(epoch - 2, predecessor.succession.predecessorHash);
  if (succession) pins.set(epoch - 1, succession.predecessorHash);
  if (entered) pins.set(entered.epoch, entered.hash);
  return pins;
}
