/**
 * npm run mutate:contracts -- [WORD...]: removes each part of each check of the contracts, and moves each
 * boundary. With WORDs, only in the files whose path holds one. A mutant meets the tests that expect its error.
 */
import { execFileSync } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import solc from 'solc';
import { inOrder } from './collector.js';
import { filesIn, makeCopy, read } from './copy.js';
import { chosenOf, hunt, report } from './hunt.js';
import { coinbaseOf, instrument, refusalsIn, SWITCH_SOURCE } from './instrument-solidity.js';
import { CONTRACTS } from './unchanged/contracts.js';

/** Those left out test the code that talks to a chain, or gas and long sequences. */
const TESTS = /^(?!.*\/(anvil|blinded-key|deploy|nodes|publisher|rpc|turn|limits|money)\.).*\.test\.js$/;

function syntaxTreeOf(file) {
  const settings = { stopAfter: 'parsing', outputSelection: { '*': { '': ['ast'] } } };
  const input = { language: 'Solidity', sources: { [file]: { content: read(file) } }, settings };
  return JSON.parse(solc.compile(JSON.stringify(input))).sources[file].ast;
}

const copy = makeCopy('contracts', 'examples', 'bench', 'docs');
const mutants = [];
const trees = new Map(filesIn('contracts', /\.sol$/).map((file) => [file, syntaxTreeOf(file)]));
const refusals = refusalsIn([...trees.values()]);
for (const file of chosenOf([...trees.keys()]))
  writeFileSync(
    join(copy, file),
    instrument({ file, source: read(file), ast: trees.get(file) }, refusals, mutants),
  );
writeFileSync(join(copy, 'contracts/lib/Mutant.sol'), SWITCH_SOURCE);
// With their mutants, the coordinators and the mock are larger than a chain allows.
for (const [file, from, to] of [
  ['test/support/coordinator.js', 'enabled: false', 'enabled: true'],
  ['dist/scripts/solidity.js', 'allowWarnings = false', 'allowWarnings = true'],
  ['dist/contracts/ethereum/anvil.js', "'--enable-tx-gas-limit'", "$&, '--disable-code-size-limit'"],
])
  writeFileSync(join(copy, file), readFileSync(join(copy, file), 'utf8').replace(from, to));
execFileSync(process.execPath, ['dist/scripts/compile-contracts.js'], { cwd: copy, stdio: 'inherit' });

/** The chain of the file that runs, and its state before the test that runs. */
let request;
let started;
let running;
let snapshot;
let expected = new Set();
subscribe('test:chain', (chain) => {
  started = chain;
});
subscribe('test:revert', (name) => expected.add(name));

async function select(mutant) {
  await request('evm_revert', [snapshot]);
  snapshot = await request('evm_snapshot');
  // With no mutant the coinbase is an odd one too, so that a test that minds it kills nothing.
  await request('anvil_setCoinbase', [coinbaseOf(mutant ? mutants.indexOf(mutant) : mutants.length)]);
}

const living = await hunt(inOrder(copy, filesIn('test/contracts', TESTS)), mutants, {
  select,
  async observe({ file, source }, run) {
    if (file !== running) [running, request, started] = [file, started?.request, undefined];
    // A file that has started no chain tests no contract.
    if (!request) return [];
    expected = new Set();
    snapshot = await request('evm_snapshot');
    if (!(await run())) return [];
    return mutants.filter(({ errors }) =>
      errors.some((name) => expected.has(name) || source.includes(`'${name}'`)),
    );
  },
});
report(mutants, living, CONTRACTS);
