import { type ApiServer, type ServeOptions, serveApi } from '../../api/server.js';
import type { BeaconSource } from '../../api/source.js';
import { parseHex, toHex } from '../../beacon/base/bytes.js';
import { BeaconError } from '../../beacon/base/errors.js';
import { MAX_MEMBER_SOURCES } from '../files/member-apis.js';
import { checkContracts } from '../node/contracts.js';
import { MemberApis } from '../node/member-apis.js';
import { MAX_SOURCES } from './limits.js';
import { openReplica } from './open.js';
import { Sync, type SyncOptions } from './sync.js';
import { Upstream } from './upstream.js';

export interface FollowerOptions extends SyncOptions {
  readonly urls: readonly string[];
  /** Hex. */
  readonly chainHash: string;
  readonly dir: string;
  /** Adds no member's API to `urls`. */
  readonly fixedSources?: boolean | undefined;
  readonly api?: Omit<ServeOptions, 'source' | 'logger'>;
}

export interface Follower {
  /** The API's, if there is one. */
  readonly url: string | undefined;
  readonly source: BeaconSource;
  stop(): Promise<void>;
}

export async function startFollower(options: FollowerOptions): Promise<Follower> {
  const { urls, dir, api, logger } = options;
  const chainHash = parseHex(options.chainHash, 32);
  if (!chainHash) {
    throw new BeaconError(
      'INVALID_CHAIN_HASH',
      "A chain hash is 64 hex digits. Get it from the beacon's operators.",
    );
  }
  if (urls.length === 0 || urls.length > MAX_SOURCES) {
    throw new BeaconError(
      'INVALID_URL',
      `A follower takes 1 to ${MAX_SOURCES} URLs, and got ${urls.length}.`,
    );
  }
  checkContracts(options.contracts);
  const upstreams = urls.map((url) => new Upstream(url, toHex(chainHash), logger));
  const isFixed = options.fixedSources;
  const members = new MemberApis({ given: urls, chainHash: toHex(chainHash), dir, logger, isFixed });
  await members.load();
  const replica = await openReplica(dir, chainHash, upstreams, isFixed ? 0 : MAX_MEMBER_SOURCES);
  const sync = new Sync(options, upstreams, replica, members);
  let server: ApiServer | undefined;
  try {
    server = api && (await serveApi({ ...api, source: sync.source, logger }));
  } catch (error) {
    await sync.stop();
    throw error;
  }
  logger.info({ chain_hash: toHex(chainHash), api: server?.url }, 'following');
  sync.start();
  let stopped: Promise<void> | undefined;
  const stop = async () => {
    await server?.close();
    await sync.stop();
  };
  return { url: server?.url, source: sync.source, stop: () => (stopped ??= stop()) };
}
