import { assert } from '../../beacon/base/errors.js';
import { createAcceptor } from './accept.js';
import { createChainsServer } from './chains-port.js';
import { openChannel } from './channel.js';
import { Directory } from './directory.js';
import { EpochFetcher } from './epoch-fetcher.js';
import { createEpochServer } from './epoch-port.js';
import { DEFAULT_LIMITS } from './limits.js';
import { listen } from './listener.js';
import { statusWhileDown } from './peer.js';
import { REASONS } from './reasons.js';
import type { LinkContext, LinkOptions, Links } from './types.js';

/** Binds the peer port. Nothing is dialled or accepted before `start`. */
export async function openLinks(options: LinkOptions): Promise<Links> {
  const { chain, first, logger, guard, nowMs = Date.now } = options;
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const context: LinkContext = {
    chain,
    limits,
    logger,
    nowMs,
    guard,
    channels: new Set(),
    epoch: 0,
    handlers: undefined,
  };
  const directory = new Directory(context, first);
  const fetcher = new EpochFetcher(context);
  const servers = [
    createEpochServer(context),
    createChainsServer(chain, () => context.handlers?.chainIds?.()),
  ];
  const listener = await listen(
    context,
    options.listen,
    createAcceptor(context, directory),
    (request, response) => servers.some((serve) => serve(request, response)),
  );
  let ticker: NodeJS.Timeout | undefined;
  let stopping: Promise<void> | undefined;

  return {
    port: listener.port,
    open: (channel) => openChannel(context, directory, channel),
    start(handlers) {
      if (stopping) return;
      assert(!context.handlers, 'links start once');
      context.handlers = handlers;
      for (const peer of directory.peers()) peer.start();
      // One timer for all links, since waking up costs more than a tick does.
      ticker = setInterval(() => {
        for (const peer of directory.peers()) peer.link?.tick();
      }, limits.heartbeatMs);
    },
    setEpoch(epoch) {
      context.epoch = epoch;
    },
    statusOf(route) {
      const peer = directory.peerOn(route);
      if (peer) return peer.status();
      const isBarred = guard && fetcher.wasForbidden(options.urlOf?.(route.peer));
      return statusWhileDown(isBarred ? REASONS.forbidden : directory.whyNoRoute(route));
    },
    highestClaim: () =>
      Math.max(0, ...directory.peers().map((peer) => (peer.link ? 0 : (peer.status().claimedEpoch ?? 0)))),
    fetchEpochs: (url, from, signal) => fetcher.fetch(url, from, signal),
    stop() {
      context.handlers = undefined;
      context.channels.clear();
      clearInterval(ticker);
      directory.stop();
      stopping ??= listener.close();
      return stopping;
    },
  };
}
