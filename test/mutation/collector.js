/** Stands in for `node:test` in the mutated copy, so that one process can run a test again and again. */
import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { mock } from 'node:test';
import { pathToFileURL } from 'node:url';

let tests = [];
const cleanups = [];
const suites = [];

/** Runs a test's body, and gives up on it once `signal` aborts. A subtest's failure ends the whole test. */
async function runBody(body, signal) {
  const own = [];
  setMaxListeners(0, signal);
  const context = {
    mock,
    signal,
    after: (cleanup) => own.push(cleanup),
    test: (...args) => runBody(args.at(-1), signal),
    skip() {},
    diagnostic() {},
  };
  const givenUp = new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
  try {
    await Promise.race([givenUp, body(context)]);
  } finally {
    for (const cleanup of own) await cleanup();
  }
}

export function test(name, ...rest) {
  const body = rest.pop();
  if (rest[0]?.skip) return;
  const run = (signal = new AbortController().signal) => runBody(body, signal).finally(() => mock.reset());
  tests.push({ name: [...suites, name].join(': '), source: String(body), run });
}

export function describe(name, body) {
  suites.push(name);
  body();
  suites.pop();
}

export function after(cleanup) {
  cleanups.push(cleanup);
}

async function load(copy, file) {
  tests = [];
  // Under a name of its own, since another file may have imported it for its own stage.
  await import(`${pathToFileURL(join(copy, file))}?alone`);
  return tests.map((one) => ({ ...one, file }));
}

async function cleanUp() {
  for (const cleanup of cleanups.splice(0)) await cleanup();
}

/** Yields the tests of each file, and cleans up after it. */
export async function* inOrder(copy, files) {
  for (const file of files) {
    try {
      yield* await load(copy, file);
    } finally {
      await cleanUp();
    }
  }
}

/** Yields the tests of all files, the quickest first, so that the slow ones meet few mutants. */
export async function* quickestFirst(copy, files) {
  try {
    const timed = [];
    for (const file of files) {
      for (const one of await load(copy, file)) {
        const startMs = performance.now();
        await one.run().catch(() => {});
        timed.push({ ...one, durationMs: performance.now() - startMs });
      }
    }
    yield* timed.sort((left, right) => left.durationMs - right.durationMs);
  } finally {
    await cleanUp();
  }
}
