/** Feeds the pilot from a `Roster` contract, and sends `install`, `rotate` and `checkpoint` when they are due. */
import { setTimeout as sleep } from 'node:timers/promises';
import { toHex } from '../../../beacon/base/bytes.js';
import { FAST_ARITHMETIC } from '../../../beacon/group/fast-keys.js';
import { idsOf } from '../../../beacon/handover/members.js';
import { sameListing, signRotate } from '../../../beacon/roster/identity.js';
import { Account } from '../../../contracts/ethereum/account.js';
import { FinalityReader } from '../../../contracts/ethereum/finality.js';
import { type Head, HeadWatch } from '../../../contracts/ethereum/head.js';
import { type Duty, Payer } from '../../../contracts/ethereum/payer.js';
import { Roster, type RosterSettings } from '../../../contracts/ethereum/roster.js';
import {
  checkpointCalldata,
  installCalldata,
  rotateCalldata,
} from '../../../contracts/ethereum/roster-calls.js';
import {
  isUnknownBlock,
  MAX_LAG_MS,
  openRpc,
  safeReason,
  type WatchedRpc,
} from '../../../contracts/ethereum/rpc.js';
import { keyOf } from '../../../contracts/ethereum/signer.js';
import { sameRoster } from '../../files/roster-record.js';
import { secretKeysOf } from '../../files/secret-line.js';
import type { ContractRoster } from '../../node/options.js';
import type { Node } from '../../node/service.js';
import { STALL_MS } from '../../node/warnings.js';
import { finalAfterOn, requireRosterOf, requireSameRoster } from './admission.js';
import type { Pilot } from './pilot.js';
import { RegistrationWatch } from './registration.js';
import type { Feed, FeedReport } from './report.js';

/** A look comes four times in an interval, within these. */
const POLL_MS = { least: 250, most: 3000 };
/** Between previews that find nothing to record, at most. Each costs the node a run of the source. */
const MAX_PREVIEW_REST_MS = 60_000;
/** As in the contract. */
const KEPT_CHECKPOINTS = 8;
const OUTRUN =
  'None of the eight checkpoints that it keeps is final, so the committee stays as it is. Check that the chain ' +
  'finalizes, and --final-after. If finality always takes eight intervals, deploy a roster with a longer one.';

const MAX_IDLE_MS = 120_000;
const IDLE =
  'The node has shown no new block for two minutes, and a checkpoint waits for one. Check the node. If the chain makes ' +
  'blocks only on demand, send it a transaction now and then.';

/** The last look at what the next checkpoint would be. */
interface Previewed {
  /** Of the head. */
  readonly hash: string;
  readonly isWanted: boolean;
  /** It would record a change, and the interval has not passed. */
  readonly isEarly: boolean;
  readonly restsUntilMs: number;
  /** The final checkpoint and the epoch at the time. */
  readonly compared: string;
}

export class ContractFeed implements Feed {
  private readonly rpc: WatchedRpc;
  private readonly roster: Roster;
  private readonly heads: HeadWatch;
  private readonly registration: RegistrationWatch;
  private readonly payer: Payer;
  private read:
    | { hash: string; operator?: string; lastCheckpoint: number; installedEpoch: number }
    | undefined;
  private previewed: Previewed | undefined;
  private unregistered: FeedReport['unregistered'] = [];
  private readonly errors: { reading?: string; finality?: string; source?: string; paying?: string } = {};
  private lastBlock: { readonly hash: string; readonly sinceMs: number } | undefined;
  private behindSinceMs: number | undefined;
  private intervalMs = 0;

  constructor(
    private readonly node: Node,
    options: ContractRoster & { readonly chainId: number },
    private readonly pilot: Pilot,
    private readonly signal: AbortSignal,
  ) {
    const rpc = openRpc(options.rpcUrl, { signal });
    const finalAfter = finalAfterOn(options.chainId, node.blocks.finalAfter);
    this.rpc = rpc;
    this.roster = new Roster(rpc, options.address, { finalAfter });
    this.heads = new HeadWatch(rpc, MAX_LAG_MS);
    this.registration = new RegistrationWatch(
      rpc,
      this.roster,
      new FinalityReader(rpc, finalAfter),
      pilot.verdicts,
    );
    this.payer = new Payer(rpc, new Account(rpc, keyOf(options)), (call, transaction) =>
      node.logger.info({ call, transaction }, 'sent a transaction to the roster'),
    );
  }

  report(): FeedReport {
    const { reading, finality, source, paying } = this.errors;
    return {
      error: reading ?? this.rpc.delay() ?? finality ?? source ?? paying,
      warnings: this.rpc.warnings(),
      installedEpoch: this.read?.installedEpoch,
      unregistered: this.unregistered,
    };
  }

  /** Whatever goes wrong shows in the report, and is tried again. */
  async run(): Promise<void> {
    while (!this.signal.aborted) {
      await this.noting('reading', () => this.look());
      if (this.errors.reading) this.payer.pause();
      const pollMs = this.errors.reading ? POLL_MS.most : this.intervalMs / 4;
      await sleep(Math.min(Math.max(pollMs, POLL_MS.least), POLL_MS.most), undefined, {
        signal: this.signal,
      });
    }
  }

  private async noting(kind: keyof ContractFeed['errors'], work: () => Promise<void>): Promise<void> {
    try {
      await work();
      this.errors[kind] = undefined;
      if (kind === 'reading') this.behindSinceMs = undefined;
    } catch (error) {
      // One node of a provider named the block and another was asked about it, which is no failure yet.
      if (isUnknownBlock(error)) this.behindSinceMs ??= performance.now();
      if (!isUnknownBlock(error) || performance.now() - (this.behindSinceMs ?? 0) >= MAX_LAG_MS)
        this.errors[kind] = safeReason(error);
    }
  }

  private async look(): Promise<void> {
    const settings = await this.roster.settings();
    requireRosterOf(this.node.given.folder.chain, settings);
    requireSameRoster(settings.id, this.pilot.roster);
    this.intervalMs = settings.intervalSeconds * 1000;
    const { head } = (await this.heads.next()) ?? {};
    if (!head) return;
    const { lastCheckpoint, installedEpoch } = await this.readAt(head, settings);
    await this.noting('source', () => this.preview(head));
    this.noteIdleChain(head, lastCheckpoint);
    const duties = [this.install(installedEpoch), this.rotate(), this.checkpoint(head, lastCheckpoint + 1)];
    await this.noting('paying', () =>
      this.payer.advance(
        duties.flatMap((duty) => duty ?? []),
        head.number,
      ),
    );
  }

  private async readAt(head: Head, { id }: RosterSettings) {
    const { roster, pilot } = this;
    const { operator } = pilot.machine;
    const isRead = this.read?.hash === head.hash && this.read.operator === operator;
    if (!this.read || !isRead) {
      const lastCheckpoint = await roster.lastCheckpoint(head.number);
      const { epoch: installedEpoch } = await roster.committee(head.number);
      if (installedEpoch !== this.read?.installedEpoch) roster.forgetIdentities();
      const registration = operator
        ? await this.registration.at(head, { roster: id, operator }, lastCheckpoint)
        : undefined;
      pilot.machine.observe({ lastCheckpoint, installedEpoch, registration });
      pilot.wake();
      this.read = { hash: head.hash, operator, lastCheckpoint, installedEpoch };
    }
    const isBehind = this.read.lastCheckpoint > (pilot.machine.checkpoint?.number ?? 0);
    const final = isBehind ? await roster.finalCheckpoint() : undefined;
    const isOutrun = isBehind && !final && this.read.lastCheckpoint >= KEPT_CHECKPOINTS;
    this.errors.finality = isOutrun ? OUTRUN : undefined;
    if (final) await pilot.take(final);
    return this.read;
  }

  private async preview(head: Head): Promise<void> {
    const { pilot, previewed } = this;
    if (!pilot.situation?.view.member) {
      this.previewed = undefined;
      this.unregistered = [];
      return;
    }
    const { machine } = pilot;
    const rests = previewed?.isWanted
      ? previewed.hash === head.hash
      : performance.now() < (previewed?.restsUntilMs ?? 0);
    const compared = () => `${machine.checkpoint?.number} ${pilot.situation?.present?.predecessor.epoch}`;
    if (rests && !(machine.isInDoubt && previewed?.compared !== compared())) return;
    this.previewed = undefined;
    const { checkpoint, changes: differs, dueAt } = await this.roster.preview(head.number);
    this.unregistered = checkpoint.entries.filter(({ identity, stake }) => !identity && stake > 0n);
    const preview = { checkpoint, judge: await pilot.verdicts.judgeOf(checkpoint), differs };
    const { view, present } = pilot.situation;
    if (present && machine.isInDoubt) {
      machine.compare(present, preview);
      pilot.wake();
    }
    const isStalled = performance.now() - (pilot.open?.attemptSinceMs ?? Infinity) >= STALL_MS;
    const isWanted =
      head.time >= dueAt &&
      present !== undefined &&
      present.predecessor.epoch >= (this.read?.installedEpoch ?? 0) &&
      machine.wantsCheckpoint(view, present, preview, isStalled);
    const restMs = head.time < dueAt ? (dueAt - head.time) * 500 : this.intervalMs / 4;
    const restsUntilMs = performance.now() + Math.min(restMs, MAX_PREVIEW_REST_MS);
    this.previewed = {
      hash: head.hash,
      isWanted,
      isEarly: differs && head.time < dueAt,
      restsUntilMs,
      compared: compared(),
    };
  }

  /** Time stands still on a chain that makes blocks only on demand. */
  private noteIdleChain({ hash }: Head, lastCheckpoint: number): void {
    if (hash !== this.lastBlock?.hash) this.lastBlock = { hash, sinceMs: performance.now() };
    const waits = lastCheckpoint > (this.pilot.machine.checkpoint?.number ?? 0) || this.previewed?.isEarly;
    if (waits && performance.now() - this.lastBlock.sinceMs >= MAX_IDLE_MS) this.errors.finality ??= IDLE;
  }

  private checkpoint(head: Head, number: number): Duty | undefined {
    if (!this.previewed?.isWanted || this.previewed.hash !== head.hash) return undefined;
    return this.shared(`checkpoint ${number}`, number, checkpointCalldata);
  }

  private install(installedEpoch: number): Duty | undefined {
    const { seal: sealed } = this.node.epochs;
    if (!sealed || sealed.group.epoch <= installedEpoch) return undefined;
    const { group, valueDigest, seal } = sealed;
    const origin = group.succession?.roster;
    // Only the roster that chose a committee takes its operators.
    if (origin?.operators.length && !sameRoster(origin, this.pilot.roster)) return undefined;
    return this.shared(`install ${group.epoch}`, group.epoch, () =>
      installCalldata(group, valueDigest, seal),
    );
  }

  private rotate(): Duty | undefined {
    const { rotation } = this.pilot;
    const { latest, nonce, operator } = this.registration.now ?? {};
    if (!rotation || !latest || nonce === undefined || operator !== rotation.binding.operator)
      return undefined;
    const { binding, key, identity, listing } = rotation;
    if (toHex(latest.linkKey) !== key.id || !sameListing(latest, listing)) return undefined;
    const call = () => {
      const signature = signRotate(binding, nonce, identity, secretKeysOf(key), FAST_ARITHMETIC);
      return {
        to: this.roster.address,
        data: rotateCalldata(binding.operator, identity, latest.voteKey, signature),
      };
    };
    return { name: `rotate ${nonce}`, place: 0, call };
  }

  /** Each `number` has another member go first. Those that we have no link to are not waited for. */
  private shared(name: string, number: number, data: () => string): Duty | undefined {
    const { links, epochs } = this.node;
    const { committee, self, own } = epochs.standing;
    if (self === 0) return undefined;
    const ids = idsOf(committee);
    const first = number % ids.length;
    const inTurn = [...ids.slice(first), ...ids.slice(0, first)];
    const before = inTurn.slice(0, inTurn.indexOf(own));
    const place = before.filter((peer) => links.statusOf({ own, peer }).connected).length;
    return { name, place, call: () => ({ to: this.roster.address, data: data() }) };
  }
}
