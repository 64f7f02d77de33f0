/**
 * A validator's part in hand-overs: one machine for each identity in its folder. One that changes its keys is
 * a leaver and a joiner in one process.
 */
import type { Logger } from 'pino';
import { toHex } from '../../beacon/base/bytes.js';
import { BeaconError } from '../../beacon/base/errors.js';
import type { Outcome } from '../../beacon/base/outcome.js';
import { groupFromJson, uncheckedGroupFromJson } from '../../beacon/group/group.js';
import { checkProofsFast } from '../../beacon/group/possession/fast.js';
import { type Group, isSuccessor } from '../../beacon/group/types.js';
import { idsOf, indexIn } from '../../beacon/handover/members.js';
import type { Epoch, PeerId } from '../../beacon/handover/types.js';
import type { Links } from '../links/types.js';
import type { RoundsRole } from '../rounds/service.js';
import type { JobPool } from '../workers/pool.js';
import { IdentityHost } from './host.js';
import { membershipIn, newestOf, type OwnIdentity } from './identity.js';
import { notASuccessor } from './requests.js';
import type { Founding, HandoverStore } from './store.js';

export interface LoadedIdentity {
  readonly identity: OwnIdentity;
  readonly stored: Map<string, Uint8Array[]>;
}

export interface HandoverOptions {
  /** The operator's group file. */
  readonly file: Group;
  readonly store: HandoverStore;
  readonly links: Links;
  readonly pool: JobPool;
  readonly logger: Logger;
  founding(): Founding | undefined;
  /** The epochs, the role or the contacts may be others. */
  onChanged(): void;
  onFault(peer: PeerId, kind: string): void;
  onFailure(error: unknown): void;
}

export class Handover {
  readonly #hosts = new Map<PeerId, IdentityHost>();
  /** New keys rest until a committee names them, since nobody would let them in. */
  readonly #resting = new Map<PeerId, LoadedIdentity>();
  #stopped = false;

  constructor(private readonly options: HandoverOptions) {}

  get hosts(): IdentityHost[] {
    return [...this.#hosts.values()];
  }

  get identities(): OwnIdentity[] {
    return [...this.hosts, ...this.#resting.values()].map(({ identity }) => identity);
  }

  /** The longest lineage that any identity has on disk. */
  get epochs(): readonly Epoch[] {
    const lineages = this.hosts.map(({ view }) => view.epochs);
    return lineages.reduce((longest, one) => (one.length > longest.length ? one : longest), []);
  }

  /** The last one that is known to be decided. After a lost database, that is ahead of the lineage. */
  get epoch(): number {
    return Math.max(0, this.epochs.length - 1, ...this.hosts.map(({ marker }) => marker.entered?.epoch ?? 0));
  }

  /** The committee that makes the rounds, as far as we know. */
  get committee(): Group {
    const { file } = this.options;
    const named = file.predecessor ?? file;
    return newestOf(this.epochs.at(-1)?.group ?? named, named);
  }

  /** The identity that speaks for the validator: the member, or else the newest. */
  get main(): IdentityHost | undefined {
    const { hosts, committee } = this;
    return hosts.find((host) => host.indexIn(committee) > 0) ?? hosts.at(-1);
  }

  /** Whether it knows the present committee's key, and so can judge a successor. */
  get canApprove(): boolean {
    const known = this.main?.group?.epoch ?? -1;
    return known >= Math.max(this.epoch, this.committee.epoch);
  }

  host(own: PeerId): IdentityHost | undefined {
    return this.#hosts.get(own);
  }

  add(...loaded: LoadedIdentity[]): void {
    if (this.#stopped) return;
    for (const one of loaded) {
      const { id, keys } = one.identity;
      if (this.#hosts.has(id) || this.#resting.has(id)) continue;
      this.options.links.addKey(keys.link);
      this.#resting.set(id, one);
    }
    this.#wake();
  }

  /** For keys that no committee needs. */
  async remove({ id }: OwnIdentity): Promise<void> {
    const host = this.#hosts.get(id);
    await host?.stop();
    this.#hosts.delete(id);
    this.#resting.delete(id);
    this.options.links.removeKey(id);
    if (!this.#stopped) this.options.onChanged();
  }

  founded({ id }: OwnIdentity, group: Group, outcome: Outcome): void {
    this.#hosts.get(id)?.founded(group, outcome);
  }

  /** `json` is a group file's. A worker checks its proofs, which would hold up the rounds here. */
  async approve(json: unknown, source: string): Promise<void> {
    const successor = uncheckedGroupFromJson(json, source);
    if (!isSuccessor(successor)) throw notASuccessor(source);
    const { main } = this;
    if (!main || !this.canApprove) throw notReady();
    await main.approve(successor).catch((error: unknown) => {
      // The worker only says no. This names a bad proof.
      if (error instanceof BeaconError && error.code === 'WRONG_SUCCESSOR')
        groupFromJson(json, source, checkProofsFast);
      throw error;
    });
    const { epoch, succession, hash } = successor;
    const fields = { epoch, attempt: succession.attempt, group_hash: toHex(hash) };
    this.options.logger.info(fields, 'approved a successor');
  }

  role(): RoundsRole {
    const { hosts, epochs } = this;
    const signing = hosts.find(({ view }) => view.share && view.epochs.length === epochs.length);
    const current = signing?.view.epochs.at(-1);
    const share = signing?.view.share;
    const signer =
      signing && current && share
        ? {
            group: current.group,
            self: signing.indexIn(current.group),
            own: signing.identity.id,
            outcome: { ...current.key, share },
          }
        : undefined;
    const members = new Set(signer ? idsOf(signer.group) : []);
    const others = hosts.flatMap(({ identity: { id: own }, view }) =>
      view.contacts
        .filter(({ id }) => !this.#hosts.has(id) && !(own === signer?.own && members.has(id)))
        .map(({ id: peer }) => ({ own, peer })),
    );
    return { signer, others };
  }

  nameOf(peer: PeerId): string {
    const contacts = this.hosts.flatMap(({ view }) => view.contacts);
    const { committee } = this;
    const known =
      contacts.find(({ id }) => id === peer) ?? committee.validators[indexIn(committee, peer) - 1];
    return known?.name ?? peer.slice(0, 16);
  }

  async flush(): Promise<void> {
    await Promise.all(this.hosts.map((host) => host.flush()));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.all(this.hosts.map((host) => host.stop()));
  }

  #wake(): void {
    const { file, store, founding } = this.options;
    for (const { identity, stored } of this.#resting.values()) {
      const isInFile = [file, file.predecessor].some((group) => membershipIn(group, [identity]));
      const isNamed = this.hosts.some(({ view }) => view.contacts.some(({ id }) => id === identity.id));
      const hasPast = identity.markerFile || stored.size > 0 || founding()?.identity === identity;
      if (!isInFile && !isNamed && !hasPast) continue;
      this.#resting.delete(identity.id);
      const anchor = isInFile ? file : newestOf(file, this.epochs.at(-1)?.group, store.current);
      this.#hosts.set(identity.id, this.#open(identity, anchor, stored));
    }
  }

  #open(identity: OwnIdentity, anchor: Group, stored: LoadedIdentity['stored']): IdentityHost {
    const { store, links, pool, founding, onChanged, onFault, onFailure } = this.options;
    const host = new IdentityHost({
      ...{ identity, anchor, stored, links, pool, onFault, onFailure },
      write: (written) => store.write(identity, written, founding()),
      onChanged: () => {
        this.#wake();
        onChanged();
      },
    });
    // The machine has its own copy, from which it deletes past shares.
    stored.clear();
    return host;
  }
}

export function notReady(): BeaconError {
  return new BeaconError('NOT_READY', 'This validator does not have the key of the present committee yet.');
}
