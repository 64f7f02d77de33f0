/** A follower's copy of the committees, of their seals and of their members' announcements. Rounds do not depend on it. */

import type { Logger } from 'pino';
import { fetchIfThere, fetchListLength, fetchPageLength } from '../../api/client/epoch-list.js';
import { type FetchLimits, fetchJson } from '../../api/client/http.js';
import { sleep } from '../../api/client/time.js';
import { sealSubject } from '../../beacon/attestations/seal.js';
import { BeaconError } from '../../beacon/base/errors.js';
import { oneAtATime } from '../../beacon/base/one-at-a-time.js';
import { MAX_EPOCH_JSON_BYTES } from '../../beacon/group/sizes.js';
import type { Identity } from '../../beacon/group/types.js';
import { announcedFromJson } from '../../beacon/handover/announced.js';
import { checkedEpoch, checkOfEpoch } from '../../beacon/handover/epoch-check.js';
import { epochFromJson, type OfferedEpoch, sealFromJson } from '../../beacon/handover/lineage-json.js';
import { SEALED_EPOCHS, sealClaimOfEpoch } from '../../beacon/handover/sealed-epoch.js';
import type { Epoch } from '../../beacon/handover/types.js';
import type { LineageStore } from '../../storage/lineage.js';
import type { Listing } from '../node/member-apis.js';
import type { JobPool } from '../workers/pool.js';
import { Announcements } from './announcements.js';
import {
  AFTER_SWITCH_MS,
  ANSWER_TIMEOUT_MS,
  EPOCH_POLL_MS,
  EPOCH_TIMEOUT_MS,
  MAX_EPOCH_LIST_BYTES,
  MAX_EPOCH_RETRY_MS,
} from './limits.js';
import type { Upstream } from './upstream.js';

export class Lineage {
  private readonly problems = new Map<Upstream, string>();
  private readonly announcements: Announcements;
  /** Sources take turns, so that one thread verifies and each epoch is fetched once. */
  private readonly inTurn = oneAtATime();

  constructor(
    readonly epochs: LineageStore,
    private readonly pool: JobPool,
    private readonly logger: Logger,
    private readonly signal: AbortSignal,
  ) {
    this.announcements = new Announcements(epochs);
  }

  warnings(): string[] {
    return [...this.problems].flatMap(([{ isDropped }, problem]) => (isDropped ? [] : problem));
  }

  /** `first` is known to be the pinned chain's. */
  async begin(first: OfferedEpoch): Promise<void> {
    await this.epochs.put([await this.verify(undefined, first)]);
  }

  /** Runs until the signal aborts or the source is dropped. It calls `onCaughtUp` after each look for new epochs. */
  async syncFrom(upstream: Upstream, onCaughtUp: () => void): Promise<void> {
    for (let restMs = EPOCH_POLL_MS; !upstream.isDropped; ) {
      const known = this.epochs.length;
      const gaveEpochs = await this.takeEpochs(upstream);
      onCaughtUp();
      const isSound =
        gaveEpochs && (await this.takeSeals(upstream)) && (await this.takeAnnouncements(upstream));
      if (isSound) this.problems.delete(upstream);
      restMs = isSound ? EPOCH_POLL_MS : Math.min(2 * restMs, MAX_EPOCH_RETRY_MS);
      await sleep(isSound && this.epochs.length > known ? AFTER_SWITCH_MS : restMs, this.signal);
    }
    this.problems.delete(upstream);
  }

  /** No hash covers the members' API URLs, and a roster changes them within an epoch. */
  async relist(number: number, apiUrls: Listing): Promise<void> {
    const epoch = this.epochs.at(number);
    if (!epoch || epoch.group.validators.every(({ apiUrl }, place) => apiUrl === apiUrls[place])) return;
    const validators = epoch.group.validators.map(({ apiUrl: _, ...member }, place) => {
      const apiUrl = apiUrls[place];
      return { ...member, ...(apiUrl && { apiUrl }) };
    });
    await this.epochs.put([{ ...epoch, group: { ...epoch.group, validators } }]);
  }

  /** False if the source failed to give an epoch that it lists. */
  private async takeEpochs(upstream: Upstream): Promise<boolean> {
    for (;;) {
      const first = this.epochs.length;
      const listed = await this.ask(upstream, async (url, limits) => {
        const beyond = await fetchPageLength(url, first, limits);
        return beyond === undefined ? fetchListLength(url, limits) : first + beyond;
      });
      if (!listed || listed <= first) return true;
      if (!(await this.inTurn(() => this.catchUp(upstream, listed)))) return false;
    }
  }

  /** Those that did not come with their epochs. False if the source gave a false one. */
  private async takeSeals(upstream: Upstream): Promise<boolean> {
    const { epochs } = this;
    if (epochs.at(0)?.group.scheme !== 'bls') return true;
    const recent = Array.from({ length: SEALED_EPOCHS }, (_, back) => Math.max(0, epochs.length - 1 - back));
    for (const number of new Set([...recent, 0])) {
      if (epochs.sealAt(number)) continue;
      const json = await this.ask(upstream, (url, limits) => fetchIfThere(`${url}/seals/${number}`, limits));
      const epoch = json === undefined ? undefined : epochs.at(number);
      if (epoch && !(await this.keepSeal(upstream, epoch, json))) return false;
    }
    return true;
  }

  /** False if `json` has a false one. */
  private async keepSeal(upstream: Upstream, epoch: Epoch, json: unknown): Promise<boolean> {
    const number = epoch.group.epoch;
    const refuse = (error: unknown) => {
      this.note(upstream, `gave a false seal of epoch ${number}`, error);
      return false;
    };
    let signature: Uint8Array | undefined;
    try {
      signature = epoch.group.scheme === 'bls' ? sealFromJson(json, 'its answer') : undefined;
    } catch (error) {
      return refuse(error);
    }
    if (!signature) return true;
    const subject = sealSubject(sealClaimOfEpoch(epoch));
    const job = { kind: 'checkSignature', ...subject, publicKey: epoch.key.publicKey, signature } as const;
    if (!(await this.pool.run(job)).ok) return refuse(new Error("It does not verify under the chain's key."));
    await this.epochs.putSeal(number, signature);
    return true;
  }

  /** False if the source listed a false one. */
  private async takeAnnouncements(upstream: Upstream): Promise<boolean> {
    const group = this.epochs.at(-1)?.group;
    if (!group) return true;
    const json = await this.ask(upstream, async (url, limits) => {
      const isInOurEpoch = async () => (await fetchPageLength(url, group.epoch, limits)) === 1;
      // Before and after, since the source may switch in between.
      const listed = (await isInOurEpoch()) ? await fetchIfThere(`${url}/identities`, limits) : undefined;
      return listed !== undefined && (await isInOurEpoch()) ? listed : undefined;
    });
    if (json === undefined) return true;
    return this.inTurn(async () => {
      let fresh: Identity[];
      try {
        const listed = announcedFromJson(group, json, '/identities', () => undefined);
        fresh = await this.announcements.verifyNew(upstream, group.epoch, listed);
      } catch (error) {
        this.note(upstream, 'gave no valid list of identities', error);
        return false;
      }
      for (const identity of fresh) await this.epochs.announce(group.epoch, identity);
      return true;
    });
  }

  /** Undefined if there is no answer. A drand server has no such routes, and the rounds report an outage. */
  private async ask<T>(
    upstream: Upstream,
    question: (url: string, limits: FetchLimits) => Promise<T>,
  ): Promise<T | undefined> {
    try {
      const { url } = await upstream.chain(this.signal);
      return await question(url, upstream.limits(ANSWER_TIMEOUT_MS, this.signal, MAX_EPOCH_LIST_BYTES));
    } catch {
      this.signal.throwIfAborted();
      return undefined;
    }
  }

  private note(upstream: Upstream, failure: string, error: unknown): void {
    this.signal.throwIfAborted();
    const problem = `${upstream.name} ${failure}: ${upstream.describe(error as Error)}`;
    this.problems.set(upstream, problem);
  }

  private async catchUp(upstream: Upstream, listed: number): Promise<boolean> {
    while (this.epochs.length < listed) {
      const number = this.epochs.length;
      const fetched = await this.fetch(upstream, number).catch((error: unknown) =>
        this.note(upstream, `lists epoch ${number}, but gave no valid record of it`, error),
      );
      if (!fetched) return false;
      await this.epochs.put([fetched.epoch]);
      this.logger.info({ epoch: number }, `verified a new committee from ${upstream.name}`);
      if (!(await this.keepSeal(upstream, fetched.epoch, fetched.json))) return false;
    }
    return true;
  }

  private async fetch(upstream: Upstream, number: number): Promise<{ epoch: Epoch; json: unknown }> {
    const { signal } = this;
    const url = `${(await upstream.chain(signal)).url}/epochs/${number}`;
    const json = await fetchJson(url, upstream.limits(EPOCH_TIMEOUT_MS, signal, MAX_EPOCH_JSON_BYTES));
    return { epoch: await this.verify(this.epochs.at(number - 1), epochFromJson(json, url)), json };
  }

  private async verify(before: Epoch | undefined, offered: OfferedEpoch): Promise<Epoch> {
    const job = checkOfEpoch(before, offered);
    const epoch = job && checkedEpoch(offered, await this.pool.run(job));
    if (epoch) return epoch;
    throw new BeaconError('INVALID_EPOCH', 'It does not verify against the epoch before it.');
  }
}
