/** The chains whose blocks a validator signs, told at the peer port: a successor's newcomers have no links yet. */
import { once } from 'node:events';
import { get as getHttp, type IncomingMessage, type ServerResponse } from 'node:http';
import { get as getHttps } from 'node:https';
import { toHex } from '../../beacon/base/bytes.js';
import type { Guard } from './guard.js';

/** In the request, the hash of the first group. In the answer, chain ids with commas. */
const HEADER = 'adkg-blocks';
const TIMEOUT_MS = 5000;

/** Gives false for a request that is not for them. */
export function createChainsServer(chain: Uint8Array, chainIds: () => readonly number[] | undefined) {
  return ({ headers }: IncomingMessage, response: ServerResponse): boolean => {
    if (headers[HEADER] !== toHex(chain)) return false;
    response.writeHead(200, {
      [HEADER]: (chainIds() ?? []).join(),
      'cache-control': 'no-store',
      connection: 'close',
    });
    response.end();
    return true;
  };
}

/** Undefined if the URL gives no list. Nothing in the answer is proven, so it serves only for a warning. */
export async function fetchChainIds(
  url: string,
  chain: Uint8Array,
  guard?: Guard,
): Promise<number[] | undefined> {
  const get = /^wss:/i.test(url) ? getHttps : getHttp;
  try {
    const options = {
      ...guard?.socketOptions(url),
      agent: false,
      headers: { [HEADER]: toHex(chain) },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    };
    const request = get(url.replace(/^ws/i, 'http'), options).on('error', () => {});
    const [{ headers }] = (await once(request, 'response')) as [IncomingMessage];
    request.destroy();
    return typeof headers[HEADER] === 'string'
      ? (headers[HEADER].match(/\d{1,16}/g) ?? []).map(Number)
      : undefined;
  } catch {
    return undefined;
  }
}
