/** Everything that can fail for want of the right folder, password, group, database or port. */
import { join } from 'node:path';
import { limitHostConnections } from '../../api/connections.js';
import { serveApi } from '../../api/server.js';
import type { BeaconSource } from '../../api/source.js';
import { at, BeaconError } from '../../beacon/base/errors.js';
import type { Group } from '../../beacon/group/types.js';
import { indexIn } from '../../beacon/handover/members.js';
import { holdsDatabase } from '../../storage/folder.js';
import { type Given, type Membership, membershipIn, readGiven } from '../files/given.js';
import { identityPath, listIdentityFiles } from '../files/validator-folder.js';
import { openLinks } from '../links/links.js';
import { firstGroupIn, openOwnDatabase } from '../node/database.js';
import { reserveFor } from '../node/descriptors.js';
import { EpochFeed } from '../node/epochs.js';
import { FaultLog } from '../node/faults.js';
import { listenAddress } from '../node/options.js';
import { peerGuardOf } from '../node/peer-guard.js';
import type { Node } from '../node/service.js';
import type { Teardown } from '../node/teardown.js';
import { checkBlockScheme } from '../services/attestations/options.js';
import { withRosterChain } from '../services/roster/options.js';
import { createJobPool } from '../workers/pool.js';
import type { ValidatorOptions } from './types.js';

export type Identified = Pick<Node, 'given' | 'address' | 'epochs'>;

export interface Opening extends Pick<Node, 'logger' | 'signal' | 'announce' | 'fail'> {
  readonly options: ValidatorOptions;
  readonly source: BeaconSource;
  readonly teardown: Teardown;
  /** The API may be asked before the node is open. */
  onIdentified(known: Identified): void;
}

export interface OpenNode extends Node {
  readonly faults: FaultLog;
  /** Our place in the newest group that has one. Keys that are in none yet, or any more, have none. */
  readonly membership: Membership | undefined;
  readonly apiUrl: string | undefined;
}

/** Sends nothing and joins nothing. What it opens is in `teardown` even if it throws. */
export async function openNode({
  options,
  source,
  teardown,
  onIdentified,
  ...reporting
}: Opening): Promise<OpenNode> {
  const { logger, signal, fail } = reporting;
  const { roster, threads } = options;
  const { given, chain, blocks } = await readOptions(options, signal);
  const { file, folder } = given;
  signal.throwIfAborted();

  // A database's lock explains a port in use. But a new one waits for the ports: it binds the folder to a group.
  const path = join(options.dir, 'db');
  const open = async () => {
    const opened = await openOwnDatabase(path, given, logger);
    teardown.resource(() => opened.database.close());
    return opened;
  };
  const existing = (await holdsDatabase(path)) ? await open() : undefined;
  const first = existing?.first ?? firstGroupIn(file);
  const founder = membershipIn(first, given);
  const membership = newestMembership(given, existing?.database.lineage.at(-1)?.group) ?? founder;
  const listed = membership && at(membership.committee.validators, membership.self - 1);
  // A roster takes our URL from the identity file.
  const address =
    listed && !roster
      ? listed
      : ((await listIdentityFiles(folder.dir)).get(identityPath(folder.dir)) ?? listed);
  if (!address) throw given.notInGroup();
  const epochs = new EpochFeed(first, standingIn(given));
  onIdentified({ given, address, epochs });
  signal.throwIfAborted();

  // The links set aside what the members of later groups need.
  teardown.resource(reserveFor(founder?.committee.validators.length ?? 1, threads));
  const pool = createJobPool({ threads, onFailure: fail });
  teardown.resource(() => pool.stop());
  const links = await openLinks({
    chain: folder.chain,
    first: founder && { group: founder.committee, self: founder.self },
    listen: listenAddress(options.listen, address),
    logger,
    guard: await peerGuardOf(options, given, existing?.database.lineage.at(-1)?.group),
    urlOf(member) {
      const { committee } = epochs.standing;
      return committee.validators[indexIn(committee, member) - 1]?.url;
    },
  });
  teardown.activity(() => links.stop());
  if (options.fastify) teardown.resource(limitHostConnections(options.fastify.server));
  await pool.ready();
  const { host = '127.0.0.1', port, trustProxy } = options.api ?? {};
  const api = port === undefined ? undefined : await serveApi({ host, port, trustProxy, source, logger });
  teardown.resource(() => api?.close());
  signal.throwIfAborted();

  const { database } = existing ?? (await open());
  const faults = new FaultLog({ ...reporting, epochs });
  const blame: Node['blame'] = (peer, kind) => faults.add(peer, kind);
  return {
    ...reporting,
    given,
    address,
    chain,
    blocks,
    roster,
    database,
    links,
    pool,
    epochs,
    faults,
    blame,
    membership,
    apiUrl: api?.url,
  };
}

async function readOptions(options: ValidatorOptions, signal: AbortSignal) {
  const { dir, password, roster } = options;
  if (options.chain) (await import('../../contracts/ethereum/publisher.js')).checkChainOptions(options.chain);
  const contract = roster && !('checkpoints' in roster) ? roster : undefined;
  const admitted =
    contract && (await (await import('../services/roster/admission.js')).admit(options, contract, signal));
  const { group = {}, isDecided } = admitted ?? { ...options, isDecided: false };
  const given = await readGiven({ dir, password, group, isDecided, mayBeCandidate: roster !== undefined });
  if (roster && given.file.scheme !== 'bls')
    throw new BeaconError('WRONG_SCHEME', 'Only a `bls` group follows a roster, and this one is `vuf`.');
  checkBlockScheme(options, given.file);
  const registered = admitted && {
    rpcUrl: contract.rpcUrl,
    privateKey: contract.privateKey,
    signer: contract.signer,
    registry: admitted.registry,
  };
  return {
    given,
    chain: options.chain ?? registered,
    blocks: withRosterChain(options, roster, admitted?.id.chainId),
  };
}

/** Within an epoch, the operator's file comes before the stored one, since it may correct our URL. */
function newestMembership(given: Given, stored: Group | undefined): Membership | undefined {
  const { file } = given;
  return [file, file.predecessor, stored, stored?.predecessor]
    .flatMap((group) => membershipIn(group, given) ?? [])
    .sort((left, right) => right.committee.epoch - left.committee.epoch)[0];
}

function standingIn(given: Given): EpochFeed['standing'] {
  const committee = given.file.predecessor ?? given.file;
  const { self = 0, id: own = '' } = membershipIn(committee, given) ?? {};
  const epoch = given.record?.marker.entered?.epoch ?? 0;
  return { epoch, committee, self, own, signer: undefined, contacts: [], others: [] };
}
