/** Runs the roster's machine beside the hand-over's. A contract and a host's own checkpoints both feed it. */
import { randomBytes } from 'node:crypto';
import { toHex } from '../../../beacon/base/bytes.js';
import type { RosterId } from '../../../beacon/base/committee.js';
import { BeaconError } from '../../../beacon/base/errors.js';
import { FAST_ARITHMETIC } from '../../../beacon/group/fast-keys.js';
import type { FollowingView } from '../../../beacon/handover/following.js';
import type { OwnKey } from '../../../beacon/handover/types.js';
import type { Checkpoint } from '../../../beacon/roster/checkpoint.js';
import {
  addressProblem,
  type Binding,
  type Listing,
  sameListing,
  signRegistration,
} from '../../../beacon/roster/identity.js';
import { type Decision, RosterMachine } from '../../../beacon/roster/machine.js';
import type { RosterOrders } from '../../../beacon/roster/orders.js';
import type { PresentEpoch } from '../../../beacon/roster/successor.js';
import {
  type RosterRecord,
  readBinding,
  sameRoster,
  writeBinding,
  writeRosterRecord,
} from '../../files/roster-record.js';
import { secretKeysOf } from '../../files/secret-line.js';
import type { Steering } from '../../node/epochs.js';
import type { Node } from '../../node/service.js';
import { presentOf, Verdicts } from './arithmetic.js';
import { DEFAULT_ROTATE_AFTER_SECONDS } from './options.js';

/** For what no event tells: the keys' age, and a `register` in the folder. */
const LOOK_INTERVAL_MS = 1000;

export interface Situation {
  readonly view: FollowingView;
  readonly present: PresentEpoch | undefined;
  readonly decision: Decision<OwnKey>;
}

/** Our next identity, for the place of `key`. */
export interface Rotation {
  readonly binding: Binding;
  readonly key: OwnKey;
  readonly identity: Uint8Array;
  readonly listing: Listing;
}

const nowSeconds = () => Math.floor(Date.now() / 1000);

function gistOf({ approve, expect, addresses, ...rest }: RosterOrders): string {
  const hashes = [approve, expect].map((successor) => successor && toHex(successor.hash));
  return JSON.stringify([
    rest,
    hashes,
    addresses.map(({ linkKey, name, url, apiUrl }) => [toHex(linkKey), name, url, apiUrl]),
  ]);
}

export class Pilot {
  readonly machine: RosterMachine;
  readonly verdicts: Verdicts;
  situation: Situation | undefined;
  rotation: Rotation | undefined;
  /** Why the folder's roster files cannot be read or written, as a code. */
  fileProblem: string | undefined;
  /** `register` was last run for another roster, which may seat any of our keys. */
  isBoundElsewhere = false;
  /** Since when the open hand-over, and its last certified attempt, have lasted. */
  open: { readonly epoch?: number; sinceMs: number; certified: number; attemptSinceMs: number } | undefined;
  private ordered: string | undefined;
  private failedAtMs = 0;
  private isAwake = false;
  private endPause = () => {};

  constructor(
    private readonly node: Node,
    private record: RosterRecord | undefined,
    /** A host's first checkpoint tells it. */
    public roster: RosterId | undefined,
    private readonly signal: AbortSignal,
  ) {
    const rotateAfterSeconds = node.roster?.rotateAfter ?? DEFAULT_ROTATE_AFTER_SECONDS;
    this.machine = new RosterMachine({
      startedAt: nowSeconds(),
      rotateAfterSeconds,
      serving: record?.serving,
    });
    this.verdicts = new Verdicts(signal);
    signal.addEventListener('abort', this.wake);
    node.epochs.on('standing', this.wake);
  }

  /** A final one, from `checkedCheckpoint`. */
  async take(checkpoint: Checkpoint): Promise<void> {
    this.roster ??= checkpoint.roster;
    if (!sameRoster(checkpoint.roster, this.roster))
      throw new BeaconError('INVALID_CHECKPOINT', 'A checkpoint names another roster than the first did.');
    if (checkpoint.number <= (this.machine.checkpoint?.number ?? 0)) return;
    this.machine.take(checkpoint, await this.verdicts.judgeOf(checkpoint));
    this.wake();
  }

  readonly wake = (): void => {
    this.isAwake = true;
    this.endPause();
  };

  async run(steering: Steering): Promise<void> {
    while (!this.signal.aborted) {
      this.isAwake = false;
      await this.look(steering);
      if (this.isAwake) continue;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, LOOK_INTERVAL_MS);
        this.endPause = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
  }

  private async look(steering: Steering): Promise<void> {
    const { machine, signal } = this;
    const current = steering.view()?.current;
    const known = this.situation?.present;
    const isKnown = known?.predecessor.epoch === current?.group.epoch;
    const present = isKnown ? known : current && (await presentOf(current, signal));
    const bound = await this.onFiles(() => readBinding(this.node.given.folder.dir));
    const isOurs = bound !== undefined && sameRoster(bound.roster, this.roster);
    if (isOurs) machine.setOperator(bound.operator, bound.replaces);
    this.isBoundElsewhere = bound !== undefined && this.roster !== undefined && !isOurs;
    signal.throwIfAborted();
    const view = steering.view();
    if (!view || view.current?.group.epoch !== current?.group.epoch) return this.wake();

    const decision = machine.decide(view, present, nowSeconds());
    this.situation = { view, present, decision };
    this.time(view, decision);
    // A file that cannot be read, or is of another roster, may name an operator whose registration has our keys.
    const isBlind =
      this.isBoundElsewhere || (this.fileProblem !== undefined && machine.operator === undefined);
    this.order(steering, isBlind ? { ...decision.orders, seatable: undefined } : decision.orders);
    await this.onFiles(() => this.remember(bound !== undefined));
    await this.prepareRotation(steering, decision);
    if (!decision.outlive) return;
    // `register` writes its file and then reads the record. We do the reverse, so one of us sees the other.
    await steering.keysAfter(decision.outlive.key);
    machine.noteOutlived(decision.outlive.voteKey);
    this.wake();
  }

  private order(steering: Steering, orders: RosterOrders): void {
    const gist = gistOf(orders);
    if (gist === this.ordered) return;
    this.ordered = gist;
    const before = steering.view();
    steering.follow(orders);
    const after = steering.view();
    const { logger } = this.node;
    if (before?.sitsOut && !after?.sitsOut)
      logger.info('this restored validator takes part in hand-overs again');
    if (!orders.approve || before?.approved?.attempt === after?.approved?.attempt) return;
    const { epoch, hash, succession } = orders.approve;
    const fields = { epoch, attempt: succession.attempt, checkpoint: succession.roster?.checkpoint };
    logger.info({ ...fields, group_hash: toHex(hash) }, "approved the roster's successor");
  }

  private time({ certified }: FollowingView, { isOpen, orders: { epoch } }: Decision<OwnKey>): void {
    const nowMs = performance.now();
    if (!isOpen || this.open?.epoch !== epoch) this.open = undefined;
    if (!isOpen) return;
    this.open ??= { epoch, sinceMs: nowMs, certified, attemptSinceMs: nowMs };
    if (certified !== this.open.certified) Object.assign(this.open, { certified, attemptSinceMs: nowMs });
  }

  private async remember(isBound: boolean): Promise<void> {
    const { roster, record } = this;
    const { operator, serving } = this.machine;
    const { dir } = this.node.given.folder;
    if (!roster) return;
    if (operator && !isBound) await writeBinding(dir, { roster, operator });
    if (serving === record?.serving) return;
    const registry = sameRoster(roster, record?.roster) ? record?.registry : undefined;
    await writeRosterRecord(dir, { roster, registry, serving });
    this.record = { roster, registry, serving };
  }

  /** The files are a help, and the hand-over goes on without them. */
  private async onFiles<Value>(work: () => Promise<Value>): Promise<Value | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof BeaconError)) throw error;
      if (this.fileProblem !== error.code) this.node.logger.warn({ code: error.code }, error.message);
      this.fileProblem = error.code;
      this.failedAtMs = performance.now();
      return undefined;
    } finally {
      if (performance.now() - this.failedAtMs > 2 * LOOK_INTERVAL_MS) this.fileProblem = undefined;
    }
  }

  private async prepareRotation(steering: Steering, { rotate }: Decision<OwnKey>): Promise<void> {
    const { roster, node } = this;
    const { operator } = this.machine;
    // Until the roster is read, the identity file stands in. Its URL must not undo a `register`.
    const listing = rotate?.identity ?? node.address;
    const { rotation } = this;
    const isSame = rotate?.key.id === rotation?.key.id && operator === rotation?.binding.operator;
    if (rotation && isSame && sameListing(rotation.listing, listing)) return;
    this.rotation = undefined;
    if (!rotate || !roster || !operator || addressProblem(listing)) return;
    const next = await steering.keysAfter(rotate.key);
    if (!next) return;
    const binding = { roster, operator };
    const keys = next.line.identityAt(next.step, listing);
    const identity = signRegistration(binding, keys, secretKeysOf(next), randomBytes, FAST_ARITHMETIC);
    this.rotation = { binding, key: rotate.key, identity, listing };
    node.logger.info({ operator, vote_key: toHex(keys.voteKey) }, 'has a next identity for the roster');
    node.announce('identity', { operator, identity });
  }
}
