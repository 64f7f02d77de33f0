import type { EventEmitter } from 'node:events';
import type { FastifyInstance } from 'fastify';
import type { Logger } from 'pino';
import type { BeaconSource } from '../../api/source.js';
import type { Status } from '../../api/status.js';
import type { NamedContract } from '../node/contracts.js';
import type { ValidatorEvents } from '../node/events.js';
import type { Address, ApiOptions, BlockOptions, ChainOptions, RosterOptions } from '../node/options.js';
import type { PeerGuardOptions } from '../node/peer-guard.js';

export interface ValidatorOptions extends BlockOptions, PeerGuardOptions {
  /** The folder with `keystore.json`. The database is its `db`. */
  readonly dir: string;
  readonly password: string;
  /** The path of the group file, or its parsed JSON: of any epoch that this validator was in, or is to join. */
  readonly group?: string | object | undefined;
  /** Lets the committee follow the stake. With it, `group` may be of any epoch, or give way to `beacons`. */
  readonly roster?: RosterOptions | undefined;
  /**
   * Where peers connect. Defaults to the port of this validator's `ws://` URL in the group. The host
   * defaults to loopback if that URL is on loopback, and to every interface otherwise.
   */
  readonly listen?: Address;
  /** Serves the API from a server of its own. The host defaults to 127.0.0.1, and port 0 takes a free one. */
  readonly api?: ApiOptions;
  /** Serves the API from the host's server, which must not be listening yet. */
  readonly fastify?: FastifyInstance;
  /** The path of the routes in `fastify`, such as `/beacon`. */
  readonly prefix?: string;
  readonly chain?: ChainOptions;
  /** For the status page to show to developers. */
  readonly contracts?: readonly NamedContract[] | undefined;
  /** Without one, nothing is logged. */
  readonly logger?: Logger;
  /** Worker threads for curve arithmetic. */
  readonly threads?: number;
}

export interface BeaconValidator extends EventEmitter<ValidatorEvents> {
  /** Resolves once it runs, without waiting for peers. If it rejects, nothing is left open. Call it once. */
  start(): Promise<void>;
  /** May be called at any time, and again. A `start` in progress rejects with the code `STOPPED`. */
  stop(): Promise<void>;
  /**
   * Approves a successor: the path of its group file, or its parsed JSON. Resolves once that is on disk.
   * It cannot be taken back.
   */
  approve(successor: string | object): Promise<void>;
  /** The answer of `/status`. */
  status(): Status;
  /** For a host that registers `beaconApi` itself. */
  readonly source: BeaconSource;
  /** The URL of the `api` server while it listens. */
  readonly apiUrl: string | undefined;
}
