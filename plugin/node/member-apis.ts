/**
 * The present members' APIs, as further sources of a follower or a fulfiller. No hash covers a member's URL, so
 * all sources are asked for them, and each member gets the one that most of them name.
 */
import { createHmac, randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { parseBaseUrl, type Transport } from '../../api/client/http.js';
import { BeaconServer } from '../../api/client/server.js';
import { sleep } from '../../api/client/time.js';
import { equalBytes } from '../../beacon/base/bytes.js';
import { BeaconError, messageOf } from '../../beacon/base/errors.js';
import type { Group } from '../../beacon/group/types.js';
import {
  MAX_MEMBER_SOURCES,
  memberApisPath,
  readMemberApis,
  type SavedApis,
  writeMemberApis,
} from '../files/member-apis.js';
import type { Resolver } from '../links/guard.js';
import { Reach } from './reach.js';

/** For `/info`. An epoch may take six times as long. */
const TIMEOUT_MS = 5000;
/** A source may switch a moment after the first one did. */
const TRIES = 3;
const RETRY_MS = 1000;
/** A member may change its URL within an epoch. */
const REFRESH_MS = 3_600_000;
/** So that a short outage of the sources does not cost that long again. */
const UNANSWERED_MS = 60_000;
const LOOK_MS = 250;

export interface MemberApisOptions {
  /** The operator's sources, which always stay. */
  readonly given: readonly string[];
  /** Lower-case hex. */
  readonly chainHash: string;
  readonly dir: string | undefined;
  readonly logger: Logger;
  /** Takes none of them as a source, and only learns the listing. */
  readonly isFixed?: boolean | undefined;
  readonly resolve?: Resolver | undefined;
  readonly refreshMs?: number | undefined;
}

/** One source's word: for each member, its URL if it has one. */
export type Listing = readonly (string | undefined)[];

const listingOf = ({ validators }: Group): Listing => validators.map(({ apiUrl }) => apiUrl);
const isAnswer = (listing: Listing | undefined) => listing !== undefined;

/** In a tie a URL wins over none, and an earlier source over a later one. */
function mostNamed(named: Listing): string | undefined {
  const votes = (url: string | undefined) => named.filter((other) => other === url).length + (url ? 0.5 : 0);
  return named.reduce((best, url) => (votes(url) > votes(best) ? url : best), undefined);
}

function agreed({ validators }: Group, listings: readonly Listing[]): Listing {
  return validators.map((_, place) => mostNamed(listings.map((listing) => listing[place])));
}

export class MemberApis {
  /** None of them is given. */
  urls: readonly string[] = [];
  readonly given: readonly string[];
  private readonly reach: Reach;
  private readonly path: string | undefined;
  private readonly salt = randomBytes(32);
  private saved: SavedApis | undefined;
  private group: Group | undefined;

  constructor(private readonly options: MemberApisOptions) {
    const { given, dir, chainHash, resolve, isFixed } = options;
    this.given = [...new Set(given.map((url) => parseBaseUrl(url)))];
    this.reach = new Reach(this.given, resolve);
    this.path = dir === undefined || isFixed ? undefined : memberApisPath(dir, chainHash);
  }

  /** Takes those of the last run. Only a newer format is an error. */
  async load(): Promise<void> {
    try {
      this.saved = this.path === undefined ? undefined : await readMemberApis(this.path);
    } catch (error) {
      if (!(error instanceof BeaconError) || error.code === 'NEWER_FORMAT') throw error;
      this.options.logger.warn(error.message);
    }
    this.urls = this.usable(this.saved?.urls.map((url) => parseBaseUrl(url)) ?? []);
  }

  /** Every URL but the operator's is dialled through the guard. */
  readonly transportOf = (url: string): Transport | undefined =>
    this.given.includes(url) ? undefined : this.reach.transport;

  /** A verified committee. One that is older than we have known is passed over. */
  see(group: Group): void {
    if (group.epoch > (this.group?.epoch ?? (this.saved?.epoch ?? 0) - 1)) this.group = group;
  }

  /** Runs until the signal aborts. `onListing` gets what a follower should tell its own readers. */
  async follow(
    onChange: () => void,
    signal: AbortSignal,
    onListing?: (epoch: number, listing: Listing) => Promise<void>,
  ): Promise<never> {
    const { refreshMs = REFRESH_MS } = this.options;
    let [consulted, refreshAtMs] = [-1, 0];
    try {
      for (; ; await sleep(LOOK_MS, signal)) {
        const { group } = this;
        if (!group || (group.epoch === consulted && performance.now() < refreshAtMs)) continue;
        const voters = [...this.given, ...this.urls];
        // At once, since the voters may be about to leave.
        const isNew = group.epoch > Math.max(consulted, this.saved?.epoch ?? -1);
        if (isNew) await this.adopt(group, [listingOf(group)], onChange);
        const listings = await Promise.all(voters.map((url) => this.ask(url, group, signal)));
        const answers = listings.filter(isAnswer);
        const restMs = answers.length > 0 ? refreshMs : Math.min(refreshMs, UNANSWERED_MS);
        [consulted, refreshAtMs] = [group.epoch, performance.now() + restMs];
        if (answers.length === 0) continue;
        await this.adopt(group, answers, onChange);
        // Members' APIs may be followers too, and would outvote every change by repeating each other.
        const ofGiven = listings.slice(0, this.given.length).filter(isAnswer);
        await onListing?.(group.epoch, agreed(group, ofGiven.length > 0 ? ofGiven : answers));
      }
    } finally {
      this.reach.close();
    }
  }

  /** The group's hash ties each place in the list to a member's keys. */
  private async ask(url: string, group: Group, signal: AbortSignal): Promise<Listing | undefined> {
    const server = new BeaconServer(url, this.options.chainHash, TIMEOUT_MS, {
      transportOf: this.transportOf,
    });
    for (let tries = 1; ; tries++) {
      try {
        const claimed = await server.claimGroup(group.epoch, signal);
        return equalBytes(claimed.hash, group.hash) ? listingOf(claimed) : undefined;
      } catch (error) {
        signal.throwIfAborted();
        const mayCatchUp = error instanceof BeaconError && error.code === 'HTTP_ERROR';
        if (!mayCatchUp || tries === TRIES) return undefined;
      }
      await sleep(RETRY_MS, signal);
    }
  }

  private async adopt(group: Group, listings: readonly Listing[], onChange: () => void): Promise<void> {
    if (this.options.isFixed) return;
    const { epoch, validators } = group;
    const named = agreed(group, listings);
    const drawn = validators.flatMap(({ seats = 1 }, place) => {
      const url = named[place] && parseBaseUrl(named[place]);
      return url ? { url, rank: this.draw(url) ** (1 / seats) } : [];
    });
    const urls = this.usable(drawn.sort((left, right) => right.rank - left.rank).map(({ url }) => url));
    if (!isDeepStrictEqual(urls, this.urls)) {
      this.urls = urls;
      this.options.logger.info({ epoch, urls }, "uses these members' APIs as sources too");
      onChange();
    }
    await this.save({ epoch, urls });
  }

  /** Uniform in [0, 1). Its seats-th root ranks members as a draw by seats would. No member can foresee it. */
  private draw(url: string): number {
    return createHmac('sha256', this.salt).update(url).digest().readUInt32BE() / 2 ** 32;
  }

  private usable(urls: readonly string[]): string[] {
    const isUsable = (url: string) => !this.given.includes(url) && this.reach.admits(url);
    return [...new Set(urls)].filter(isUsable).slice(0, MAX_MEMBER_SOURCES).sort();
  }

  /** A full disk costs only the next start these sources. */
  private async save(next: SavedApis): Promise<void> {
    const { path, saved } = this;
    if (path === undefined || (saved ? isDeepStrictEqual(saved, next) : next.urls.length === 0)) return;
    try {
      await writeMemberApis(path, next);
      this.saved = next;
    } catch (error) {
      this.options.logger.warn(messageOf(error));
    }
  }
}
