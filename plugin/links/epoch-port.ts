/**
 * Epochs at the peer port, for any caller: one that has slept through a hand-over knows no key that still answers.
 * They are public, and the caller verifies them.
 */
import type { IncomingMessage, ServerResponse } from 'node:http';
import * as P from 'micro-packed';
import { Bucket } from '../../beacon/base/bucket.js';
import { toHex } from '../../beacon/base/bytes.js';
import { messageOf } from '../../beacon/base/errors.js';
import { tryDecode } from '../../beacon/crypto/encoding.js';
import { MAX_EPOCH } from '../../beacon/group/rules.js';
import { MAX_EPOCH_RECORD_BYTES } from '../../beacon/handover/epoch-record.js';
import { type Guard, isForbidden } from './guard.js';
import { DEFAULT_LIMITS, EPOCH_BATCH_BYTES, EPOCHS_PER_BATCH } from './limits.js';
import { getAtPort, responseTo } from './port-request.js';
import type { EpochBatch, EpochSource, LinkContext } from './types.js';

/** In the request, the chain and the first epoch wanted. In the answer, how many the server has. */
const HEADER = 'adkg-epochs';
/** To ask from here on is to ask only how many there are. */
export const NO_EPOCHS = MAX_EPOCH;
const COUNT_TIMEOUT_MS = 5000;
/** A longer answer gets its time again for each part of this size. */
const BYTES_PER_TIMEOUT = 4 * 1024 * 1024;

export const batchCodec = P.array(P.U8, P.bytes(P.U32BE));

export function batchOf(source: EpochSource, from: number): Uint8Array[] {
  const records: Uint8Array[] = [];
  for (let bytes = 0; records.length < EPOCHS_PER_BATCH && bytes < EPOCH_BATCH_BYTES; ) {
    const record = source.recordAt(from + records.length);
    if (!record) break;
    records.push(record);
    bytes += record.length;
  }
  return records;
}

/** Gives false for a request that is not for epochs. */
export function createEpochServer(
  context: Pick<LinkContext, 'chain' | 'limits' | 'logger'> & {
    readonly handlers: { readonly epochs?: EpochSource | undefined } | undefined;
  },
) {
  const { chain, limits, logger } = context;
  const budget = new Bucket(limits.epochBytesOut, performance);
  let hasWarned = false;
  return ({ headers }: IncomingMessage, response: ServerResponse): boolean => {
    const [, hash, from] = /^([0-9a-f]{64}) (\d{1,10})$/.exec(String(headers[HEADER])) ?? [];
    const source = context.handlers?.epochs;
    if (hash !== toHex(chain) || !source) return false;
    let records: Uint8Array[] = [];
    try {
      if (budget.waitMs() === 0) records = batchOf(source, Number(from));
    } catch (error) {
      if (!hasWarned) logger.warn(`a peer cannot be given past epochs: ${messageOf(error)}`);
      hasWarned = true;
    }
    if (records.length > 0) budget.spend(records.reduce((sum, { length }) => sum + length, 0));
    response.writeHead(200, { [HEADER]: source.length, 'cache-control': 'no-store', connection: 'close' });
    response.end(batchCodec.encode(records));
    return true;
  };
}

/** It throws only if the guard forbids the URL's address. */
export async function fetchEpochs(
  url: string,
  chain: Uint8Array,
  from: number,
  signal: AbortSignal,
  guard?: Guard,
): Promise<EpochBatch | undefined> {
  const timeoutMs = from === NO_EPOCHS ? COUNT_TIMEOUT_MS : DEFAULT_LIMITS.handshakeTimeoutMs;
  const maxBytes = from === NO_EPOCHS ? 1 : 2 * EPOCH_BATCH_BYTES + MAX_EPOCH_RECORD_BYTES;
  if (signal.aborted) return undefined;
  const request = getAtPort(url, { [HEADER]: `${toHex(chain)} ${from}` }, guard);
  const giveUp = () => request.destroy(new Error('given up'));
  const timer = setTimeout(giveUp, timeoutMs);
  signal.addEventListener('abort', giveUp);
  try {
    const response = await responseTo(request);
    const count = String(response.headers[HEADER]);
    if (response.statusCode !== 200 || !/^\d{1,10}$/.test(count)) return undefined;
    const chunks: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of response) {
      if ((bytes % BYTES_PER_TIMEOUT) + chunk.length > BYTES_PER_TIMEOUT) timer.refresh();
      bytes += chunk.length;
      if (bytes > maxBytes) return undefined;
      chunks.push(chunk);
    }
    const records = tryDecode(batchCodec, Buffer.concat(chunks));
    return records && { count: Number(count), records };
  } catch (error) {
    if (isForbidden(error)) throw error;
    return undefined;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', giveUp);
    request.destroy();
  }
}
