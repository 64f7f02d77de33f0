/**
 * Gets the next epoch from the operator's beacons, while the peer ports bring none. Any stranger can use up the ports'
 * budget, and any staker can draw a sweep out. A candidate has no links, and its seat would stay empty.
 */
import { fetchPageLength } from '../../../api/client/epoch-list.js';
import { fetchJson, parseBaseUrl } from '../../../api/client/http.js';
import { sleep } from '../../../api/client/time.js';
import { Backoff } from '../../../beacon/base/backoff.js';
import { MAX_EPOCH_JSON_BYTES } from '../../../beacon/group/sizes.js';
import { encodeEpoch } from '../../../beacon/handover/epoch-record.js';
import { epochFromJson } from '../../../beacon/handover/lineage-json.js';
import type { HandoverHost } from './host.js';

const RESTS = { firstMs: 2000, longestMs: 15_000, random: Math.random };
/** The list comes first, so that a beacon that hangs costs little. */
const LIST_LIMITS = { timeoutMs: 5000, maxBytes: 1 << 20 };
const EPOCH_LIMITS = { timeoutMs: 60_000, maxBytes: MAX_EPOCH_JSON_BYTES };
/** The machine's check finds these in the transcript. */
const UNKNOWN = { publicKey: new Uint8Array(0), commitments: new Uint8Array(0) };

export interface Asker {
  readonly host: Pick<HandoverHost, 'view'>;
  /** True if the record was valid, and brought us further. */
  offer(record: Uint8Array): Promise<boolean>;
  readonly signal: AbortSignal;
}

/** Runs until the signal aborts. */
export async function followBeacons(beacons: readonly string[], asker: Asker): Promise<void> {
  const { host, offer, signal } = asker;
  const rests = new Backoff(RESTS);
  while (beacons.length > 0) {
    const before = host.view;
    await sleep(rests.nextMs(), signal);
    const { wanted, isBehind, news } = host.view;
    const isStuck = wanted === before.wanted && (isBehind || news !== undefined);
    if (!isStuck || news !== before.news) rests.reset();
    for (const url of isStuck ? beacons : []) {
      for (;;) {
        const record = await recordFrom(url, host.view.wanted, signal);
        if (!record || !(await offer(record))) break;
        rests.reset();
      }
    }
  }
}

/** As a peer port would give it. Nothing in it is proven. */
export async function recordFrom(
  beacon: string,
  epoch: number,
  signal: AbortSignal,
): Promise<Uint8Array | undefined> {
  const url = parseBaseUrl(beacon);
  try {
    if (epoch > 0 && !(await fetchPageLength(url, epoch, { ...LIST_LIMITS, signal }))) return undefined;
    const json = await fetchJson(`${url}/epochs/${epoch}`, { ...EPOCH_LIMITS, signal });
    const offered = epochFromJson(json, url);
    return encodeEpoch({ ...offered, key: { ...offered.key, ...UNKNOWN } });
  } catch {
    signal.throwIfAborted();
    return undefined;
  }
}
