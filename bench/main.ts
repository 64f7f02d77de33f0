/** npm run bench -- [PART...] [--sizes 4,16] [--schemes vuf,bls] [--elections paper,light] [--beside CLONE] [--stakes FILE]: a JSON line for each figure. */

import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import type { ElectionName, SchemeName } from '../beacon/base/committee.js';
import { BeaconError, messageOf } from '../beacon/base/errors.js';
import { SCHEME_NAMES } from '../beacon/base/schemes.js';
import { ELECTIONS, sizeProblem } from '../beacon/group/rules.js';
import { measureAmongPeers, seatsFrom } from './among-peers.js';
import { measureFetching, measureGaps } from './api/gap.js';
import { measureApi } from './api.js';
import { measureBaseline } from './baseline.js';
import { measureBlockDelivery } from './block-delivery.js';
import { measureBlocks } from './blocks.js';
import { type Build, buildsBeside } from './builds.js';
import { measureCeremonies } from './ceremony.js';
import { measureCoordinators } from './coordinator.js';
import { measureBatchSizes, measureCrypto } from './crypto.js';
import { measureDevnet } from './devnet.js';
import { measureGas } from './gas.js';
import { measureHandover } from './handover.js';
import { measureHistory } from './history.js';
import { measureLineage } from './lineage.js';
import { measureCandidate } from './lineage-candidate.js';
import { measureValidatorsLineage } from './lineage-validators.js';
import { measureOneValidator } from './one-validator.js';
import { measureRoster } from './roster.js';
import { measureRounds } from './rounds.js';
import { measureSeatedRounds } from './seated-rounds.js';
import { measureSecrets } from './secrets.js';
import { measureStartup } from './startup.js';

interface Part {
  readonly sizes?: number[];
  figures(
    sizes: number[],
    schemes: SchemeName[],
    builds: Build[],
    elections: ElectionName[],
    stakesFile?: string,
  ): AsyncIterable<object>;
}

type Figures = Promise<object | object[]>;

function forEachCase(sizes: number[], measure: (n: number, scheme: SchemeName) => Figures): Part {
  return {
    sizes,
    async *figures(chosen, schemes) {
      for (const n of chosen) for (const scheme of schemes) yield* [await measure(n, scheme)].flat();
    },
  };
}

function forEachElection(
  sizes: number[],
  measure: (n: number, scheme: SchemeName, election: ElectionName, builds: Build[]) => Figures,
): Part {
  return {
    sizes,
    async *figures(chosen, schemes, builds, elections) {
      for (const election of elections)
        yield* forEachCase(sizes, (n, scheme) => measure(n, scheme, election, builds)).figures(
          chosen,
          schemes,
          builds,
          elections,
        );
    },
  };
}

function whole(measure: (sizes: number[]) => Figures, sizes?: number[]): Part {
  return {
    sizes,
    async *figures(chosen) {
      yield* [await measure(chosen)].flat();
    },
  };
}

/** The simulator is JavaScript among the tests, so it runs as a script. */
function simulated(script: string) {
  const path = fileURLToPath(new URL(`../../test/simulator/${script}`, import.meta.url));
  return async (n: number, scheme: SchemeName, election: ElectionName): Promise<object[]> =>
    execFileSync(process.execPath, [path, `${n}`, scheme, election], { encoding: 'utf8' })
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
}

const PARTS: Record<string, Part> = {
  startup: { figures: (_sizes, _schemes, builds) => measureStartup(builds) },
  devnet: {
    async *figures(_sizes, _schemes, builds) {
      yield* await measureDevnet(builds);
    },
  },
  crypto: forEachElection([16, 64], measureCrypto),
  batches: forEachElection([16, 64], measureBatchSizes),
  baseline: whole(measureBaseline, [16, 64]),
  secrets: whole(measureSecrets),
  rounds: forEachCase([16], measureRounds),
  'seated-rounds': whole(measureSeatedRounds),
  blocks: {
    sizes: [4, 16],
    async *figures(sizes) {
      for (const n of sizes) yield* measureBlocks(n);
    },
  },
  api: whole(() => measureApi()),
  gaps: { figures: (_sizes, _schemes, builds) => measureGaps(builds) },
  fetching: { figures: (_sizes, _schemes, builds) => measureFetching(builds) },
  history: { figures: (_sizes, _schemes, builds) => measureHistory(builds) },
  gas: whole(measureGas, [4, 16, 64, 128]),
  coordinator: whole(measureCoordinators),
  'block-delivery': whole(measureBlockDelivery),
  roster: whole(measureRoster, [16, 255]),
  latency: forEachElection([4, 16, 32, 64], simulated('latency.js')),
  'handover-latency': forEachElection([16], simulated('handover/latency.js')),
  'one-validator': forEachElection([128], (n, scheme, election) => measureOneValidator(n, scheme, election)),
  ceremony: forEachElection([4, 16, 32, 64], measureCeremonies),
  handover: forEachElection([4, 16, 64], measureHandover),
  'large-ceremony': {
    sizes: [255],
    async *figures(sizes) {
      for (const n of sizes) yield* measureAmongPeers(Array<number>(n).fill(1), false);
    },
  },
  'large-handover': {
    sizes: [125],
    async *figures(sizes, _schemes, _builds, _elections, stakesFile) {
      for (const n of sizes) yield* measureAmongPeers(await seatsFrom(stakesFile, n), true);
    },
  },
  lineage: { figures: measureLineage },
  'lineage-candidate': { figures: measureCandidate },
  'lineage-validators': { figures: measureValidatorsLineage },
};

function checked<T extends string>(what: string, given: string, known: readonly T[]): T {
  const match = known.find((name) => name === given);
  if (match) return match;
  throw new BeaconError('BAD_OPTION', `There is no ${what} "${given}". Choose from: ${known.join(', ')}.`);
}

function sizeOf(text: string): number {
  if (/^\d+$/.test(text) && !sizeProblem(Number(text))) return Number(text);
  throw new BeaconError('BAD_OPTION', `--sizes takes numbers from 4 to 255, not "${text}".`);
}

function print(part: string, figures: object): void {
  const rounded = (_key: string, value: unknown) =>
    typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(4)) : value;
  console.log(JSON.stringify({ part, ...figures }, rounded));
}

async function main(): Promise<void> {
  const options = {
    sizes: { type: 'string' },
    schemes: { type: 'string' },
    elections: { type: 'string' },
    beside: { type: 'string' },
    stakes: { type: 'string' },
  } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  const names = positionals.map((name) => checked('part', name, Object.keys(PARTS)));
  const sizes = values.sizes?.split(',').map(sizeOf);
  const schemes = values.schemes?.split(',').map((name) => checked('scheme', name, SCHEME_NAMES)) ?? [
    ...SCHEME_NAMES,
  ];
  const elections = values.elections?.split(',').map((name) => checked('election', name, ELECTIONS)) ?? [
    ...ELECTIONS,
  ];
  const builds = buildsBeside(values.beside);
  print('machine', { node: process.version, cores: cpus().length, cpu: cpus()[0]?.model });
  for (const [name, part] of Object.entries(PARTS)) {
    if (names.length > 0 && !names.includes(name)) continue;
    for await (const figures of part.figures(
      sizes ?? part.sizes ?? [],
      schemes,
      builds,
      elections,
      values.stakes,
    ))
      print(name, figures);
  }
}

await main().catch((error) => {
  console.error(error instanceof BeaconError ? messageOf(error) : error);
  process.exitCode = 1;
});
