/** The chains whose blocks a validator signs, told at the peer port: a successor's newcomers have no links yet. */
import type { IncomingMessage, ServerResponse } from 'node:http';
import { toHex } from '../../beacon/base/bytes.js';
import type { Guard } from './guard.js';
import { getAtPort, responseTo } from './port-request.js';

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
  try {
    const request = getAtPort(url, { [HEADER]: toHex(chain) }, guard);
    const timer = setTimeout(() => request.destroy(), TIMEOUT_MS);
    const { headers } = await responseTo(request).finally(() => clearTimeout(timer));
    request.destroy();
    return typeof headers[HEADER] === 'string'
      ? (headers[HEADER].match(/\d{1,16}/g) ?? []).map(Number)
      : undefined;
  } catch {
    return undefined;
  }
}
