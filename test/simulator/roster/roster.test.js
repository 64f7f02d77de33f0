// A few chains that follow a roster. `npm run simulate -- --rosters` runs many more.
import { fail } from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { simulateRoster } from './run.js';

const PLAIN = {
  ...{ population: 5, majority: false, behaviour: 'none', scheduler: 'random' },
  ...{ interval: 40, finality: 2, duration: 300, moves: 5, rotateAfter: 1e9 },
};

const MAX_RUNS = 10;

/** A change to the product may take a seed elsewhere. Later seeds then run, until one reaches all the paths. */
async function run(first, fixed, paths) {
  await setImmediate();
  for (let seed = first; seed < first + MAX_RUNS; seed++) {
    const { reached } = await simulateRoster(seed, { ...PLAIN, ...fixed });
    if (paths.every((path) => reached.includes(path))) return;
  }
  fail(`nobody reported ${paths.join(' and ')}`);
}

test('keys stay while a checkpoint may seat them, and spam starves no hand-over', () =>
  run(0, { faults: ['spam'], interval: 20, finality: 7, rotateAfter: 100 }, ['rotatedInOffice']));

test('all say that they wait for a seated candidate, and go on when it comes', () =>
  run(3, { faults: ['offline'], behaviour: 'silent' }, ['stalled', 'candidateSeated']));

test('an attempt that stalls gives way when the stake moves on', () =>
  run(1, { faults: ['offline'], behaviour: 'silent' }, ['laterAttemptWon']));

test('neither a copied identity, a reorg nor a node that lies gives a seat', () =>
  run(0, { faults: ['copies', 'reorg', 'lie', 'huge', 'crashes'], finality: 4 }, [
    'checkpointUndone',
    'switch',
  ]));

test('members say why, when stake that is not registered leaves no committee', () =>
  run(1, { faults: ['idleStake'], moves: 0 }, ['frozenAfterSwitch']));

test('a leaver erases its keys, though no checkpoint came between its registration and its rotation', () =>
  run(5, { faults: ['lateRegistration'], moves: 0, interval: 200 }, ['advance']));

test('keys that only an earlier checkpoint has can still win their seat', () =>
  run(1, { faults: ['comeback', 'spam'], interval: 20, finality: 7, rotateAfter: 100 }, ['switch']));

test('several candidates link by themselves', () =>
  run(0, { faults: [], population: 7 }, ['candidateSeated']));
