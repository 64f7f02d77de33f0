/** Acts on what commands do to a running validator's folder: approvals, new keystores and destroyed ones. */
import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Logger } from 'pino';
import { toHex } from '../../beacon/base/bytes.js';
import { BeaconError } from '../../beacon/base/errors.js';
import { keystoreNumber } from '../files/keystore.js';
import { readJsonFile } from '../files/text.js';
import { inThread } from '../follow/in-thread.js';
import { type Folder, openIdentity } from './identity.js';
import type { Answer } from './keystore-worker.js';
import { answerRequest, REQUEST, type Request, requestPaths, requestsIn } from './requests.js';
import type { Handover } from './service.js';
import type { HandoverStore } from './store.js';

/** Polling works on every file system, and costs one listing. */
const LOOK_INTERVAL_MS = 500;

export interface FolderWatchOptions {
  readonly folder: Folder;
  /** The paths of those that were opened at the start. */
  readonly keystores: readonly string[];
  readonly handover: Handover;
  readonly store: HandoverStore;
  readonly logger: Logger;
  onFailure(error: unknown): void;
}

export class FolderWatch {
  /** Keystores that are open, and files that could not be used. Each is tried again only if it goes and returns. */
  readonly #seen: Map<string, { readonly warning?: string }>;
  #refusal: { readonly epoch: number; readonly warning: string } | undefined;
  #timer: NodeJS.Timeout | undefined;
  #looking: Promise<void>;
  readonly #stopping = new AbortController();

  constructor(private readonly options: FolderWatchOptions) {
    this.#seen = new Map(options.keystores.map((path) => [basename(path), {}]));
    this.#looking = this.#look();
  }

  warnings(): string[] {
    const refusal = this.#refusal?.epoch === this.options.handover.epoch ? this.#refusal : undefined;
    return [...this.#seen.values(), refusal].flatMap((one) => one?.warning ?? []);
  }

  /** Stop the hand-over too, or an approval in progress never ends. */
  stop(): Promise<void> {
    this.#stopping.abort();
    clearTimeout(this.#timer);
    return this.#looking;
  }

  get #stopped(): boolean {
    return this.#stopping.signal.aborted;
  }

  async #look(): Promise<void> {
    try {
      // Descriptors may be short for a moment, and the database reports a failing disk.
      const names = await readdir(this.options.folder.dir).catch(() => undefined);
      if (names) await this.#actOn(names);
    } catch (error) {
      if (!this.#stopped) this.options.onFailure(error);
    }
    if (this.#stopped) return;
    this.#timer = setTimeout(() => {
      this.#looking = this.#look();
    }, LOOK_INTERVAL_MS);
  }

  async #actOn(names: readonly string[]): Promise<void> {
    const { handover, logger } = this.options;
    for (const name of this.#seen.keys()) if (!names.includes(name)) this.#seen.delete(name);
    for (const host of handover.hosts) {
      const keystore = basename(host.identity.keystore);
      if (names.includes(keystore)) continue;
      host.keystoreIs(false);
      // A leaver's only keys go on serving its rounds.
      if (!host.marker.retired || handover.hosts.length === 1) continue;
      await handover.remove(host.identity);
      logger.info({ keystore }, 'dropped the keys of a destroyed keystore');
    }
    for (const name of names.filter((one) => keystoreNumber(one) > 0))
      await this.#unlessSeen(name, () => this.#addKeystore(name));
    for (const { name, isWaiting, ...request } of requestsIn(names))
      if (isWaiting) await this.#unlessSeen(name, () => this.#answer(request));
  }

  async #unlessSeen(name: string, use: () => Promise<void>): Promise<void> {
    if (this.#stopped || this.#seen.has(name)) return;
    await use().catch((error: unknown) => {
      if (this.#stopped || !(error instanceof BeaconError)) throw error;
      this.options.logger.warn({ code: error.code }, error.message);
      // /status is public, and a message can hold paths.
      const warning = `This validator cannot use ${name}: ${error.code}. See its log, mend that, and restart it.`;
      this.#seen.set(name, { warning });
    });
  }

  async #addKeystore(name: string): Promise<void> {
    const { folder, handover, store, logger } = this.options;
    const identity = await openIdentity(folder, join(folder.dir, name), this.#openInThread);
    if (this.#stopped) return;
    handover.host(identity.id)?.keystoreIs(true);
    handover.add({ identity, stored: await store.read(identity) });
    this.#seen.set(name, {});
    logger.info({ keystore: name, vote_key: toHex(identity.publicKeys.voteKey) }, 'opened a new keystore');
  }

  readonly #openInThread = async (path: string, password: string): Promise<Uint8Array> => {
    const script = new URL('./keystore-worker.js', import.meta.url);
    const answer = await inThread<Answer>(script, { path, password }, this.#stopping.signal);
    if (answer instanceof Uint8Array) return answer;
    throw new BeaconError(answer.code, answer.message);
  };

  async #answer(request: Request): Promise<void> {
    const { folder, handover, logger } = this.options;
    const { waiting } = requestPaths(folder.dir, request);
    if (!handover.canApprove) return;
    let refusal: BeaconError | undefined;
    try {
      await handover.approve(await readJsonFile(waiting, REQUEST), waiting);
    } catch (error) {
      if (this.#stopped || !(error instanceof BeaconError)) throw error;
      if (error.code === 'NOT_READY') {
        const warning = `The approval of attempt ${request.attempt} for epoch ${request.epoch} waits. ${error.message}`;
        this.#refusal = { epoch: handover.epoch, warning };
        return;
      }
      refusal = error;
      logger.warn({ ...request, code: error.code }, `refused a successor: ${error.message}`);
    }
    const warning = `This validator refused to approve attempt ${request.attempt} for epoch ${request.epoch}: ${refusal?.code}. See its log.`;
    this.#refusal = refusal && { epoch: handover.epoch, warning };
    await answerRequest(folder.dir, request, refusal);
  }
}
