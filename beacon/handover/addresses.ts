/** Names and URLs lie outside every hash. Ours come from a roster, from our operator's files, or from peers with F+1 seats that agree. */

import { toHex } from '../base/bytes.js';
import type { Committee } from '../base/committee.js';
import { Seating } from '../base/seating.js';
import { changesOf } from '../group/changes.js';
import type { Group, Successor } from '../group/types.js';
import type { RosterOrders } from '../roster/orders.js';
import type { HandoverContext } from './context.js';
import { LISTS } from './lists.js';
import { idAt, idsOf, indexIn, indicesIn } from './members.js';
import type { PeerId } from './types.js';

export interface AddressEntry {
  /** Of the group that gave it. A later one's wins. */
  readonly epoch: number;
  readonly name: string;
  readonly url: string;
  /** Only a roster gives one, or null for none. Otherwise each copy of a group keeps its own. */
  readonly apiUrl?: string | null;
}

export class Addresses {
  /** From the file that the operator started us with. */
  private readonly given = new Map<PeerId, AddressEntry>();
  /** From a roster's newest final checkpoint. They win, so that a new URL needs no hand-over. */
  private listed = new Map<PeerId, AddressEntry>();
  private readonly learned: Map<PeerId, AddressEntry>;

  constructor(
    private readonly context: HandoverContext,
    anchor: Group,
  ) {
    for (const group of [anchor.predecessor ?? anchor, anchor]) this.give(group);
    this.learned = new Map(context.getJson<[PeerId, AddressEntry][]>(LISTS.addresses));
  }

  /** One peer for each URL that we know. */
  all(): (AddressEntry & { readonly id: PeerId })[] {
    const known = [...this.given.keys(), ...this.learned.keys()].flatMap((id) => {
      const entry = this.of(id);
      return entry ? [{ ...entry, id }] : [];
    });
    known.sort((left, right) => left.epoch - right.epoch);
    const listed = [...this.listed].map(([id, entry]) => ({ ...entry, id }));
    return [...new Map([...listed, ...known].map((one) => [one.url, one])).values()];
  }

  of(peer: PeerId): AddressEntry | undefined {
    const [given, learned] = [this.given.get(peer), this.learned.get(peer)];
    // What the file of that epoch leaves open, a roster may have said.
    const fromFile = given && given.epoch === learned?.epoch ? { ...learned, ...given } : given;
    const known = fromFile && fromFile.epoch >= (learned?.epoch ?? 0) ? fromFile : learned;
    const listed = this.listed.get(peer);
    return listed ? { ...listed, epoch: Math.max(listed.epoch, known?.epoch ?? 0) } : known;
  }

  /** Whether each member's address comes from this group's epoch or a later one. */
  cover(group: Group): boolean {
    return idsOf(group).every((peer) => (this.of(peer)?.epoch ?? -1) >= group.epoch);
  }

  /** The group, with the addresses that we trust in place of those that its copy came with. */
  applyTo<Addressed extends Group>(group: Addressed): Addressed {
    return withAddresses(group, (peer) => this.of(peer));
  }

  /** From a file that our operator has approved, or from a roster's successor. */
  adopt(group: Group): void {
    this.learn(entriesOf(group).map(([peer, entry]) => [peer, { ...this.listed.get(peer), ...entry }]));
  }

  /** Those of the present committee are stored too, for a start at which the roster cannot be read. */
  list(identities: RosterOrders['addresses'], present: Group | undefined): void {
    const epoch = present?.epoch ?? 0;
    this.listed = new Map(
      identities.map(({ linkKey, name, url, apiUrl = null }) => [
        toHex(linkKey),
        { epoch, name, url, apiUrl },
      ]),
    );
    const members = [...this.listed].filter(([peer]) => present && indexIn(present, peer) > 0);
    // They also replace what came with a successor that is not decided, or has lost.
    const epochOf = (peer: PeerId) => Math.max(epoch, this.learned.get(peer)?.epoch ?? 0);
    this.learn(members.map(([peer, entry]) => [peer, { ...entry, epoch: epochOf(peer) }]));
  }

  /** Until we hear better, a member with new keys is where its old ones were. */
  inherit(successor: Successor): void {
    const moved = changesOf(successor).changesKeys.flatMap(({ from, to }): [PeerId, AddressEntry][] => {
      const [entry, peer] = [this.of(toHex(from.linkKey)), toHex(to.linkKey)];
      return entry && !this.of(peer) ? [[peer, entry]] : [];
    });
    this.learn(moved);
  }

  forgetAllBut(groups: readonly Group[]): void {
    const kept = new Set(groups.flatMap(idsOf));
    for (const peer of this.learned.keys()) if (!kept.has(peer)) this.learned.delete(peer);
    this.context.putJson(LISTS.addresses, [...this.learned]);
  }

  /** `copies` are peers' files of one group, for whose addresses they vouch. */
  settle(group: Group, copies: ReadonlyMap<PeerId, Group>): void {
    const backers = new Map<string, PeerId[]>();
    const settled = new Map<PeerId, AddressEntry>();
    for (const [sender, copy] of copies) {
      for (const [peer, entry] of entriesOf(copy)) {
        if ((this.of(peer)?.epoch ?? -1) >= entry.epoch || settled.has(peer)) continue;
        const claim = JSON.stringify([peer, entry]);
        const backing = [...(backers.get(claim) ?? []), sender];
        backers.set(claim, backing);
        if ([group, group.predecessor ?? group].some((committee) => holdsAnHonestOne(committee, backing)))
          settled.set(peer, entry);
      }
    }
    this.learn([...settled]);
  }

  private give(group: Group): void {
    for (const [peer, entry] of entriesOf(group)) this.given.set(peer, entry);
  }

  private learn(entries: readonly [PeerId, AddressEntry][]): void {
    const news = entries.filter(([peer, entry]) => {
      const known = this.learned.get(peer);
      return !known || (known.epoch <= entry.epoch && JSON.stringify(known) !== JSON.stringify(entry));
    });
    if (news.length === 0) return;
    for (const [peer, entry] of news) this.learned.set(peer, entry);
    this.context.putJson(LISTS.addresses, [...this.learned]);
    this.context.changed();
  }
}

export function withAddresses<Addressed extends Group>(
  group: Addressed,
  addressOf: (peer: PeerId) => AddressEntry | undefined,
): Addressed {
  const validators = group.validators.map((validator) => {
    const { apiUrl: inCopy, ...rest } = validator;
    const { name, url, apiUrl = inCopy } = addressOf(idAt(group, validator.index)) ?? validator;
    return { ...rest, name, url, ...(apiUrl && { apiUrl }) };
  });
  const { predecessor } = group;
  return { ...group, validators, ...(predecessor && { predecessor: withAddresses(predecessor, addressOf) }) };
}

function entriesOf(group: Group): [PeerId, AddressEntry][] {
  return group.validators.map(({ index, name, url }) => [
    idAt(group, index),
    { epoch: group.epoch, name, url },
  ]);
}

export function holdsAnHonestOne(committee: Committee, peers: Iterable<PeerId>): boolean {
  return Seating.of(committee).weak.isMetBy(indicesIn(committee, peers));
}
