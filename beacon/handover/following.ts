/**
 * The hand-over's side of a roster, which takes the place of those who make and approve a successor. What to do is
 * decided in beacon/roster/. docs/contributors/roster.md has the argument.
 */
import { hexToBytes } from '@noble/hashes/utils.js';
import { equalBytes, toHex } from '../base/bytes.js';
import { checkpointOf } from '../group/roster-origin.js';
import { successorProblem } from '../group/successor.js';
import type { Group, Successor } from '../group/types.js';
import { COUNTED_ATTEMPTS, type MachineView } from '../roster/machine.js';
import type { RosterOrders } from '../roster/orders.js';
import { type Approval, rivalRefusal } from './approvals.js';
import type { EpochChain } from './chain.js';
import type { Leaver } from './leavers.js';
import { RECENT_ATTEMPTS } from './limits.js';
import { ATTEMPTS, LISTS, prefixOfAttempt } from './lists.js';
import { indexIn } from './members.js';
import { isOffered } from './own-keys.js';
import type { Parts, Transition } from './transition.js';
import type { Archive, Epoch, OwnKey, UsedKey } from './types.js';

export interface FollowingView extends MachineView<OwnKey> {
  readonly current: Epoch | undefined;
  readonly holdsOldKeys: boolean;
}

export class Following {
  private orders: RosterOrders | undefined;
  /** The epoch and the certified attempt at the last pruning. */
  private pruned: string | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly chain: EpochChain,
    private readonly anchor: Group,
    private readonly archive: Archive,
  ) {}

  /** As in the view of the machine. */
  get news(): string | undefined {
    const { context, records } = this.parts;
    const { transition } = this.chain;
    if (!transition) return context.keys.speakers.length === 0 ? 'no epoch' : undefined;
    // Peers give a group once, and we may have dropped this one since.
    if (transition.decided && !records.group(transition.decided.successorHash)) return 'decided';
    return this.orders?.news;
  }

  /** True of an attempt that is not certified, and that the stake has since made needless. */
  isOutdated({ attempt, hash }: Approval): boolean {
    const group = this.parts.records.group(hash);
    const isByHand = group !== undefined && checkpointOf(group) === undefined;
    return !isByHand && this.isCurrent && attempt <= (this.orders?.idleAt ?? 0);
  }

  view(): FollowingView {
    const { chain, anchor, archive } = this;
    const { context, records, participation } = this.parts;
    const { keys } = context;
    const { transition, current } = chain;
    const hexOf = (key: OwnKey | undefined) => key && toHex(key.line.voteKeyAt(key.step));
    const describe = (key: OwnKey) => {
      const voteKey = key.line.voteKeyAt(key.step);
      const wasDealtTo = keys.useOf(voteKey) === 'held' || archive.originOf(voteKey) !== undefined;
      return { key, isSpent: wasDealtTo && current !== undefined && indexIn(current.group, key.id) === 0 };
    };
    const certified = transition?.approvals.certified?.attempt ?? 0;
    return {
      ...this.givenKeys(),
      current: chain.isReplaying || chain.count < anchor.epoch ? undefined : current,
      member: hexOf(current && context.participantIn(current.group).key),
      present: hexOf(keys.present),
      certified,
      backed: transition?.approvals.poll.backed ?? 0,
      certifiedCount:
        this.joinedAttempts.filter((attempt) => attempt < certified).length + Math.sign(certified),
      approved: transition?.approvals.own,
      isDecided: transition?.decided !== undefined,
      kept: this.pending.filter((group) => records.key(group)).length,
      holdsOldKeys: context.marker.keys?.some(({ use }) => use === 'held') ?? false,
      sitsOut: participation.isRestored,
      ownAmong: (voteKeys) =>
        new Map([...keys.among(voteKeys, this.reached)].map(([voteKey, key]) => [voteKey, describe(key)])),
    };
  }

  follow(orders: RosterOrders): void {
    const { context, addresses, participation } = this.parts;
    const { transition, current } = this.chain;
    this.orders = orders;
    this.pruned = undefined;
    participation.freshFrom = orders.freshFrom;
    if (context.keys.hold(orders.seatable, this.reached)) participation.restoredIn(this.reached + 1);
    addresses.list(orders.addresses, current?.group);
    context.changed();
    if (!transition || !this.isCurrent || this.chain.isReplaying) return;
    participation.rejoinAfter(transition.old.group);
    if (transition.decided) return;
    if (orders.expect && this.follows(transition, orders.expect)) this.store(orders.expect);
    if (orders.approve) this.approve(transition, orders.approve);
  }

  advance(): void {
    const { transition } = this.chain;
    if (!transition) return;
    const certified = transition.approvals.certified?.attempt ?? 0;
    const stage = `${transition.epoch} ${certified}`;
    if (this.pruned === stage) return;
    this.pruned = stage;
    this.prune(transition);
    // A leaver passes the rounds on for as long as the committee lets it in.
    const { context } = this.parts;
    const leavers = context.getJson<Leaver[]>(LISTS.leavers) ?? [];
    if (!leavers.some(({ id }) => context.keys.speaksAs(id)) && context.keys.silenceRetired())
      context.changed();
  }

  private get isCurrent(): boolean {
    return this.orders !== undefined && this.orders.epoch === this.chain.current?.group.epoch;
  }

  private get reached(): number {
    return Math.max(this.chain.count - 1, this.anchor.epoch);
  }

  /** The highest attempt first. */
  private get pending(): Group[] {
    return this.parts.records.pendingFor(this.chain.count);
  }

  /** Those that we have a dealing or a vote of, the highest first. Each was certified. */
  private get joinedAttempts(): number[] {
    const names = this.parts.context.names(ATTEMPTS);
    const attempts = new Set(names.map((name) => Number.parseInt(name.slice(ATTEMPTS.length), 10)));
    return [...attempts].sort((left, right) => right - left);
  }

  private givenKeys() {
    const { given } = this.parts.context.keys;
    const those = (accepts: (key: UsedKey) => boolean) => given.filter(accepts).map(({ voteKey }) => voteKey);
    const neverSat = ({ voteKey }: UsedKey) => this.archive.originOf(hexToBytes(voteKey)) === undefined;
    const announced = those((key) => isOffered(key) && neverSat(key));
    const wasListed = ({ use, epoch }: UsedKey) => ['listed', 'held'].includes(use) && epoch >= this.reached;
    return {
      given: those(() => true),
      announced,
      listed: those((key) => wasListed(key) && neverSat(key)),
      held: those(
        ({ use, voteKey }) => use === 'held' || (use === 'announced' && !announced.includes(voteKey)),
      ),
    };
  }

  private follows({ old }: Transition, successor: Successor): boolean {
    return (
      checkpointOf(successor) !== undefined && !successorProblem(old.group, old.key.publicKey, successor)
    );
  }

  private store(successor: Successor): void {
    const { addresses, records } = this.parts;
    // One that calls an attempt off repeats the present group, whose URLs may be a stranger's.
    addresses.adopt(addresses.applyTo(successor));
    records.putGroup(successor);
  }

  /**
   * An operator's approval is also refused for a great step in the attempts, and for places that nobody could fill.
   * Any staker can bring those about, and could so freeze the committee.
   */
  private approve(transition: Transition, successor: Successor): void {
    const { context, participation } = this.parts;
    const { own, certified } = transition.approvals;
    const { epoch, hash, succession } = successor;
    const { attempt } = succession;
    if (!transition.isOld || !this.follows(transition, successor)) return;
    if (!participation.mayApprove(epoch, attempt) || rivalRefusal(successor, own, certified)) return;
    if (own && equalBytes(own.hash, hash)) return;
    this.store(successor);
    context.mark({ approved: { epoch, attempt, hash } });
  }

  /** Without its transcript we have neither voted `holding` for an attempt nor endorsed it, and nobody relies on us. */
  private prune({ old, approvals, attempt, decided }: Transition): void {
    const { context, records, addresses, fetcher } = this.parts;
    const inUse = [approvals.own?.hash, approvals.certified?.hash, attempt?.successor.hash]
      .concat(decided?.successorHash)
      .flatMap((hash) => (hash ? toHex(hash) : []));
    const chosen = this.pending.filter((group) => checkpointOf(group) !== undefined);
    const stale = chosen
      .slice(RECENT_ATTEMPTS)
      .filter((group) => !records.key(group) && !inUse.includes(toHex(group.hash)));
    for (const group of stale) records.dropGroup(group);
    const stored = this.pending.map(({ succession }) => succession?.attempt);
    // The last stay, so that a restart does not shorten the back-off.
    for (const number of this.joinedAttempts.slice(COUNTED_ATTEMPTS)) {
      if (stored.includes(number) || number >= (attempt?.successor.succession.attempt ?? 0)) continue;
      for (const name of context.names(prefixOfAttempt(number))) context.delete(name);
    }
    fetcher.keepOnly(new Set([...inUse, ...records.groups.keys()]));
    if (stale.length > 0)
      addresses.forgetAllBut([...records.groups.values(), old.group.predecessor ?? old.group]);
  }
}
