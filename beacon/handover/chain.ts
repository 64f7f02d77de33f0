/** The epochs that we have entered, and step 7: the switch to the next. Only the last is kept here. */

import { concat, equalBytes } from '../base/bytes.js';
import { assert, at } from '../base/errors.js';
import type { Outcome } from '../base/outcome.js';
import { serveResharing } from '../ceremony/session.js';
import { DIGEST_BYTES } from '../crypto/encoding.js';
import { firstHashOf, type Group, isSuccessor, type Validator } from '../group/types.js';
import { Hosted } from './hosted.js';
import { leaversAfter } from './leavers.js';
import { LISTS, UNDER_WAY } from './lists.js';
import type { Route } from './mailbox.js';
import { decodeCertificate, encodeCertificate, encodeEnvelope, NO_CERTIFICATE, PARTS } from './messages.js';
import { NO_WITNESS } from './own-keys.js';
import { Topic } from './topic.js';
import { type Parts, Transition } from './transition.js';
import type { Archive, Epoch } from './types.js';

export function currentRecordOf(epoch: Epoch): Uint8Array {
  return concat(epoch.group.hash, certificateRecordOf(epoch));
}

function certificateRecordOf({ group, handover }: Epoch): Uint8Array {
  const { predecessor } = group;
  return predecessor && handover
    ? encodeCertificate(predecessor.validators.length, handover)
    : NO_CERTIFICATE;
}

export class EpochChain {
  current: Epoch | undefined;
  transition: Transition | undefined;
  /** Gets the present committee's late members their shares, and us ours. */
  shares: { readonly topic: Topic; readonly hosted: Hosted<Outcome> } | undefined;
  /** The host keeps it on disk, with the first ceremony. */
  private firstShare: Uint8Array | undefined;
  /** Entered, and perhaps not in the archive yet. */
  private recent: Epoch[] = [];

  constructor(
    private readonly parts: Parts,
    private readonly anchor: Group,
    private readonly archive: Archive,
  ) {
    const { context, records } = parts;
    const stored = context.get(LISTS.current);
    if (!stored) return;
    const group = records.group(stored.subarray(0, DIGEST_BYTES));
    const key = group && records.key(group);
    assert(key, 'an epoch is stored along with its group and key');
    const { predecessor } = group;
    const handover =
      predecessor && decodeCertificate(predecessor.validators.length, stored.subarray(DIGEST_BYTES));
    this.current = { group, key, handover };
    this.begin();
  }

  /** The number of the next epoch. */
  get count(): number {
    return this.current ? this.current.group.epoch + 1 : 0;
  }

  /** The marker has been further, so our database was lost or is an old copy. */
  get isReplaying(): boolean {
    return this.count <= (this.parts.context.marker.entered?.epoch ?? -1);
  }

  get share(): Uint8Array | undefined {
    const group = this.current?.group;
    // An old copy of the database still holds the share of an epoch that we have left.
    if (!group || this.isReplaying) return undefined;
    return group.epoch === 0 ? this.firstShare : this.parts.records.share(group);
  }

  at(epoch: number): Epoch | undefined {
    if (epoch < 0 || epoch >= this.count) return undefined;
    return [this.current, ...this.recent].find((one) => one?.group.epoch === epoch) ?? this.archive.at(epoch);
  }

  founded(group: Group, { share, ...key }: Outcome): void {
    const { context, records } = this.parts;
    if (!this.current) {
      records.remember(group, key);
      this.pass({ group, key, handover: undefined });
      this.begin();
    }
    const isCurrent = this.count === 1 && !context.marker.entered;
    if (isCurrent && equalBytes(this.current?.key.commitments ?? share, key.commitments))
      this.firstShare = share;
    context.changed();
  }

  /** A keystore that comes late may give us a place, or keys that have just left. */
  noteKeystores(): void {
    const { current } = this;
    if (!current) return;
    const { group } = current;
    if (group.predecessor) this.parts.context.keys.note(group.predecessor, 'member');
    this.noteMembership(group);
    if (!this.shares) this.serveShares(current);
  }

  advance(): void {
    const { context, fetcher } = this.parts;
    const next = this.transition ? this.transition.advance(this.share) : this.fetchFirst();
    if (next) return this.enter([next]);
    // The addresses of the present committee may still be unsettled.
    if (this.current)
      fetcher.group(this.current.group.hash, undefined, context.mailbox.peersWith(this.count));
  }

  /** Gives a peer the certificate of the first epoch that it lacks, unless we have skipped that. */
  tell(route: Route): void {
    const { mailbox } = this.parts.context;
    const epoch = mailbox.epochsOn(route);
    if (epoch === 0 || epoch >= this.count) return;
    mailbox.answer(route, epoch, `decided ${epoch}`, () => {
      const lacked = this.at(epoch);
      const body = lacked && certificateRecordOf(lacked);
      return body && encodeEnvelope({ kind: 'decided', epoch, part: PARTS.control, body });
    });
  }

  /** Takes verified epochs, in order. All of this is one write. It deletes our old share, and those of lost attempts. */
  enter(epochs: readonly Epoch[]): void {
    const { context, records, fetcher, addresses } = this.parts;
    const { shares } = this;
    const last = at(epochs, epochs.length - 1);
    this.transition?.close();
    if (shares) context.expire(shares.topic, shares.hosted.transient);
    fetcher.clearAllBut(last.group);
    for (const epoch of epochs) this.pass(epoch);
    records.putGroup(last.group);
    if (!records.key(last.group, last.handover?.digest)) records.putKey(last.group, last.key);
    context.put(LISTS.current, currentRecordOf(last));
    if (last.handover) {
      for (const name of context.names(UNDER_WAY)) context.delete(name);
      records.keepOnly(last.group);
      addresses.forgetAllBut([...records.groups.values(), last.group.predecessor ?? last.group]);
      this.firstShare = undefined;
    }
    this.begin();
    for (const route of context.mailbox.routes()) this.tell(route);
  }

  private pass(epoch: Epoch): void {
    const { context, addresses, participation } = this.parts;
    const { group } = epoch;
    const skipped = group.epoch > this.count ? group.predecessor : undefined;
    if (skipped && context.keys.note(skipped, 'member')) participation.restoredIn(skipped.epoch);
    this.current = epoch;
    this.recent = [...this.recent.filter((one) => one.group.epoch >= this.archive.length), epoch];
    if (isSuccessor(group)) {
      addresses.inherit(group);
      context.putJson(LISTS.leavers, leaversAfter(context.getJson(LISTS.leavers) ?? [], group));
    }
    this.noteMembership(group);
    context.step.epochs.push({
      ...epoch,
      group: addresses.applyTo(group),
      self: context.participantIn(group).self,
    });
    context.keys.retire(group, NO_WITNESS);
  }

  private noteMembership(group: Group): void {
    const { context, participation } = this.parts;
    const { keys, marker } = context;
    const entry = group.validators[context.participantIn(group).self - 1];
    const isNews = entry && keys.useOf(entry.voteKey) !== 'member' && marker.joined?.epoch !== group.epoch;
    const isOrphan = isNews && isSuccessor(group) && this.lacksKeysBefore(entry);
    // Under a roster, keys stay for many epochs, so a bare keystore shows nothing of what they have done.
    const isBare = entry && (keys.wasUnmarked || marker.isNew) && (marker.joined?.epoch ?? 0) < group.epoch;
    const mayHaveVoted = isBare && group.succession?.roster !== undefined && participation.mayPredate(group);
    if (keys.note(group, 'member') || isOrphan || mayHaveVoted) participation.restoredIn(group.epoch);
  }

  /**
   * True of a keystore that is newer than the marker, or has none beside it. No hash covers an entry's rotation,
   * so a peer could leave it out, and our own files are asked too.
   */
  private lacksKeysBefore(entry: Validator): boolean {
    const { keys } = this.parts.context;
    const inFile = [...this.anchor.validators, ...(this.anchor.predecessor?.validators ?? [])];
    const entries = [entry, ...inFile.filter(({ voteKey }) => equalBytes(voteKey, entry.voteKey))];
    return (
      keys.lacksMarked || entries.some(({ rotation }) => rotation && !keys.holds(rotation.previousVoteKey))
    );
  }

  private fetchFirst(): Epoch | undefined {
    const { context, fetcher } = this.parts;
    const { anchor } = this;
    const first = anchor.predecessor ?? anchor;
    // A member of the first group gets its key from the ceremony, unless that is over for good.
    const holders = context.mailbox.peersWith(
      first.epoch === 0 && context.participantIn(first).self > 0 ? 2 : 1,
    );
    const group = holders.length > 0 ? fetcher.group(firstHashOf(anchor), undefined, holders) : undefined;
    const key = group && fetcher.key(group, { publicKey: anchor.succession?.publicKey }, holders);
    return key && { group, key, handover: undefined };
  }

  private begin(): void {
    const { context } = this.parts;
    const { current } = this;
    if (!current) return;
    const { group, handover } = current;
    if (handover && group.epoch > (context.marker.entered?.epoch ?? 0))
      context.mark({ entered: { epoch: group.epoch, hash: group.hash, handover } });
    this.transition = new Transition(this.parts, current);
    this.shares = undefined;
    this.serveShares(current);
  }

  private serveShares({ group, key }: Epoch): void {
    const { context, records } = this.parts;
    const { self } = context.participantIn(group);
    // After a lost database we pass through past epochs, and must not get their shares again.
    if (!isSuccessor(group) || self === 0 || this.isReplaying) return;
    const topic = new Topic(context, { epoch: group.epoch, part: PARTS.shares });
    const opened = serveResharing({
      successor: group,
      self,
      finished: key,
      needsShare: !records.share(group),
    });
    const finished = ({ share }: Outcome) => records.putKey(group, key, share);
    this.shares = { topic, hosted: new Hosted({ topic, committee: group, finished }, opened) };
  }
}
