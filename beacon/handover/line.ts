/** How far one keystore's line of keys has come, and which of its keys we can tell by their vote keys. */
import { toHex } from '../base/bytes.js';
import { SPARE_STEPS, STEPS_PER_EPOCH } from './limits.js';
import type { KeyLine, LineRecord, Marker, OwnKey } from './types.js';

/** How many steps a line of keys can have taken in so many epochs. */
export function reachAt(epochs: number): number {
  return SPARE_STEPS + STEPS_PER_EPOCH * Math.max(0, epochs);
}

/**
 * The first step of a line that a roster may be given: its validator is erasing none from there on. `stepOf` knows
 * the line's vote keys. A member's keys are as safe as the last given out, unless another operator's entry rules them.
 */
export function firstToRegister(
  { keys = [], lines = [], entered }: Marker,
  stepOf: (voteKey: string) => number | undefined,
  hasOtherOperator: boolean,
): number {
  const highestOf = (voteKeys: readonly (string | undefined)[]) =>
    Math.max(-1, ...voteKeys.map((voteKey) => (voteKey === undefined ? -1 : (stepOf(voteKey) ?? -1))));
  const sitting = keys.filter(({ use, epoch }) => use === 'member' && epoch >= (entered?.epoch ?? 0));
  const member = hasOtherOperator ? -1 : highestOf(sitting.map(({ voteKey }) => voteKey));
  if (member >= 0) return member;
  return Math.max(
    0,
    highestOf([...keys.map(({ voteKey }) => voteKey), ...lines.map(({ oldest }) => oldest)]),
  );
}

export class Line {
  /** The first step that is not retired. */
  oldest: number;
  /** The first step that nobody has been told of. */
  unused: number;
  /** The epoch that last listed new keys of it; undefined while the marker knows nothing of the line. */
  since: number | undefined;
  /** All of it is retired. */
  isDropped = false;
  /** False while its keystore is gone. */
  isKept = true;
  private readonly steps = new Map<string, number>();
  private readonly owned = new Map<number, OwnKey>();
  private derived: number;

  constructor(readonly keys: KeyLine) {
    this.oldest = keys.first;
    this.unused = keys.first;
    this.derived = keys.first;
  }

  /** Those that `deriveUpTo` has reached and that are not retired, in order. */
  get derivedSteps(): number[] {
    return [...this.steps.values()].filter((step) => step >= this.oldest);
  }

  /** Only among the keys that `deriveUpTo` has reached. */
  stepOf(voteKey: string): number | undefined {
    return this.steps.get(voteKey);
  }

  /** Takes one more step, unless that lies past `limit`. Gives its vote key. */
  deriveUpTo(limit: number): string | undefined {
    if (this.isDropped || this.derived > limit) return undefined;
    const voteKey = toHex(this.keys.voteKeyAt(this.derived));
    this.steps.set(voteKey, this.derived++);
    return voteKey;
  }

  voteKeyAt(step: number): string {
    while (this.deriveUpTo(step));
    return toHex(this.keys.voteKeyAt(step));
  }

  /** The same object each time. */
  keyAt(step: number): OwnKey {
    const key = this.owned.get(step) ?? { line: this.keys, step, id: toHex(this.keys.keysAt(step).linkKey) };
    this.owned.set(step, key);
    return key;
  }

  /** Earlier keys are never found again. */
  retireBefore(oldest: number): void {
    this.oldest = Math.max(this.oldest, oldest);
    for (const [voteKey, step] of this.steps) if (step < oldest) this.steps.delete(voteKey);
    for (const step of this.owned.keys()) if (step < oldest) this.owned.delete(step);
  }

  drop(): void {
    this.retireBefore(this.unused);
    this.steps.clear();
    this.isDropped = true;
  }

  record(): LineRecord[] {
    if (this.since === undefined) return [];
    const oldest = this.isDropped ? undefined : this.voteKeyAt(this.oldest);
    return [{ oldest, unused: this.voteKeyAt(this.unused), since: this.since }];
  }
}

/** Steps the lines side by side, until they have `enough` of the vote keys or each has reached its limit. */
export function search(
  lines: readonly Line[],
  voteKeys: ReadonlySet<string>,
  enough: number,
  limitOf: (line: Line) => number,
): void {
  let found = [...voteKeys].filter((key) => lines.some((line) => line.stepOf(key) !== undefined)).length;
  while (found < enough) {
    const derived = lines.flatMap((line) => line.deriveUpTo(limitOf(line)) ?? []);
    if (derived.length === 0) return;
    found += derived.filter((key) => voteKeys.has(key)).length;
  }
}
