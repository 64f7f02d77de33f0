/** Why a link is down, in an operator's words. Nothing here repeats text that came from the network. */
import { equalBytes, toHex } from '../../beacon/base/bytes.js';
import { isForbidden } from './guard.js';
import { type Hello, isOfOurVersion, WIRE_VERSION } from './hello.js';

export interface Reason {
  /** One of a fixed few, so that each is logged once. */
  readonly code: string;
  readonly text: string;
  /** Waiting will not mend it: somebody must change a setting. */
  readonly misconfigured?: boolean;
  /** From the refusal that gave this reason. */
  readonly claimedEpoch?: number | undefined;
}

export const REASONS = {
  connecting: { code: 'connecting', text: 'not connected yet' },
  closed: { code: 'closed', text: 'the connection was closed by the peer or the network' },
  replaced: { code: 'replaced', text: 'a newer connection took over' },
  stopped: { code: 'stopped', text: 'this validator has stopped' },
  silent: { code: 'silent', text: 'timed out: the peer went silent; it is frozen or the network is down' },
  timeout: { code: 'timeout', text: 'timed out while connecting: check its URL and the firewalls between' },
  refused: { code: 'refused', text: 'connection refused: the validator is not running, or its URL is wrong' },
  unreachable: { code: 'unreachable', text: 'its host is unreachable: check its URL and the network' },
  unknownHost: { code: 'unknown-host', text: 'its host name does not resolve: check its URL and DNS' },
  starting: { code: 'starting', text: 'the validator is still starting' },
  limited: { code: 'limited', text: 'too many connections or messages in a short time: waiting to retry' },
  damaged: { code: 'damaged', text: 'a frame failed its check: something on the way alters the traffic' },
  violation: { code: 'violation', text: 'the peer broke the link protocol' },
  wornOut: { code: 'worn-out', text: 'the connection has used up its keys and is being renewed' },
  backlog: { code: 'backlog', text: 'too many messages were held for it: the link starts afresh' },
  unknownKey: {
    code: 'unknown-key',
    text: 'it does not know our key yet: it lets a new member in once enough operators have approved the successor',
  },
  otherEpoch: {
    code: 'other-epoch',
    text: 'it is in another epoch, with other keys: whichever is behind catches up',
  },
  noUrl: { code: 'no-url', text: 'we have no URL to dial: waiting for it to call' },
  noContact: { code: 'no-contact', text: 'it is in no committee that this validator works with' },
  noRoom: { code: 'no-room', text: 'this validator has too many peers for its limits: see its log' },
  olderVersion: misconfigured('other-version', 'it speaks an older version: its operator must upgrade'),
  badUrl: misconfigured('bad-url', 'its URL is not a ws:// or wss:// URL: correct the group file'),
  forbidden: misconfigured(
    'forbidden-address',
    'not dialled, since its address is not public: its operator must register a public URL, or if you trust that network, give --private-peers with its range',
  ),
  wrongKey: misconfigured(
    'wrong-key',
    'wrong key: the handshake does not match the link keys in the group file; check who answers at its URL',
  ),
  notALink: misconfigured('not-a-link', 'what answers at its URL is not a peer port: check the URL'),
} as const satisfies Record<string, Reason>;

function misconfigured(code: string, text: string): Reason {
  return { code, text, misconfigured: true };
}

/** Compares a hello with ours. `who` names its unproven sender. */
export function mismatchOf(hello: Hello, groupHash: Uint8Array, who: string): Reason | undefined {
  if (!isOfOurVersion(hello)) {
    const versions = `${hello.version}, and ours is ${WIRE_VERSION}`;
    return misconfigured(
      'other-version',
      `${who} speaks another version (${versions}): upgrade the older side`,
    );
  }
  if (equalBytes(hello.groupHash, groupHash)) return undefined;
  const hashes = `${toHex(hello.groupHash).slice(0, 16)}, and ours is ${toHex(groupHash).slice(0, 16)}`;
  return misconfigured('other-group', `${who} is in another group (${hashes}): compare the group files`);
}

export function otherValidator(index: number): Reason {
  return misconfigured(
    'other-validator',
    `its URL leads to validator ${index}: correct the URL or the proxy`,
  );
}

/** For an HTTP answer that did not come from a peer port. */
export function reasonOfStatus(status: number): Reason {
  if (status >= 500) {
    return { code: 'proxy', text: `its proxy answers HTTP ${status}: the validator behind it may be down` };
  }
  return misconfigured(
    'http',
    `its URL answers HTTP ${status}, not as a peer port: check the URL and the proxy`,
  );
}

export function reasonOfError(error: Error): Reason {
  if (isForbidden(error)) return REASONS.forbidden;
  const code = 'code' in error && typeof error.code === 'string' ? error.code : '';
  if (code === 'ECONNREFUSED') return REASONS.refused;
  if (code === 'ETIMEDOUT') return REASONS.timeout;
  if (code === 'ECONNRESET' || code === 'EPIPE') return REASONS.closed;
  if (code === 'EHOSTUNREACH' || code === 'ENETUNREACH') return REASONS.unreachable;
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') return REASONS.unknownHost;
  if (code.startsWith('WS_ERR_')) return REASONS.damaged;
  if (code === '' || code.startsWith('HPE_')) return REASONS.notALink;
  if (/CERT|TLS|SSL|SIGNATURE|ISSUER|^INVALID_|^EPROTO$/.test(code)) {
    return misconfigured(
      'tls',
      `TLS failed (${code}): check its certificate, and that its URL serves wss://`,
    );
  }
  return { code: 'network', text: `the connection failed (${code})` };
}
