/** What a long lineage costs a roster's candidate: until it could take a seat, and until it has every epoch. */
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Status } from '../api/status.js';
import { at } from '../beacon/base/errors.js';
import { groupToJson } from '../beacon/group/group.js';
import { reservePorts } from '../plugin/devnet/ports.js';
import { createValidator, generateKeys } from '../plugin/index.js';
import { PASSWORD } from './network.js';
import { type Ratcheted, ratchetedLineages, serveEpochs } from './ratcheted-lineage.js';
import { collectGarbage, timed } from './unit.js';

const LENGTHS = [10, 1000];
const LOOK_INTERVAL_MS = 20;

export async function* measureCandidate(): AsyncIterable<object> {
  const port = await reservePorts(2);
  const urls = [1, 2, 3, 4].map((index) => `ws://127.0.0.1:${port}/${index}`);
  for await (const lineage of ratchetedLineages(LENGTHS, { urls, election: 'light' })) {
    const server = await serveEpochs(lineage, port);
    const root = await mkdtemp(join(tmpdir(), 'adkg-bench-'));
    try {
      yield await measureAt(lineage, join(root, 'candidate'), port + 1);
    } finally {
      server.close().closeAllConnections();
      await rm(root, { recursive: true, force: true });
    }
  }
}

async function measureAt({ epochs }: Ratcheted, dir: string, port: number) {
  const { group } = at(epochs, epochs.length - 1);
  const url = `ws://127.0.0.1:${port}`;
  await generateKeys({ dir, password: PASSWORD, lightKdf: true, name: 'candidate', url });
  const roster = { checkpoints: (async function* () {})() };
  const validator = createValidator({ dir, password: PASSWORD, group: groupToJson(group), roster });
  async function secondsUntil(isReached: (status: Status) => boolean): Promise<number> {
    while (!isReached(validator.status())) await sleep(LOOK_INTERVAL_MS);
    return (performance.now() - startMs) / 1000;
  }
  await collectGarbage();
  const startMs = performance.now();
  try {
    const [readyUnits, readySeconds] = await timed(async () => {
      await validator.start();
      return secondsUntil(({ epoch }) => epoch === group.epoch);
    });
    const [restUnits, wholeSeconds] = await timed(() => secondsUntil((status) => !status.missing_epochs));
    return {
      epochs: epochs.length,
      readyUnits,
      readySeconds,
      wholeUnits: readyUnits + restUnits,
      wholeSeconds,
    };
  } finally {
    await validator.stop();
  }
}
