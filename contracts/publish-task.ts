/** One look at the chain, and the step towards a published key that follows from it. */
import { equalBytes } from '../beacon/bytes.js';
import { BeaconError } from '../beacon/errors.js';
import type { Group } from '../beacon/group/types.js';
import type { CertifiedTranscript } from '../beacon/outcome.js';
import { Account } from './account.js';
import { layoutOf } from './layout.js';
import { publicationOf, publishCalldata } from './publication.js';
import { describeRevert, Registry } from './registry.js';
import type { Rpc } from './rpc.js';
import { Sender } from './sender.js';
import { measureTurnMs, WaitingTime } from './turn.js';

export interface Progress {
  readonly state: 'waiting' | 'publishing' | 'published' | 'failing';
  /** Why it waits or fails. Never holds the RPC URL. */
  readonly reason: string | null;
  readonly transaction: string | null;
}

export interface TaskOptions {
  readonly registry: string;
  /** 0x hex. */
  readonly privateKey: string;
  readonly group: Group;
  readonly self: number;
  readonly certified: CertifiedTranscript;
}

export interface TaskTiming {
  /** How long a transaction may be pending before it is replaced, or no longer waited for. */
  readonly stuckMs: number;
  /** The wait for each validator of a lower index. By default it follows the chain's block time. */
  readonly turnMs?: number;
}

/** A node may show the key before its log, or have pruned the log. Past this, the key counts without it. */
export const MAX_LOG_SEARCHES = 5;

export class PublishTask {
  private readonly registry: Registry;
  private readonly sender: Sender;
  private readonly publicKey: Uint8Array;
  private readonly waiting = new WaitingTime();
  private turnMs: number | undefined;
  private isRegistryChecked = false;
  private published: Progress | undefined;
  private logSearches = 0;

  constructor(
    private readonly rpc: Rpc,
    private readonly options: TaskOptions,
    private readonly timing: TaskTiming,
  ) {
    const { group, certified } = options;
    const layout = layoutOf(group, certified.transcript);
    const data = publishCalldata(publicationOf(group, layout, certified.certificate));
    this.publicKey = layout.publicKey;
    this.registry = new Registry(rpc, options.registry);
    this.sender = new Sender(
      new Account(rpc, options.privateKey),
      { to: this.registry.address, data },
      timing.stuckMs,
    );
    this.turnMs = timing.turnMs;
  }

  async step(): Promise<Progress> {
    const stored = await this.readKey();
    if (stored !== undefined) return this.confirm(stored);
    this.published = undefined;
    this.logSearches = 0;
    const reason = this.sender.isSending ? undefined : await this.reasonToWait();
    return reason ? { state: 'waiting', reason, transaction: null } : this.publish();
  }

  private async readKey(): Promise<Uint8Array | undefined> {
    try {
      if (!this.isRegistryChecked) await this.registry.assertIsRegistry();
      this.isRegistryChecked = true;
      return await this.registry.publicKeyOf(this.options.group.hash);
    } catch (error) {
      this.isRegistryChecked = false;
      this.waiting.pause();
      throw error;
    }
  }

  private async confirm(stored: Uint8Array): Promise<Progress> {
    if (!equalBytes(stored, this.publicKey)) {
      throw new BeaconError(
        'REGISTRY_KEY_DIFFERS',
        `${this.registry.address} holds another key for this group. Check that it is a genuine KeyRegistry, and tell the other operators.`,
      );
    }
    this.waiting.reset();
    this.sender.reset();
    if (this.published === undefined) {
      const record = await this.registry.published(this.options.group.hash).catch(() => undefined);
      if (record === undefined && ++this.logSearches < MAX_LOG_SEARCHES) {
        return {
          state: 'waiting',
          reason: 'The key is there. Looking for its transaction.',
          transaction: null,
        };
      }
      this.published = { state: 'published', reason: null, transaction: record?.transaction ?? null };
    }
    return this.published;
  }

  private async reasonToWait(): Promise<string | undefined> {
    const { self, group } = this.options;
    if (self > 1) this.turnMs ??= await measureTurnMs(this.rpc);
    const delayMs = (self - 1) * (this.turnMs ?? 0);
    const overdueMs = this.waiting.observe() - delayMs;
    if (overdueMs < 0) {
      return `Validators with a lower index go first. This one publishes if none has after ${Math.ceil(delayMs / 1000)} s.`;
    }
    if (overdueMs >= this.timing.stuckMs) return undefined;
    // Not every node keeps a pending block.
    const pending = await this.registry.publicKeyOf(group.hash, 'pending').catch(() => undefined);
    return pending && 'A transaction that publishes the key is pending.';
  }

  private async publish(): Promise<Progress> {
    try {
      await this.sender.advance();
    } catch (error) {
      const revert = describeRevert(error);
      if (revert === undefined) throw error;
      if (!revert.startsWith('AlreadyPublished(')) {
        throw new BeaconError(
          'PUBLICATION_REFUSED',
          `The registry refuses this ceremony with ${revert}, so nothing was sent. Run \`adkg-beacon check\`, and check the registry's address.`,
        );
      }
    }
    const { isSending, hash } = this.sender;
    const reason = isSending && !hash ? 'An earlier transaction of the account is pending.' : null;
    return { state: reason ? 'waiting' : 'publishing', reason, transaction: hash ?? null };
  }
}
