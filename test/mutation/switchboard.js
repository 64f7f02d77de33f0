/** What the instrumented TypeScript calls: it applies the selected mutant, and notes those that would have differed. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';

const RELATIONS = {
  '<': (left, right) => left < right,
  '<=': (left, right) => left <= right,
  '>': (left, right) => left > right,
  '>=': (left, right) => left >= right,
};

/** The commands and threads that a test starts get the mutant from here, and note theirs in that file. */
const { MUTANT, MUTANTS_SEEN } = process.env;

let selected = MUTANT ? Number(MUTANT) : undefined;
let calls = 0;
let mostCalls = Number.POSITIVE_INFINITY;
let differing = new Set();

/** Holds the signal of the run that a call belongs to. */
export const runs = new AsyncLocalStorage();

export function select(mutant) {
  [selected, calls] = [mutant, 0];
  process.env.MUTANT = mutant ?? '';
}

/** Gives the mutants that would have changed a value in `run`, and bounds the runs that follow by its length. */
export async function observe(run, notesFile) {
  select(undefined);
  [differing, mostCalls] = [new Set(), Number.POSITIVE_INFINITY];
  writeFileSync(notesFile, '');
  process.env.MUTANTS_SEEN = notesFile;
  const isSound = await run();
  delete process.env.MUTANTS_SEEN;
  mostCalls = 10_000 + 10 * calls;
  for (const number of readFileSync(notesFile, 'utf8').match(/\d+/g) ?? []) differing.add(Number(number));
  return isSound ? [...differing] : [];
}

function isSelected(mutant) {
  // What a failed run left going must not go on into the next.
  runs.getStore()?.throwIfAborted();
  // The bound is that of the test last observed, so it must not stop the next part's tests while they are timed.
  if (++calls > mostCalls && selected !== undefined) throw new Error('The mutant does not end.');
  if (selected === undefined && !differing.has(mutant)) {
    differing.add(mutant);
    if (MUTANTS_SEEN) appendFileSync(MUTANTS_SEEN, `${mutant}\n`);
  }
  return mutant === selected;
}

/** The condition is still evaluated, so that its side effects stay. */
export function condition(always, never, value) {
  return isSelected(value ? never : always) ? !value : value;
}

export function relation(moved, left, operator, right) {
  const holds = RELATIONS[operator](left, right);
  return left === right && isSelected(moved) ? !holds : holds;
}

export function threshold(lower, higher, value) {
  if (value === undefined) return value;
  // A number, or a Quorum.
  const moved = (by) =>
    value?.size === undefined ? value + by : new value.constructor(value.size + by, value.seatsOf);
  if (isSelected(lower)) return moved(-1);
  return isSelected(higher) ? moved(1) : value;
}

export function guard(removed, action, guarded) {
  return isSelected(removed) ? action : guarded(action);
}
