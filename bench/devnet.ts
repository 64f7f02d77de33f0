/** The time from launching the default devnet, with its chain, to its first verified round on screen. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { reservePorts } from '../plugin/devnet/ports.js';
import { median } from './median.js';

const CLI = fileURLToPath(new URL('../plugin/cli/main.js', import.meta.url));
const DEFAULT_VALIDATORS = 4;
const GIVE_UP_AFTER_MS = 120_000;

export interface DevnetTimes {
  readonly firstRoundSeconds: number;
  /** Until the key is in the contract too. */
  readonly readySeconds: number;
}

async function launchOnce(): Promise<DevnetTimes> {
  const args = [CLI, 'devnet', '--json', '--port', String(await reservePorts(DEFAULT_VALIDATORS))];
  const launchedAtMs = performance.now();
  const devnet = spawn(process.execPath, args, {
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: GIVE_UP_AFTER_MS,
  });
  const closed = once(devnet, 'close');
  const log = devnet.stderr.toArray();
  let firstRoundSeconds: number | undefined;
  let readySeconds: number | undefined;
  for await (const line of createInterface({ input: devnet.stdout })) {
    const seconds = (performance.now() - launchedAtMs) / 1000;
    const json: { round?: number; registry?: string | null } = JSON.parse(line);
    if (json.round) firstRoundSeconds ??= seconds;
    if (json.registry) readySeconds = seconds;
    if (json.registry === null || (firstRoundSeconds && readySeconds)) devnet.kill();
  }
  await closed;
  if (firstRoundSeconds && readySeconds) return { firstRoundSeconds, readySeconds };
  throw new Error(`The devnet did not get ready with a chain:\n${(await log).join('')}`);
}

/** Medians, and the slowest first round. */
export async function measureDevnet(runs = 5): Promise<DevnetTimes & { slowestFirstRoundSeconds: number }> {
  const times: DevnetTimes[] = [];
  for (let run = 0; run < runs; run++) times.push(await launchOnce());
  const firstRounds = times.map((time) => time.firstRoundSeconds);
  return {
    firstRoundSeconds: median(firstRounds),
    readySeconds: median(times.map((time) => time.readySeconds)),
    slowestFirstRoundSeconds: Math.max(...firstRounds),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) console.log(await measureDevnet());
