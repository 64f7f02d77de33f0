/**
 * npm run mutate:conditions -- [WORD...]: makes each condition true and false, moves each boundary, and each
 * threshold by one. With WORDs, only in the files whose path holds one, such as `api/client/`.
 */
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { API } from 'typescript/sync';
import { inOrder, quickestFirst } from './collector.js';
import { filesIn, makeCopy, ROOT, read } from './copy.js';
import { withDeadlines } from './deadline.js';
import { chosenOf, hunt, report } from './hunt.js';
import { instrument } from './instrument-typescript.js';
import * as switchboard from './switchboard.js';
import { ATTESTATIONS } from './unchanged/attestations.js';
import { CEREMONY } from './unchanged/ceremony.js';
import { CLIENT } from './unchanged/client.js';
import { HANDOVER } from './unchanged/handover.js';
import { ROSTER } from './unchanged/roster.js';
import { ROUNDS } from './unchanged/rounds.js';

const PROTOCOLS = new RegExp(
  '^beacon/(consensus|ceremony|handover)/.*\\.ts$|' +
    '^beacon/schemes/\\w+/(ceremony|completion|endorsement|opened-dealings|recovery)\\.ts$',
);
/** The scripted tests. Those left out run the fuzzer, the simulator or pairings, which take a hundred times as long. */
const SCRIPTED = /\/(consensus|ceremony|handover)\/(?!(decoders|machine|lineage|secrecy)\.).*\.test\.js$/;
/** It has real pairings, so it comes last and meets few mutants. */
const LINEAGE = 'test/beacon/handover/lineage.test.js';
const [SOURCE, TEST] = [/\.ts$/, /\.test\.js$/];

const copy = makeCopy();
// With the bundle out of date, commands and threads run the mutated modules.
rmSync(join(copy, 'dist/.bundled'), { force: true });
const waiting = (files) => withDeadlines(quickestFirst(copy, files));

/** A mutant meets the tests of its own part alone. */
const PARTS = [
  {
    sources: filesIn('beacon', PROTOCOLS),
    tests: inOrder(copy, [...filesIn('test/beacon', SCRIPTED), LINEAGE]),
  },
  {
    sources: filesIn('beacon/rounds', SOURCE),
    tests: quickestFirst(copy, filesIn('test/beacon/rounds', TEST)),
  },
  {
    sources: filesIn('beacon/attestations', SOURCE),
    tests: quickestFirst(copy, filesIn('test/beacon/attestations', TEST)),
  },
  {
    sources: [...filesIn('beacon/roster', SOURCE), 'beacon/group/roster-origin.ts'],
    tests: quickestFirst(copy, filesIn('test/beacon/roster', TEST)),
  },
  {
    sources: filesIn('api/client', SOURCE),
    // The others run a browser or a devnet.
    tests: waiting(filesIn('test/api/client', /\/(?!browser|devnet)[\w-]+\.test\.js$/)),
  },
  { sources: filesIn('storage', SOURCE), tests: waiting(filesIn('test/storage', TEST)) },
  {
    sources: filesIn('plugin/services/handover', SOURCE),
    tests: waiting(filesIn('test/plugin', /^test\/plugin\/((handover|backup)\/.*|rotation)\.test\.js$/)),
  },
];

const chosen = chosenOf(PARTS.flatMap(({ sources }) => sources));
const mutants = [];
const compiler = new API({ cwd: ROOT });
for (const file of chosen)
  writeFileSync(
    join(copy, 'dist', file.replace(/ts$/, 'js')),
    instrument(compiler, file, read(file), mutants),
  );
compiler.close();

const subject = {
  observe: async (_test, run) =>
    (await switchboard.observe(run, join(copy, 'seen'))).map((number) => mutants[number]),
  select: (mutant) => switchboard.select(mutant && mutants.indexOf(mutant)),
};
const living = new Set();
for (const { sources, tests } of PARTS) {
  const own = mutants.filter(({ file }) => sources.includes(file));
  if (own.length === 0) continue;
  console.error(`${own.length} mutants in ${new Set(own.map(({ file }) => file)).size} files`);
  for (const mutant of await hunt(tests, own, subject)) living.add(mutant);
}
report(mutants, living, { ...CEREMONY, ...HANDOVER, ...ROUNDS, ...ATTESTATIONS, ...ROSTER, ...CLIENT });
// A test that hung may have left a socket or a timer.
process.stdout.write('', () => process.exit());
