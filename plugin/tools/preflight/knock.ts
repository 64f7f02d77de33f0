/** Asks a peer port about itself, with no key. Nothing in the answer is proven, and a validator logs nothing of it. */
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { Guard } from '../../links/guard.js';
import { REASONS, type Reason, reasonOfError, reasonOfStatus } from '../../links/reasons.js';
import { decodeRefusal, type Refusal } from '../../links/refusal.js';

export const TIMEOUT_MS = 10_000;

export interface Clock {
  readonly offsetMs: number;
  readonly errorMs: number;
}

interface Exchange {
  readonly response: IncomingMessage;
  readonly sentMs: number;
  readonly answeredMs: number;
}

/** Reads no body. */
function exchange(url: string, signal: AbortSignal, guard: Guard | undefined): Promise<Exchange | Reason> {
  const target = URL.canParse(url) && /^wss?:\/\//i.test(url) && new URL(url.replace(/^ws/i, 'http'));
  if (!target) return Promise.resolve(REASONS.badUrl);
  if (guard && !guard.admits(url)) return Promise.resolve(REASONS.forbidden);
  const headers = { Connection: 'Upgrade', Upgrade: 'websocket' };
  const isSecure = target.protocol === 'https:';
  return new Promise((resolve) => {
    const options = { ...guard?.socketOptions(url), headers, agent: false, signal };
    const request = (isSecure ? httpsRequest : httpRequest)(target, options);
    const timer = setTimeout(() => end(REASONS.timeout), TIMEOUT_MS);
    const end = (result: Exchange | Reason) => {
      clearTimeout(timer);
      request.destroy();
      resolve(result);
    };
    let sentMs = 0;
    // Connecting takes trips of its own, which would blur the clock.
    request.on('socket', (socket) =>
      socket.once(isSecure ? 'secureConnect' : 'connect', () => {
        sentMs = Date.now();
        request.end();
      }),
    );
    request.on('response', (response) => end({ response, sentMs, answeredMs: Date.now() }));
    request.on('close', () => end(REASONS.notALink));
    request.on('error', (error) => end(reasonOfError(error)));
  });
}

/** The server read its clock, in whole milliseconds, at some moment of the exchange. */
function clockOf({ sentMs, answeredMs }: Exchange, timeMs: number): Clock {
  const [least, most] = [timeMs - answeredMs, timeMs + 1 - sentMs];
  return { offsetMs: Math.round((least + most) / 2), errorMs: Math.ceil((most - least) / 2) };
}

export async function knock(
  url: string,
  signal: AbortSignal,
  guard?: Guard,
): Promise<{ readonly refusal: Refusal; readonly clock: Clock | undefined } | Reason> {
  const answer = await exchange(url, signal, guard);
  if ('code' in answer) return answer;
  const refusal = decodeRefusal(answer.response.headers);
  if (!refusal) return reasonOfStatus(answer.response.statusCode ?? 0);
  const { timeMs } = refusal;
  return { refusal, clock: timeMs === undefined ? undefined : clockOf(answer, timeMs) };
}
