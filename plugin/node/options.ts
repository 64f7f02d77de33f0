/** Options that the roles share. */

import { BeaconError } from '../../beacon/base/errors.js';
import type { Validator } from '../../beacon/group/types.js';
import type { Checkpoint } from '../../beacon/roster/checkpoint.js';
import type { Paying } from '../../contracts/ethereum/signer.js';

/** More threads only shrink the batches, and each takes tens of megabytes. */
export const MAX_THREADS = 64;

export interface Address {
  readonly host?: string;
  readonly port: number;
}

export interface ApiOptions extends Address {
  /** The addresses or ranges, with commas, whose `X-Forwarded-For` counts. Defaults to loopback. */
  readonly trustProxy?: string;
}

/** Where to publish the key. */
export interface ChainOptions extends Paying {
  /** An Ethereum node, or up to 8 of one chain. The next is asked when one fails. */
  readonly rpcUrl: string | readonly string[];
  /** The address of `KeyRegistry`. */
  readonly registry: string;
}

interface Rotating {
  /** For how many seconds keys serve before the validator puts its next ones in the roster. Defaults to 30 days. */
  readonly rotateAfter?: number | undefined;
}

/** A `Roster` contract. The account pays for `checkpoint`, `install` and `rotate`, and need not be the operator's. */
export interface ContractRoster extends Rotating, Paying, Pick<ChainOptions, 'rpcUrl'> {
  readonly address: string;
  /** The APIs of any nodes of the beacon, for a first start without a group. */
  readonly beacons?: readonly string[] | undefined;
}

/** A chain that is no EVM. */
export interface HostRoster extends Rotating {
  /** Its final checkpoints, in order, from the newest at the start. All validators must get the same ones. */
  readonly checkpoints: AsyncIterable<Checkpoint>;
}

export type RosterOptions = ContractRoster | HostRoster;

/** More than any chain's reorgs. A claim may cost a call for each of these blocks. */
export const MAX_FINAL_AFTER = 1000;

export interface BlockOptions {
  /** An Ethereum node for each chain whose blocks to sign. A further node of one chain is a spare. `bls` only. */
  readonly signBlocks?: readonly string[] | undefined;
  /** Where the node names no finalized block, a block is final after so many more. With several URLs, by chain id. */
  readonly finalAfter?: number | Readonly<Record<number, number>> | undefined;
}

export function isWithin(value: unknown, least: number, most: number): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most;
}

export function isAddress(address: Address | undefined): boolean {
  if (address === undefined) return true;
  return isWithin(address?.port, 0, 65_535) && (address.host === undefined || isText(address.host));
}

export function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

/** Fills in what `listen` leaves out from the validator's own URL. */
export function listenAddress(listen: Address | undefined, own: Pick<Validator, 'url'>): Required<Address> {
  const url = new URL(own.url);
  if (listen === undefined && url.protocol === 'wss:') {
    throw new BeaconError(
      'NO_LISTEN_ADDRESS',
      `This validator's URL is ${url.origin}, so a proxy ends TLS in front of it. ` +
        'Give the address that the proxy forwards to with --listen, or the option "listen".',
    );
  }
  return { host: listen?.host ?? defaultHost(url.hostname), port: listen?.port ?? Number(url.port || 80) };
}

function defaultHost(hostname: string): string {
  if (hostname === 'localhost') return '127.0.0.1';
  if (hostname === '[::1]') return '::1';
  if (/^127(\.\d+){3}$/.test(hostname)) return hostname;
  return hostname.startsWith('[') ? '::' : '0.0.0.0';
}

export function beaconsOf(roster: RosterOptions | undefined): readonly string[] {
  return (roster && 'rpcUrl' in roster && roster.beacons) || [];
}
