/** Valid lineages of four `bls` validators who all take their next keys in each epoch, from the tests' generator. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { pino } from 'pino';
import { at } from '../beacon/base/errors.js';
import type { Identity } from '../beacon/group/types.js';
import { encodeEpoch } from '../beacon/handover/epoch-record.js';
import type { Epoch } from '../beacon/handover/types.js';
import { createEpochServer } from '../plugin/links/epoch-port.js';
import { DEFAULT_LIMITS } from '../plugin/links/limits.js';

export interface Ratcheted {
  readonly epochs: readonly Epoch[];
  /** The keystores' secrets in the last epoch, by index. */
  readonly secrets: readonly Uint8Array[];
  readonly announced: readonly Identity[];
}

interface Made {
  readonly epoch: Epoch;
  readonly secrets: Uint8Array[];
}

interface Generator {
  ratchetedLineage(first: object, length: number): AsyncIterable<Made>;
  nextMembers(made: Made): { identity: Identity }[];
}

/** One chain at each of these rising lengths. `first` has options of `makeCommittee`; by default no round is due. */
export async function* ratchetedLineages(lengths: readonly number[], first = {}): AsyncIterable<Ratcheted> {
  const { ratchetedLineage, nextMembers }: Generator = await import(
    new URL('../../test/support/lineage.js', import.meta.url).href
  );
  const settings = { n: 4, scheme: 'bls', genesisTime: 4_000_000_000, ...first };
  const epochs: Epoch[] = [];
  for await (const made of ratchetedLineage(settings, Math.max(...lengths))) {
    if (!lengths.includes(epochs.push(made.epoch))) continue;
    const announced = nextMembers(made).map(({ identity }) => identity);
    yield { epochs: [...epochs], secrets: made.secrets, announced };
  }
}

/** As a peer port does. */
export async function serveEpochs({ epochs }: Ratcheted, port: number) {
  const records = epochs.map(encodeEpoch);
  const serve = createEpochServer({
    chain: at(epochs, 0).group.hash,
    limits: DEFAULT_LIMITS,
    logger: pino({ enabled: false }),
    handlers: { epochs: { length: records.length, recordAt: (epoch) => records[epoch] } },
  });
  const server = createServer((request, response) => serve(request, response) || response.destroy());
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return server;
}
