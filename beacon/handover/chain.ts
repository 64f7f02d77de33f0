/** The epochs that an identity has entered, and step 7: the switch to the next. */
import { equalBytes } from '../base/bytes.js';
import { assert } from '../base/errors.js';
import type { Outcome } from '../base/outcome.js';
import { serveResharing } from '../ceremony/resharing.js';
import { firstHashOf, type Group, isSuccessor } from '../group/types.js';
import { Hosted } from './hosted.js';
import { decodeCertificate, encodeCertificate, encodeEnvelope, PARTS } from './messages.js';
import { Topic } from './topic.js';
import { type Surroundings, Transition } from './transition.js';
import type { Epoch, PeerId } from './types.js';

export class Chain {
  readonly epochs: Epoch[] = [];
  transition: Transition | undefined;
  /** Gets the present committee's late members their shares, and us ours. */
  shares: { readonly topic: Topic; readonly hosted: Hosted<Outcome> } | undefined;
  /** The host keeps it on disk, with the first ceremony. */
  private firstShare: Uint8Array | undefined;

  constructor(
    private readonly around: Surroundings,
    private readonly anchor: Group,
  ) {
    const { context, records } = around;
    for (let stored = context.get('epoch/0'); stored; stored = context.get(`epoch/${this.epochs.length}`)) {
      const before = this.current?.group;
      const handover = before && decodeCertificate(before.validators.length, stored);
      const group = records.group(handover?.successorHash ?? stored);
      const key = group && records.key(group);
      assert(key, 'an epoch is stored along with its group and key');
      this.epochs.push({ group, key, handover });
    }
    this.begin();
  }

  get current(): Epoch | undefined {
    return this.epochs.at(-1);
  }

  get share(): Uint8Array | undefined {
    const group = this.current?.group;
    const { context, records } = this.around;
    // An old copy of the database still holds the share of an epoch that we have left.
    if (!group || group.epoch < (context.marker.entered?.epoch ?? 0)) return undefined;
    return group.epoch === 0 ? this.firstShare : records.share(group);
  }

  founded(group: Group, { share, ...key }: Outcome): void {
    const { context, records } = this.around;
    if (!this.current) {
      records.remember(group, key);
      this.epochs.push({ group, key, handover: undefined });
      this.begin();
    }
    const isCurrent = this.epochs.length === 1 && !context.marker.entered;
    if (isCurrent && equalBytes(this.epochs[0]?.key.commitments ?? share, key.commitments))
      this.firstShare = share;
    context.changed();
  }

  advance(): void {
    const next = this.transition ? this.transition.advance(this.share) : this.fetchFirst();
    if (next) return this.enter(next);
    const { current } = this;
    // The addresses of the present committee may still be unsettled.
    if (current)
      this.around.fetcher.group(current.group.hash, this.epochs.at(-2), this.peersWith(this.epochs.length));
  }

  /** Gives a peer the certificate of the first epoch that it lacks. */
  tell(peer: PeerId): void {
    const { mailbox } = this.around.context;
    const epoch = mailbox.epochsAt(peer);
    const [before, { handover } = {}] = [this.epochs[epoch - 1], this.epochs[epoch]];
    if (!before || !handover) return;
    const body = encodeCertificate(before.group.validators.length, handover);
    mailbox.answer(peer, epoch, `decided ${epoch}`, () =>
      encodeEnvelope({ kind: 'decided', epoch, part: PARTS.control, body }),
    );
  }

  peersWith(epochs: number): PeerId[] {
    const { mailbox } = this.around.context;
    return mailbox.peers().filter((peer) => mailbox.epochsAt(peer) >= epochs);
  }

  private fetchFirst(): Epoch | undefined {
    const { context, fetcher } = this.around;
    const { anchor } = this;
    const first = anchor.predecessor ?? anchor;
    // A member of the first group gets its key from the ceremony, unless that is over for good.
    const holders = this.peersWith(first.epoch === 0 && context.seatIn(first).self > 0 ? 2 : 1);
    const group = holders.length > 0 ? fetcher.group(firstHashOf(anchor), undefined, holders) : undefined;
    const key = group && fetcher.key(group, { publicKey: anchor.succession?.publicKey }, holders);
    return key && { group, key, handover: undefined };
  }

  /** All of this is one write. It deletes our old share, and those of the attempts that lost. */
  private enter(next: Epoch): void {
    const { context, records, fetcher } = this.around;
    const { current: before, shares } = this;
    this.transition?.close();
    if (shares) context.expire(shares.topic, shares.hosted.transient);
    fetcher.clearAllBut(next.group);
    this.epochs.push(next);
    const [first = next] = this.epochs;
    if (!context.get('epoch/0')) {
      records.putGroup(first.group);
      records.putKey(first.group, first.key);
      context.put('epoch/0', first.group.hash);
    }
    if (before && next.handover) {
      context.put(
        `epoch/${next.group.epoch}`,
        encodeCertificate(before.group.validators.length, next.handover),
      );
      for (const name of context.names('next/')) context.delete(name);
      records.keepOnly(this.epochs, next.group);
      this.firstShare = undefined;
    }
    this.begin();
    for (const peer of context.mailbox.peers()) this.tell(peer);
  }

  private begin(): void {
    const { context, records } = this.around;
    const { current } = this;
    if (!current) return;
    const { group, key, handover } = current;
    const entered = context.marker.entered?.epoch ?? 0;
    if (handover && group.epoch > entered)
      context.mark({ entered: { epoch: group.epoch, hash: group.hash, handover } });
    this.transition = new Transition(this.around, current);
    this.shares = undefined;
    const { self } = context.seatIn(group);
    // After a lost database we pass through past epochs, and must not get their shares again.
    if (!isSuccessor(group) || self === 0 || group.epoch < entered) return;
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
