/** Turns what a group's maker asks for, stakes or seats, into the members, seats and threshold of the group. */
import { toHex } from '../base/bytes.js';
import { type ElectionName, maxFaulty, type SchemeName } from '../base/committee.js';
import { at, BeaconError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import { Seating, sumOf } from '../base/seating.js';
import { apportion, LEAST_TOLERATED, type Stake } from './apportion.js';
import {
  defaultThreshold,
  MIN_MAJORITY_MEMBERS,
  majorityOf,
  ONLY_LIGHT,
  shapeProblem,
  takesSeats,
} from './seats.js';
import type { Group, Identity } from './types.js';

export interface SeatChoice {
  /** One for each validator, in their order. A validator whose stake gets no seat is left out, with a warning. */
  readonly stakes?: readonly Stake[] | undefined;
  /** One entry for each validator, in their order, in place of `stakes`. */
  readonly seats?: readonly number[] | undefined;
  /** In seats. Defaults to F+1, and in a successor to the same share as before. */
  readonly threshold?: number | 'majority' | undefined;
}

export interface Candidates {
  readonly identities: readonly Identity[];
  /** The identities' files, for messages. */
  readonly sources: readonly string[];
  readonly scheme: SchemeName;
  readonly election: ElectionName;
  readonly predecessor?: Group;
}

/** Settings for `createGroup` or `createSuccessor`, which check them. */
export interface Chosen extends Pick<Candidates, 'identities' | 'sources'> {
  readonly seats: readonly number[];
  readonly threshold: number | undefined;
  /** As `apportion` gives it, if there were stakes. */
  readonly tolerated?: number;
  readonly warnings: string[];
}

export function chooseSeats(candidates: Candidates, choice: SeatChoice): Chosen {
  const { identities, sources, scheme, predecessor } = candidates;
  const { stakes, seats: given } = choice;
  if (stakes !== undefined && given !== undefined) throw invalid('Give stakes or seats, but not both.');
  if (choice.threshold === 'majority' && scheme === 'bls' && identities.length < MIN_MAJORITY_MEMBERS) {
    throw invalid(
      `A majority threshold needs ${MIN_MAJORITY_MEMBERS} validators or more, but there are ${identities.length}. ` +
        'With fewer, not one of them could fail.',
    );
  }
  if (stakes !== undefined) return byStake(candidates, oneForEach(identities, stakes, 'stakes'), choice);

  const seats =
    given === undefined ? keptSeats(identities, predecessor) : oneForEach(identities, given, 'seats');
  const threshold = choice.threshold === 'majority' ? majorityOf(sumOf(seats)) : choice.threshold;
  if (given === undefined && predecessor) requireKeepable(candidates, predecessor, seats, threshold);
  return { identities, sources, seats, threshold, warnings: [] };
}

function oneForEach<T>(identities: readonly Identity[], list: readonly T[], what: string): T[] {
  if (!Array.isArray(list)) throw invalid(`The ${what} must be an array.`);
  if (list.length === identities.length) return Array.from(list);
  throw invalid(
    `There are ${list.length} ${what} for ${identities.length} validators. Give one entry for each, in this order: ` +
      `${namesOf(identities)}.`,
  );
}

/** A member that stays keeps its seats, also under new keys. Any other has one. */
function keptSeats(identities: readonly Identity[], predecessor: Group | undefined): number[] {
  const held = new Map(predecessor?.validators.map(({ voteKey, seats = 1 }) => [toHex(voteKey), seats]));
  return identities.map(
    ({ voteKey, rotation }) =>
      held.get(toHex(voteKey)) ?? (rotation && held.get(toHex(rotation.previousVoteKey))) ?? 1,
  );
}

function requireKeepable(candidates: Candidates, old: Group, seats: number[], wanted?: number): void {
  if (seats.every((held) => held === 1)) return;
  const { scheme, election } = candidates;
  const threshold = wanted ?? defaultThreshold(old, { election, seats });
  const flaw = shapeProblem({ scheme, election, seats, threshold });
  if (flaw?.setting !== 'seats') return;
  throw invalid(
    `The members cannot keep their seats, which ${flaw.problem}. Give the stakes or seats of the new committee.`,
  );
}

function byStake(candidates: Candidates, stakes: readonly Stake[], { threshold }: SeatChoice): Chosen {
  const { identities, sources, predecessor: old } = candidates;
  if (!takesSeats(candidates)) {
    throw invalid(
      `Stakes need ${ONLY_LIGHT}, but this group has ${candidates.scheme} with the ${candidates.election} election.`,
    );
  }
  // Stakes allow two thresholds, and a raised one must not fall to the lower unasked.
  const wasRaised = old !== undefined && old.threshold > maxFaulty(Seating.of(old).total) + 1;
  const majority = threshold === undefined ? wasRaised : threshold === 'majority';
  const { seats, tolerated } = apportion(stakes, { majority });
  const total = sumOf(seats);
  const chosen = majority ? majorityOf(total) : maxFaulty(total) + 1;
  if (!majority && (threshold ?? chosen) !== chosen)
    throw invalid(`With stakes the threshold is "majority", or F+1, which is ${chosen} for these.`);
  requireTolerant(tolerated, majority);

  const isSeated = (_: unknown, place: number) => at(seats, place) > 0;
  const unseated = identities.filter((_, place) => at(seats, place) === 0);
  const leftOut = `These validators have too little stake for a seat, and are left out: ${namesOf(unseated)}.`;
  return {
    identities: identities.filter(isSeated),
    sources: sources.filter(isSeated),
    seats: seats.filter(isSeated),
    threshold: chosen,
    tolerated,
    warnings: unseated.length > 0 ? [leftOut] : [],
  };
}

function requireTolerant(tolerated: number, majority: boolean): void {
  const least = LEAST_TOLERATED[majority ? 'majority' : 'plain'];
  if (tolerated >= least / 100) return;
  throw invalid(
    `With these stakes, validators with only ${percent(tolerated)} of the stake would hold more seats than may fail, ` +
      `and could ${majority ? 'stop a ceremony or a hand-over' : 'predict every round'}. A group must tolerate ${least}%. ` +
      `Each validator must hold less than a ${majority ? 'quarter' : 'third'} of the seats, so that it may fail, and small ` +
      'stakes get the rest. Spread the stake over more validators, or choose the seats yourself.',
  );
}

/** Rounded down, so that it promises no more than holds. */
export function percent(fraction: number): string {
  return `${Math.floor(Math.round(fraction * 1e15) / 1e12) / 10}%`;
}

function namesOf(identities: readonly Identity[]): string {
  return identities.map(({ name }) => quote(name)).join(', ');
}

function invalid(message: string): BeaconError {
  return new BeaconError('INVALID_GROUP', message);
}
