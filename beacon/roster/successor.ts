/** From a checkpoint to a successor. It is a format: all must get the same hash. No curve arithmetic. */
import { toHex } from '../base/bytes.js';
import { electionOf, MIN_VALIDATORS, maxFaulty, type PublicKeys } from '../base/committee.js';
import { assert, at } from '../base/errors.js';
import { sumOf } from '../base/seating.js';
import { apportion, LEAST_TOLERATED } from '../group/apportion.js';
import { KEY_NAMES, withoutRotation } from '../group/identity-fields.js';
import { joinKeys } from '../group/possession/formats.js';
import { lastCheckpointOf } from '../group/roster-origin.js';
import { percent } from '../group/seat-choice.js';
import { MIN_MAJORITY_MEMBERS, majorityOf } from '../group/seats.js';
import { createSuccessor, type SuccessorSettings } from '../group/successor.js';
import type { Group, Identity, Successor } from '../group/types.js';
import { type Checkpoint, type CheckpointEntry, checkedCheckpoint } from './checkpoint.js';
import { type Binding, decodeRegistration } from './identity.js';
import type { NoSeatReason, Verdict } from './reasons.js';

/** It leaves room for a successor made by hand. */
const MAX_ROSTER_ATTEMPT = 60_000;
/** From here on even the present committee is handed the key, so that idle checkpoints cannot use the attempts up. */
const RENEWAL_ATTEMPT = MAX_ROSTER_ATTEMPT / 2;

/** The present committee, the chain's key, and a public share for each seat. */
export type PresentEpoch = Pick<SuccessorSettings, 'predecessor' | 'publicKey' | 'publicShares'>;

/** `judgeIdentity`, or a table of its verdicts. */
export type Judge = (binding: Binding, identity: Uint8Array) => Verdict;

export interface Placement {
  readonly operator: string;
  readonly stake: bigint;
  /** Of a sound registration. */
  readonly identity?: Identity;
  /** 0 for all if the checkpoint gives no committee. */
  readonly seats: number;
  /** What is wrong with this entry itself. */
  readonly reason?: NoSeatReason;
}

export interface Selection {
  /** One for each entry, in their order. */
  readonly placements: readonly Placement[];
  /** As `apportion` gives it, if there were enough members to ask it. */
  readonly tolerated?: number;
  /** Why the checkpoint gives no committee of its own, as a clause. */
  readonly problem?: string;
}

export interface RosterOutcome extends Selection {
  /**
   * With `changes` false or a `problem`, it has the present members, and serves to call an attempt off. Undefined if the
   * lineage has reached this checkpoint, or the attempts are used up.
   */
  readonly successor: Successor | undefined;
  /** Whether the checkpoint gives other operators, keys, seats or another threshold than the present ones. */
  readonly changes: boolean;
  /** Whether to approve `successor` even when no attempt is undecided. */
  readonly isDue: boolean;
}

export function successorOf(present: PresentEpoch, given: Checkpoint, judge: Judge): RosterOutcome {
  const { predecessor } = present;
  assert(predecessor.scheme === 'bls', 'only a bls chain has a roster');
  const checkpoint = checkedCheckpoint(given);
  const selection = select(predecessor, checkpoint, judge);
  const kept = presentMembers(predecessor, checkpoint);
  const chosen = selection.problem ? kept : chosenMembers(selection, checkpoint);
  const changes = describe(chosen) !== describe(kept);

  const attempt = checkpoint.number - lastCheckpointOf(predecessor, checkpoint.roster);
  const none = { ...selection, successor: undefined, changes, isDue: false };
  if (attempt < 1) return none;
  if (attempt > MAX_ROSTER_ATTEMPT)
    return { ...none, problem: `over ${MAX_ROSTER_ATTEMPT} checkpoints have passed with no hand-over` };
  const { operators, ...members } = chosen;
  const roster = { ...checkpoint.roster, checkpoint: checkpoint.number, operators };
  const successor = createSuccessor({ ...present, ...members, attempt, roster });
  return { ...selection, successor, changes, isDue: changes || attempt >= RENEWAL_ATTEMPT };
}

function select(predecessor: Group, checkpoint: Checkpoint, judge: Judge): Selection {
  const { majority, whole, entries } = checkpoint;
  const judged = entries.map((entry) => judgedEntry(checkpoint, entry, judge));
  const placements = withoutSharedKeys(withoutPartialKeys(predecessor, judged));
  const stakes = placements.map(({ stake, reason }) => (reason ? 0n : stake));

  const count = stakes.filter((stake) => stake > 0n).length;
  const fewest = majority ? MIN_MAJORITY_MEMBERS : MIN_VALIDATORS;
  if (count < fewest)
    return { placements, problem: `${count} operators have stake and a sound identity, and ${fewest} must` };
  const { seats, tolerated } = apportion(stakes, { majority, whole });
  const least = LEAST_TOLERATED[majority ? 'majority' : 'plain'];
  if (tolerated < least / 100) {
    const problem = `${percent(tolerated)} of the stake would hold more seats than may fail, and a committee must tolerate ${least}%`;
    return { placements, tolerated, problem };
  }
  const seated = (placement: Placement, place: number): Placement =>
    at(seats, place) > 0
      ? { ...placement, seats: at(seats, place) }
      : { reason: 'little-stake', ...placement };
  return { placements: placements.map(seated), tolerated };
}

function judgedEntry({ roster }: Checkpoint, entry: CheckpointEntry, judge: Judge): Placement {
  const { operator, stake, identity: bytes } = entry;
  const placement = { operator, stake, seats: 0 };
  if (!bytes?.length) return { ...placement, reason: 'unregistered' };
  const verdict = judge({ roster, operator }, bytes);
  if (verdict !== 'sound') return { ...placement, reason: verdict };
  const identity = decodeRegistration(bytes)?.identity;
  assert(identity, 'a sound identity decodes');
  return { ...placement, identity, ...(stake === 0n && { reason: 'little-stake' }) };
}

const hexKeysOf = (keys: PublicKeys) => KEY_NAMES.map((name) => toHex(keys[name]));

/** Gives `reason` to each entry that is still in the running, and whose identity `fails`. */
function exclude(placements: Placement[], reason: NoSeatReason, fails: (identity: Identity) => boolean) {
  return placements.map((one) =>
    !one.reason && one.identity && fails(one.identity) ? { ...one, reason } : one,
  );
}

function withoutPartialKeys({ validators }: Group, placements: Placement[]): Placement[] {
  const keys = new Set(validators.flatMap(hexKeysOf));
  const members = new Set(validators.map((member) => toHex(joinKeys(member))));
  const isPartial = (identity: Identity) =>
    hexKeysOf(identity).some((key) => keys.has(key)) && !members.has(toHex(joinKeys(identity)));
  return exclude(placements, 'partial-keys', isPartial);
}

/** Every key of a sound entry is proven for its operator, so only a key's holder can bring this about. */
function withoutSharedKeys(placements: Placement[]): Placement[] {
  const keys = placements.flatMap(({ identity, reason }) => (identity && !reason ? hexKeysOf(identity) : []));
  const uses = new Map<string, number>();
  for (const key of keys) uses.set(key, (uses.get(key) ?? 0) + 1);
  return exclude(placements, 'shared-key', (identity) =>
    hexKeysOf(identity).some((key) => uses.get(key) !== 1),
  );
}

interface Members
  extends Required<Pick<SuccessorSettings, 'identities' | 'seats' | 'threshold' | 'election'>> {
  readonly operators: readonly string[];
}

function chosenMembers({ placements }: Selection, { majority }: Checkpoint): Members {
  const members = placements.filter(({ seats }) => seats > 0);
  const seats = members.map((member) => member.seats);
  return {
    identities: members.flatMap(({ identity }) => identity ?? []),
    operators: members.map(({ operator }) => operator),
    seats,
    threshold: majority ? majorityOf(sumOf(seats)) : maxFaulty(sumOf(seats)) + 1,
    election: 'light',
  };
}

/** Another roster's operators are none of this one's. */
function presentMembers(group: Group, { roster }: Checkpoint): Members {
  return {
    identities: group.validators.map(withoutRotation),
    operators: lastCheckpointOf(group, roster) > 0 ? (group.succession?.roster?.operators ?? []) : [],
    seats: group.validators.map(({ seats = 1 }) => seats),
    threshold: group.threshold,
    election: electionOf(group),
  };
}

/** All that takes a hand-over to change. Neither the order nor a URL does. */
function describe({ identities, operators, seats, threshold }: Members): string {
  const members = identities.map((keys, place) =>
    [toHex(joinKeys(keys)), operators[place], seats[place]].join(),
  );
  return [threshold, ...members.sort()].join(' ');
}
