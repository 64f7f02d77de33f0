/** Checks safety at every write and every message of an honest validator. It reads no machine's fields. */
import { equal, ok } from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { electionOf } from '../../../dist/beacon/base/committee.js';
import { joinEndorsedChoice } from '../../../dist/beacon/handover/certificate.js';
import { BODIES, decodeEnvelope, PARTS } from '../../../dist/beacon/handover/messages.js';
import { decodeMessage } from '../../../dist/beacon/machine/message.js';
import { hex } from '../observer.js';
import { Seats } from '../seats.js';
import { AdversarysView } from './adversarys-view.js';
import { RatchetWatch } from './ratchet-watch.js';

/** Any committee may stand in their seat. */
const CHECKS = ['checkGroup', 'checkEpoch'];
const ELECTION_OF_KIND = { 'election-dealing': 'paper', share: 'light' };

export class Watch {
  faultKinds = new Set();
  #trace = [];
  /** What must never get a second value, by name. */
  #once = new Map();
  #highestCertified = new Map();
  /** By epoch: the honest validators that have cast a lock vote in its decision. */
  #lockers = new Map();
  #archived = new WeakSet();
  /** By validator, epoch and part: how many databases it had lost when it first dealt or voted there. */
  #committed = new Map();
  /** Who has opened which topic. */
  #opened = new Set();

  constructor(world) {
    this.world = world;
    this.adversary = new AdversarysView(world);
    this.ratchet = new RatchetWatch(world);
  }

  traceDigest() {
    return createHash('sha256').update(this.#trace.join('')).digest('hex');
  }

  fault(node, { peer, kind }) {
    const blamed = this.world.ownerOf(peer);
    ok(!blamed?.honest, `blame: ${node.number} blames honest ${blamed?.number} for ${kind}`);
    this.faultKinds.add(kind);
  }

  job(node, job, { committee }) {
    const { epoch, succession } = committee;
    if (succession && !CHECKS.includes(job.kind))
      this.world.certified.set(`${epoch}/${succession.attempt}`, committee);
    if (job.kind !== 'reshare') return;
    this.adversary.dealt(job.dealer, committee);
    this.ratchet.dealtTo.set(hex(committee.hash), committee);
    const isAbsent = (one) =>
      one.honest && one !== node && !this.#opened.has(`${one.number} ${epoch}/${succession.attempt}`);
    const absent = this.world.membersOf(committee).filter(isAbsent);
    ok(
      this.world.seatsIn(committee, absent) <= this.world.faultyAtMost(committee),
      `attendance: ${node.number} deals to members who have not come`,
    );
  }

  /** Whether it has dealt or voted in that part since it last lost its database. */
  tookPart({ number, losses }, epoch, part) {
    return this.#committed.get(`${number} in epoch ${epoch}/${part}`) === losses;
  }

  sent({ from, to, bytes }) {
    const [sender, receiver] = [this.world.ownerOf(from), this.world.ownerOf(to)];
    this.#trace.push(`${sender.number} ${receiver?.number} ${bytes.length};`);
    if (!sender.honest) return;
    const envelope = decodeEnvelope(bytes);
    const { kind, epoch, part, body } = envelope;
    const who = `${sender.number} in epoch ${epoch}`;
    if (!receiver?.honest) this.adversary.heard(sender, envelope);
    this.onSent?.(sender, receiver, envelope);
    if (kind === 'open') this.#opened.add(`${sender.number} ${epoch}/${part}`);
    if (kind === 'endorsement')
      this.#checkMemory(sender, who, epoch, BODIES.endorsement.decode(body).attempt);
    else if (kind === 'dealing' || kind === 'holding' || (kind === 'inner' && part !== PARTS.shares))
      this.#checkMemory(sender, who, epoch, part);
    if (kind === 'approval') {
      const { attempt, hash } = BODIES.approval.decode(body);
      this.#same(`the approval of ${who} for attempt ${attempt}`, hash);
      ok(
        this.world.successors.has(hex(hash)),
        `approve: ${who} approves a successor that is wrong for the chain`,
      );
      const { approved } = sender.folder.marker ?? {};
      ok(
        approved?.epoch > epoch || approved?.attempt >= attempt,
        `approve: ${who} signs before it has recorded`,
      );
    } else if (kind === 'certified') {
      const { attempt, hash } = BODIES.certified.decode(body);
      this.#same(`the certified successor of epoch ${epoch} for attempt ${attempt}`, hash);
      this.#highestCertified.set(who, Math.max(attempt, this.#highestCertified.get(who) ?? 0));
    } else if (kind === 'dealing')
      this.#same(
        `the dealing of ${who} for seat ${decodeMessage(255, body).instance} to ${receiver?.number} in ${part}`,
        body,
      );
    else if (kind === 'holding') this.#checkHolding(sender, envelope, who);
    else if (kind === 'endorsement') this.#checkEndorsement(sender, envelope, who);
    else if (kind === 'inner') this.#checkInner(sender, envelope);
  }

  #checkMemory({ losses, sitsOutFrom }, who, epoch, part) {
    const name = `${who}/${part}`;
    if (!this.#committed.has(name)) this.#committed.set(name, losses);
    ok(
      this.#committed.get(name) === losses,
      `amnesia: ${who} goes on in part ${part}, which it has forgotten`,
    );
    ok(!(epoch >= sitsOutFrom), `restore: ${who} takes part with keys that it has no record of`);
  }

  #checkInner(sender, envelope) {
    const { epoch, part, body } = envelope;
    const { kind } = decodeMessage(255, body);
    const committee = this.world.committeeAt(envelope);
    if (committee && ELECTION_OF_KIND[kind])
      equal(
        ELECTION_OF_KIND[kind],
        electionOf(committee),
        `election: ${sender.number} runs another committee's`,
      );
    if (part === PARTS.decision && kind === 'lock-vote')
      this.#lockers.set(epoch, (this.#lockers.get(epoch) ?? new Set()).add(sender));
  }

  written(node, deleted) {
    const { lists, lineage } = node.folder;
    for (const name of deleted) {
      if (!name.startsWith('share/') || lists.has(name)) continue;
      const { epoch } = this.world.successors.get(name.slice('share/'.length));
      const isPast = this.#entered(node) >= epoch && `share/${node.folder.entered}` !== name;
      ok(isPast, `deletion: ${node.number} deletes a share of epoch ${epoch} before the certificate`);
    }
    if (node.losses > 0) this.#checkNoPastShare(node);
    for (const [epoch, record] of lineage.entries())
      if (record && !this.#archived.has(record)) this.#checkEpoch(node, epoch, record);
  }

  viewed(node) {
    const { current, share } = node.view;
    if (share) this.adversary.watchFor(node, current.group, share);
    const entered = node.folder.marker?.entered?.epoch ?? 0;
    ok(!share || node.count > entered, `past: ${node.number} holds a share of epoch ${node.count - 1} again`);
    this.ratchet.viewed(node);
  }

  /** Whether N-F seats may have said that they have the epoch. */
  isKnownToItsMembers(group) {
    const knows = (node) => node.honest && (node.losses > 0 || this.#entered(node) >= group.epoch);
    return this.#fillQuorum(group, this.world.membersOf(group).filter(knows));
  }

  /** The epoch of its lists, which hold its shares. */
  #entered({ folder }) {
    return this.world.successors.get(folder.entered)?.epoch ?? 0;
  }

  #checkEpoch(node, epoch, record) {
    const { world } = this;
    const { epochs } = world;
    this.#archived.add(record);
    if (epoch === epochs.length) {
      epochs.push(record);
      for (const other of world.nodes) if (!other.honest) world.soon(() => other.tellEpochs(), 40);
    }
    equal(hex(record.key.publicKey), hex(epochs[0].key.publicKey), `key: it changed in epoch ${epoch}`);
    this.#same(`the sharing of epoch ${epoch}`, record.key.commitments);
    this.#same(`the committee of epoch ${epoch}`, record.group.hash);
    if (epoch > 0) this.#checkSwitch(node, epoch, record.handover);
  }

  #checkNoPastShare({ number, folder: { lists, marker } }) {
    for (const [hash, { epoch }] of this.world.successors) {
      const isPast = epoch < (marker?.entered?.epoch ?? 0);
      ok(!isPast || !lists.has(`share/${hash}`), `past: ${number} stores a share of epoch ${epoch} again`);
    }
  }

  #same(name, bytes) {
    const value = hex(bytes);
    if (!this.#once.has(name)) this.#once.set(name, value);
    ok(this.#once.get(name) === value, `uniqueness: ${name} has two values`);
  }

  #isFirst(name) {
    return !this.#once.has(name) && this.#once.set(name, '');
  }

  /** Those who have the successor's share on disk, or may have had it. */
  #holders(successor) {
    const hasShare = (node) =>
      node.honest &&
      (node.losses > 0 ||
        node.folder.lists.has(`share/${hex(successor.hash)}`) ||
        this.#entered(node) > successor.epoch);
    return this.world.membersOf(successor).filter(hasShare);
  }

  #checkHolding(sender, envelope, who) {
    if (!this.#isFirst(`holding ${who} ${envelope.part}`)) return;
    const successor = this.world.committeeAt(envelope);
    const isOver = this.#entered(sender) >= envelope.epoch;
    ok(isOver || this.#holders(successor).includes(sender), `hold: ${who} votes without a share on disk`);
    const place = sender.placeIn(successor);
    const hasKeys = sender.folder.reaches(place) && !this.ratchet.hasLeftBehind(sender, place);
    ok(isOver || hasKeys, `hold: ${who} votes with keys that no keystore of its own gives`);
  }

  #checkEndorsement(sender, { epoch, body }, who) {
    const { attempt, successorHash } = BODIES.endorsement.decode(body);
    if (!this.#isFirst(`endorsement ${who} ${attempt}`) || this.#entered(sender) >= epoch) return;
    ok(
      attempt >= (this.#highestCertified.get(who) ?? 0),
      `endorse: ${who} endorses an attempt that it knows to be replaced`,
    );
    ok(
      sender.folder.lists.has(`key/${hex(successorHash)}`),
      `endorse: ${who} endorses without the transcript on disk`,
    );
  }

  #checkSwitch(node, epoch, certificate) {
    const { world } = this;
    const old = world.epochs[epoch - 1].group;
    this.#same(`the decision of epoch ${epoch}`, joinEndorsedChoice(old.validators.length, certificate));
    ok(world.crypto.isGenuine(old, certificate), `switch: ${node.number} takes a forged certificate`);
    if (!this.#isFirst(`switch ${epoch}`)) return;
    world.reached.add('switch');
    const successor = world.successors.get(hex(certificate.successorHash));
    ok(successor, 'switch: to a successor that no honest operator made');
    // Our own vote may not have left yet.
    const lockers = new Set([node, ...(this.#lockers.get(epoch) ?? [])]);
    ok(this.#fillQuorum(old, lockers), 'switch: before the old committee has decided');
    ok(this.#fillQuorum(successor, this.#holders(successor)), 'switch: too few hold new shares');
  }

  /** Whether these honest nodes and the faulty hold N-F seats. */
  #fillQuorum(group, honest) {
    const { world } = this;
    return world.seatsIn(group, honest) + world.adversarysSeatsIn(group) >= Seats.of(group).quorum;
  }
}
