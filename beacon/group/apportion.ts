/** From stakes to seats. It is a format: all must get the same answer, so it uses whole numbers only. */
import { MAX_SEATS, MAX_VALIDATORS, MIN_VALIDATORS, maxFaulty } from '../base/committee.js';
import { assert, at, BeaconError } from '../base/errors.js';
import { faultySeats } from '../base/seating.js';
import { MIN_MAJORITY_MEMBERS, majorityOf } from './seats.js';

export type Stake = bigint | number;

export interface ApportionOptions {
  /** The threshold will be a majority of the seats, and not F+1. */
  readonly majority?: boolean | undefined;
  /** All the stake that there is, listed or not. Defaults to the sum. */
  readonly whole?: Stake | undefined;
}

export interface Apportionment {
  /** One entry for each stake. It is 0 for a stake that gets no seat. */
  readonly seats: number[];
  /** The least stake that holds more seats than may fail, as a fraction of the whole, rounded down to 15 places. */
  readonly tolerated: number;
}

/** The tolerated stake that ends the search, in percent. */
const GOAL = { plain: 30n, majority: 22n };
/** In percent. With less, seats would stand for the stakes in name only. */
export const LEAST_TOLERATED = { plain: 20, majority: 15 };
/** Sainte-Laguë's divisors are the fairer, and D'Hondt's give nothing for splitting a stake. */
const DIVISOR_STEPS = [2, 1];
const FRACTION_SCALE = 10n ** 15n;

/** A stake's claim to one more seat. */
interface Claim {
  /** Among the stakes, from the largest. */
  readonly rank: number;
  readonly held: number;
}

interface Try {
  /** By rank. */
  readonly seats: number[];
  /** The least stake that holds more seats than may fail. */
  readonly least: bigint;
}

export function apportion(stakes: readonly Stake[], options: ApportionOptions = {}): Apportionment {
  const { majority = false } = options;
  const { amounts, whole } = readStakes(stakes, options);
  // The sort is stable, so ties go to the earlier entry.
  const taken = amounts
    .map((stake, place) => ({ stake, place }))
    .filter(({ stake }) => stake > 0n)
    .sort((one, other) => Number(other.stake - one.stake))
    .slice(0, MAX_VALIDATORS);
  const fewest = majority ? MIN_MAJORITY_MEMBERS : MIN_VALIDATORS;
  if (taken.length < fewest) {
    const who = majority ? 'A majority threshold' : 'A committee';
    throw invalid(`${who} needs ${fewest} stakes above zero, but there are ${taken.length}.`);
  }

  const ranked = taken.map(({ stake }) => stake);
  const floor = BigInt(LEAST_TOLERATED[majority ? 'majority' : 'plain']) * whole;
  const suffices = ({ least }: Try) => 100n * least >= floor;
  let best = bestTry(ranked, whole, majority, totalsFrom(ranked.length, MAX_SEATS));
  assert(best, 'of 255 seats, a stake of 1% gets one');
  // Dust could otherwise fill the list, leave only the highest totals, and so freeze a roster.
  if (!suffices(best)) {
    const fewer = bestTry(ranked, whole, majority, totalsFrom(fewest, ranked.length - 1).reverse());
    if (fewer && suffices(fewer)) best = fewer;
  }
  const seats = amounts.map(() => 0);
  for (const [rank, { place }] of taken.entries()) seats[place] = at(best.seats, rank);
  return { seats, tolerated: Number((best.least * FRACTION_SCALE) / whole) / Number(FRACTION_SCALE) };
}

const totalsFrom = (first: number, last: number) =>
  Array.from({ length: last + 1 - first }, (_, place) => first + place);

function bestTry(
  ranked: readonly bigint[],
  whole: bigint,
  majority: boolean,
  totals: readonly number[],
): Try | undefined {
  const orders = DIVISOR_STEPS.map((step) => claimsInOrder(ranked, step));
  const mustSit = ranked.filter((stake) => 100n * stake >= whole).length;
  let best: Try | undefined;
  for (const total of totals) {
    const faulty = majority ? faultySeats('bls', total, majorityOf(total)) : maxFaulty(total);
    for (const claims of orders) {
      const seats = handOut(claims, ranked.length, total, faulty);
      if (!seats || seats.slice(0, mustSit).includes(0)) continue;
      const least = leastStakeHolding(faulty + 1, ranked, seats);
      if (100n * least >= GOAL[majority ? 'majority' : 'plain'] * whole) return { seats, least };
      if (!best || least > best.least) best = { seats, least };
    }
  }
  return best;
}

/**
 * By `stake / (step * held + 1)`, from the highest: the order in which seats go out, whatever the total. No stake
 * gets more seats than a larger one, so that of rank r gets at most 255 / (r + 1).
 */
function claimsInOrder(ranked: readonly bigint[], step: number): Claim[] {
  const claims = ranked.flatMap((stake, rank) =>
    Array.from({ length: Math.floor(MAX_SEATS / (rank + 1)) }, (_, held) => {
      return { rank, held, stake, divisor: BigInt(step * held + 1) };
    }),
  );
  return claims.sort(
    (one, other) => Number(other.stake * one.divisor - one.stake * other.divisor) || one.rank - other.rank,
  );
}

/** Undefined if `total` seats cannot be handed out with at most `most` for each. */
function handOut(claims: readonly Claim[], members: number, total: number, most: number) {
  const seats = Array<number>(members).fill(0);
  let left = total;
  for (const { rank, held } of claims) {
    if (held >= most) continue;
    seats[rank] = held + 1;
    if (--left === 0) return seats;
  }
  return undefined;
}

/** A knapsack: `least[s]` is the least stake that holds s seats or more, among the members seen so far. */
function leastStakeHolding(wanted: number, ranked: readonly bigint[], seats: readonly number[]): bigint {
  const least = [0n];
  for (let rank = ranked.length - 1; rank >= 0; rank--) {
    const [stake, held] = [at(ranked, rank), at(seats, rank)];
    if (held === 0) continue;
    for (let count = Math.min(wanted, least.length - 1 + held); count > 0; count--) {
      const withIt = at(least, Math.max(0, count - held)) + stake;
      const without = least[count];
      if (without === undefined || withIt < without) least[count] = withIt;
    }
  }
  return at(least, wanted);
}

function readStakes(stakes: readonly Stake[], options: ApportionOptions) {
  if (!Array.isArray(stakes)) throw invalid('The stakes must be an array.');
  const amounts = Array.from(stakes, (stake, place) => readStake(stake, `Stake ${place + 1}`));
  const sum = amounts.reduce((total, stake) => total + stake, 0n);
  const whole = options.whole === undefined ? sum : readStake(options.whole, 'The whole stake');
  if (whole < sum) throw invalid(`The whole stake is ${whole}, but the stakes add up to ${sum}.`);
  return { amounts, whole };
}

function readStake(stake: Stake, what: string): bigint {
  if ((typeof stake === 'bigint' || Number.isInteger(stake)) && stake >= 0) return BigInt(stake);
  const given = ['bigint', 'number'].includes(typeof stake) ? stake : `of the type ${typeof stake}`;
  throw invalid(`${what} must be a bigint or a whole number, from 0, but is ${given}.`);
}

function invalid(message: string): BeaconError {
  return new BeaconError('INVALID_ARGUMENT', message);
}
