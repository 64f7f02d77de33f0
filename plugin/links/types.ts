import type { Logger } from 'pino';
import type { LinkStatus } from '../../api/status.js';
import type { ElectionName } from '../../beacon/base/committee.js';
import type { Group } from '../../beacon/group/types.js';
import type { Route } from '../../beacon/handover/mailbox.js';
import type { Contact, Lease, PeerId } from '../../beacon/handover/types.js';
import type { Guard } from './guard.js';
import type { LinkLimits } from './limits.js';

export interface LinkOptions {
  /** The hash of the chain's first group. */
  readonly chain: Uint8Array;
  /**
   * Our index in that group, whose members greet each other by index. The caller reserves the descriptors for
   * them, and the links all others.
   */
  readonly first?: { readonly group: Group; readonly self: number } | undefined;
  readonly listen: { readonly host: string; readonly port: number };
  readonly logger: Logger;
  /** Unix time, to compare with the peers' clocks. `Date.now` by default. */
  readonly nowMs?: () => number;
  readonly limits?: Partial<LinkLimits>;
  /** Without one, every URL is dialled. */
  readonly guard?: Guard | undefined;
  /** A candidate has no routes. By this, a member's status can still say that the guard keeps us from its port. */
  urlOf?(member: PeerId): string | undefined;
}

export type Delivery =
  /** Kept until its lease expires, and delivered in order to every run of the peer. */
  | 'every-run'
  /** Delivered once, in order, to the run of the peer that was last `met`; dropped if there is none. */
  | 'one-run'
  /** Lost with the connection, and sent ahead of the other two. */
  | 'best-effort';

/** A handler owns the bytes that it is given, and may call the links. None is called once they have stopped. */
export interface ChannelOptions {
  /** The lowest and the highest byte with which its messages begin. Best effort has a set of bytes to itself. */
  readonly firstBytes: readonly [number, number];
  readonly delivery: Delivery;
  /** Read for each message, so it may grow. */
  readonly maxBytes: number;
  /** How many messages one counts as in its sender's rate. One, if this is missing. */
  countOf?(bytes: Uint8Array): number;
  receive(route: Route, bytes: Uint8Array): void;
  /** A run of the peer that is new to us. It comes before all else of that run. */
  met?(route: Route): void;
  /** A handshake completed. Best-effort messages sent before it may have been lost. */
  connected?(route: Route): void;
  disconnected?(route: Route): void;
}

export interface KeyContacts {
  readonly linkSecret: Uint8Array;
  /** The only keys that it lets in. Past the limits, the last of those without a URL are left out first. */
  readonly contacts: readonly Contact[];
}

export interface Channel {
  /** The bytes are not copied. False if they were dropped. */
  send(route: Route, bytes: Uint8Array, lease?: Lease): boolean;
  /** Forgets the messages whose lease has expired, sent or not. */
  dropExpired(): void;
  /** Replaces the links that this channel asks for. Every channel can use those that any asks for. */
  setContacts(keys: readonly KeyContacts[]): void;
  /** Forgets its messages, and ends the links that no other channel asks for. */
  close(): void;
}

export interface EpochSource {
  readonly length: number;
  recordAt(epoch: number): Uint8Array | undefined;
}

export interface LinkHandlers {
  onFault(peer: PeerId, kind: string): void;
  /** What the peer port serves to any caller. */
  readonly epochs?: EpochSource;
  chainIds?(): readonly number[] | undefined;
}

export interface ContactStatus extends LinkStatus {
  /** The epoch in the refusal of our last dial. Anyone on the way could have written it. */
  readonly claimedEpoch: number | null;
}

/** Authenticated links from each of our link keys to its contacts. */
export interface EpochBatch {
  /** How many epochs the server says that it has. */
  readonly count: number;
  readonly records: Uint8Array[];
}

export interface Links {
  /** The bound port, which differs from the option only if that was 0. */
  readonly port: number;
  /** A message that no open channel claims is passed over. */
  open(options: ChannelOptions): Channel;
  /** Begins to dial and to accept. The port is already bound. */
  start(handlers: LinkHandlers): void;
  /** The epoch that our refusals name. */
  setEpoch(epoch: number): void;
  statusOf(route: Route): ContactStatus;
  /** The highest `claimedEpoch` of any contact; 0 if there is none. */
  highestClaim(): number;
  /** Undefined if the URL leads to no peer port of this chain that serves epochs. Nothing in the answer is proven. */
  fetchEpochs(url: string, from: number, signal: AbortSignal): Promise<EpochBatch | undefined>;
  stop(): Promise<void>;
}

/** What the parts of one process's links share. */
export interface LinkContext {
  readonly chain: Uint8Array;
  readonly limits: LinkLimits;
  readonly logger: Logger;
  readonly nowMs: () => number;
  readonly guard?: Guard | undefined;
  /** The open ones. */
  readonly channels: Set<ChannelOptions>;
  epoch: number;
  /** Undefined before `start` and after `stop`. */
  handlers: LinkHandlers | undefined;
}

export interface LinkKeyPair {
  readonly secretKey: Uint8Array;
  readonly publicKey: Uint8Array;
}

/** What a handshake needs of a route. */
export interface RouteKeys {
  readonly keyPair: LinkKeyPair;
  readonly peerKey: Uint8Array;
  /** If both keys are of the first group. */
  readonly indices:
    | { readonly own: number; readonly peer: number; readonly election: ElectionName }
    | undefined;
}
