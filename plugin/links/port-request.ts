/** A plain GET at a peer port, which may be a stranger's. */
import { type ClientRequest, get as getHttp, type IncomingMessage } from 'node:http';
import { get as getHttps } from 'node:https';
import type { Guard } from './guard.js';

/** It throws at once if the guard forbids the URL's address. */
export function getAtPort(url: string, headers: Record<string, string>, guard?: Guard): ClientRequest {
  const get = /^wss:/i.test(url) ? getHttps : getHttp;
  return get(url.replace(/^ws/i, 'http'), { ...guard?.socketOptions(url), agent: false, headers });
}

/** Settles for sure once the request is destroyed. */
export function responseTo(request: ClientRequest): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    // An answer that switches protocols gives no other event than `close`.
    request
      .on('response', resolve)
      .on('error', reject)
      .on('close', () => reject(new Error('closed with no answer')));
  });
}
