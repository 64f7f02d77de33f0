/** npm run fuzz -- [INPUTS_FOR_EACH_DECODER] [SEED]. Runs in a worker, so that a hang is caught too. */
import { readdirSync } from 'node:fs';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { fuzz } from './mutator.js';

const HANG_MS = 20_000;

if (isMainThread) {
  const [inputs = 50_000, seed = Date.now()] = process.argv.slice(2).map(Number);
  if (!(inputs > 0 && seed >= 0)) {
    console.error('Usage: npm run fuzz -- [INPUTS_FOR_EACH_DECODER] [SEED]');
    process.exit(1);
  }
  console.log(`seed ${seed}, ${inputs} inputs for each decoder`);
  const progress = new Int32Array(new SharedArrayBuffer(4));
  let seen = -1;
  setInterval(() => {
    if (Atomics.load(progress, 0) === seen)
      throw new Error(`The decoder after the last one listed hangs (seed ${seed}).`);
    seen = Atomics.load(progress, 0);
  }, HANG_MS).unref();
  new Worker(new URL(import.meta.url), { workerData: { inputs, seed, progress } });
} else {
  const { inputs, seed, progress } = workerData;
  const folder = new URL('targets/', import.meta.url);
  for (const file of readdirSync(folder)) {
    for (const target of (await import(new URL(file, folder))).targets) {
      const accepted = await fuzz(target, seed, inputs, () => Atomics.add(progress, 0, 1));
      console.log(`ok  ${target.name}: ${accepted} accepted`);
    }
  }
}
