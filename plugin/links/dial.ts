import type { IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import { Connection, WEBSOCKET_OPTIONS } from './connection.js';
import { type Guard, isForbidden } from './guard.js';
import {
  BY_INDEX_VERSIONS,
  encodeHelloHeader,
  HELLO_HEADER,
  type Hello,
  isByIndex,
  WIRE_VERSION,
} from './hello.js';
import { initiate } from './noise.js';
import { mismatchOf, otherValidator, REASONS, type Reason, reasonOfStatus } from './reasons.js';
import { decodeRefusal, type Refusal } from './refusal.js';
import type { LinkContext, RouteKeys } from './types.js';

export interface DialEvents {
  /** Noise has finished. The callee takes over the connection's events. */
  secured(connection: Connection): void;
  failed(reason: Reason): void;
}

export function helloTo(groupHash: Uint8Array, { peerKey, indices }: RouteKeys): Hello {
  if (!indices) return { version: WIRE_VERSION, groupHash, from: 0, to: peerKey[0] ?? 0 };
  return { version: BY_INDEX_VERSIONS[indices.election], groupHash, from: indices.own, to: indices.peer };
}

/** Makes one attempt. Gives the reason instead if it cannot even begin. */
export function dial(
  { chain, limits, nowMs, epoch, guard }: Pick<LinkContext, 'chain' | 'limits' | 'nowMs' | 'epoch' | 'guard'>,
  keys: RouteKeys,
  url: string,
  events: DialEvents,
): Connection | Reason {
  const hello = helloTo(chain, keys);
  const initiation = initiate(hello, keys.keyPair, keys.peerKey, nowMs());
  if (!initiation) return REASONS.wrongKey;
  const webSocket = openWebSocket(url, encodeHelloHeader({ hello, handshake: initiation.message }), guard);
  if (!(webSocket instanceof WebSocket)) return webSocket;

  const connection = new Connection(webSocket, true, limits.handshakeTimeoutMs);
  webSocket.once('upgrade', ({ socket }) => webSocket.once('open', () => connection.attach(socket)));
  webSocket.once('unexpected-response', (_, response) => {
    connection.close(reasonOfRefusal(response, hello, epoch));
  });
  connection.events = {
    record(reply) {
      connection.transport = initiation.finish(reply);
      if (connection.transport) events.secured(connection);
      else connection.close(REASONS.wrongKey);
    },
    closed: events.failed,
  };
  return connection;
}

function openWebSocket(url: string, header: string, guard: Guard | undefined): WebSocket | Reason {
  // `ws` would also take a local socket's path, and the group file's maker is not trusted.
  if (!/^wss?:\/\//i.test(url)) return REASONS.badUrl;
  try {
    return new WebSocket(url, {
      ...WEBSOCKET_OPTIONS,
      ...guard?.socketOptions(url),
      headers: { [HELLO_HEADER]: header },
    });
  } catch (error) {
    return isForbidden(error) ? REASONS.forbidden : REASONS.badUrl;
  }
}

function reasonOfRefusal({ statusCode = 0, headers }: IncomingMessage, ours: Hello, epoch: number): Reason {
  const refusal = decodeRefusal(headers);
  if (!refusal) return reasonOfStatus(statusCode);
  const mismatch = mismatchOf(refusal.hello, ours.groupHash, 'the server at its URL');
  if (mismatch) return mismatch;
  const cause = causeOf(refusal, statusCode, ours);
  // Keys change with each epoch, so this is no wrong setting.
  const isOtherEpoch = cause === REASONS.wrongKey && (refusal.epoch ?? epoch) !== epoch;
  return { ...(isOtherEpoch ? REASONS.otherEpoch : cause), claimedEpoch: refusal.epoch };
}

function causeOf({ hello, unknownKey }: Refusal, status: number, ours: Hello): Reason {
  if (isByIndex(hello) && hello.from !== ours.to) return otherValidator(hello.from);
  if (status === 503) return REASONS.starting;
  if (status === 429) return REASONS.limited;
  if (status !== 403) return reasonOfStatus(status);
  return unknownKey ? REASONS.unknownKey : REASONS.wrongKey;
}
