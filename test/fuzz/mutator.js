import { equal, ok } from 'node:assert/strict';
import { setImmediate } from 'node:timers/promises';
import { createRandom } from '../simulator/random.js';

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const EDGES = [0, 1, 0x7f, 0x80, 0xc0, 0xff];
/** Accepted inputs are mutated further, so the search goes deep; this many are kept. */
const MAX_CORPUS = 200;
/** Only when the event loop turns does Node free blst's points, or print a worker's output. */
const INPUTS_PER_TURN = 100;

function mutate(bytes, corpus, random) {
  // Headers and lengths come first, so the front gets more of the edits.
  const at = random.below(random.chance(0.5) ? Math.min(8, bytes.length + 1) : bytes.length + 1);
  const splice = (removed, added) =>
    Uint8Array.from(Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]));
  return random.pick([
    () => splice(1, Uint8Array.of(bytes[at] ^ (1 << random.below(8)))),
    () => splice(1, Uint8Array.of(random.pick(EDGES))),
    () => splice(32, new Uint8Array(32).fill(random.pick(EDGES))),
    () => splice(random.below(5), random.bytes(random.below(5))),
    () => splice(bytes.length, new Uint8Array()),
    () => splice(bytes.length, random.pick(corpus).subarray(at)),
    () => random.bytes(random.below(200)),
  ])();
}

/** No input may make a decoder throw, and what it accepts must encode to the same bytes. Gives how many it accepted. */
export async function fuzz({ name, samples, decode, encode }, seed, inputs, onInput = () => {}) {
  const random = createRandom(`${seed}/${name}`);
  for (const sample of samples) ok(decode(sample) !== undefined, `${name} refuses its own sample`);
  const corpus = [...samples];
  let accepted = 0;
  for (let count = 0; count < inputs; count++) {
    if (count % INPUTS_PER_TURN === 0) await setImmediate();
    const input = mutate(random.pick(random.chance(0.5) ? samples : corpus), corpus, random);
    onInput(count);
    try {
      const value = decode(input);
      if (value === undefined) continue;
      equal(hex(encode(value)), hex(input), 'a second encoding of one value');
    } catch (cause) {
      throw new Error(`${name}, seed ${seed}, input ${hex(input)}: ${cause.message}`, { cause });
    }
    corpus[accepted++ % MAX_CORPUS] = input;
  }
  return accepted;
}
