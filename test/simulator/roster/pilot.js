/** What plugin/services/roster/ does around the roster's machine, for one run of one validator. */
import { checkedCheckpoint } from '../../../dist/beacon/roster/checkpoint.js';
import { RosterMachine } from '../../../dist/beacon/roster/machine.js';
import { hex } from '../observer.js';
import { CALLS } from './chain.js';
import { judge, registrationOf } from './registrations.js';

/** After this long, members pay for checkpoints that only repeat the last. */
export const STALL = 300;
const RESEND_BLOCKS = 5;

export class Pilot {
  #ordered;
  #present;
  #open;
  #rotation;
  #sighting;
  #registration;
  #previewed;
  #compared;
  /** By duty: the block from which it is our turn. */
  #turns = new Map();

  /** `host` has the hand-over's `machine`, and its `input`. */
  constructor(node, host) {
    const { world, run, record } = node;
    Object.assign(this, { node, host, world, run });
    this.machine = new RosterMachine({
      startedAt: world.clock,
      rotateAfterSeconds: world.scenario.rotateAfter,
      serving: record.serving,
    });
  }

  get #isOver() {
    return this.node.run !== this.run;
  }

  /** Its RPC node has this head. */
  read(head) {
    if (this.#isOver) return;
    const { machine, node } = this;
    const registration = machine.operator && this.#registrationAt(head);
    const installedEpoch = head.installed.epoch;
    machine.observe({ lastCheckpoint: head.checkpoints.length, installedEpoch, registration });
    const final = node.finalCheckpoint(head);
    if (final?.number > (machine.checkpoint?.number ?? 0)) machine.take(checkedCheckpoint(final), judge);
    this.look();
    this.#compare(head);
    if (!this.#isOver && node.canSend) this.#pay(head);
  }

  look() {
    if (this.#isOver) return;
    const { machine, host, world, node } = this;
    if (node.record.operator) machine.setOperator(node.record.operator, node.record.replaces);
    const view = host.machine.rosterView();
    const { current } = view;
    if (this.#present?.predecessor.epoch !== current?.group.epoch)
      this.#present = current && world.crypto.presentOf(current);
    const decision = machine.decide(view, this.#present, world.ageOfKeys);
    Object.assign(this, { view, decision });
    const stage = decision.isOpen && `${decision.orders.epoch} ${view.certified}`;
    if (stage !== this.#open?.stage) this.#open = stage ? { stage, since: world.clock } : undefined;
    this.#order(decision.orders);
    if (this.#isOver) return;
    node.record = { ...node.record, operator: machine.operator, serving: machine.serving };
    this.#prepareRotation(decision.rotate);
    this.#outlive(decision.outlive);
  }

  #compare(head) {
    const { machine, view, world } = this;
    const { checkpoint } = (machine.isInDoubt && view?.member && world.chain.preview(head)) || {};
    const facts = [checkpoint?.gist, machine.checkpoint?.number, this.#present?.predecessor.epoch].join();
    if (this.#isOver || !checkpoint || !this.#present || facts === this.#compared) return;
    machine.compare(this.#present, { checkpoint, judge });
    this.#compared = machine.isInDoubt ? facts : undefined;
    if (machine.isInDoubt) world.reached.add('doubted');
    this.look();
  }

  #outlive({ key, voteKey } = {}) {
    if (!key || this.#isOver || !this.node.honest) return;
    const then = () => {
      this.machine.noteOutlived(voteKey);
      this.world.reached.add('outlived');
      this.look();
    };
    this.host.input((machine) => machine.keysAfter(key, () => this.node.flush(then)));
  }

  #order(orders) {
    const { approve, expect, addresses, ...rest } = orders;
    const hashes = [approve, expect].map((successor) => successor && hex(successor.hash));
    const gist = JSON.stringify([rest, hashes, addresses.map(({ linkKey }) => hex(linkKey))]);
    if (gist === this.#ordered) return;
    this.#ordered = gist;
    this.host.input((machine) => machine.follow(orders));
  }

  #prepareRotation(rotate) {
    if (rotate?.key.id !== this.#rotation?.key.id) this.#rotation = undefined;
    const { node, host } = this;
    if (!rotate || this.#rotation || !node.honest) return;
    const rotation = { key: rotate.key };
    this.#rotation = rotation;
    const sign = (next) => {
      if (next) rotation.next = registrationOf(node.operator, next.line.identityAt(next.step, node.identity));
      else if (this.#rotation === rotation) this.#rotation = undefined;
    };
    host.input((machine) => machine.keysAfter(rotate.key, (next) => node.flush(() => sign(next))));
  }

  #registrationAt(head) {
    const { chain } = this.world;
    const { operator } = this.machine;
    const { identity, bytes, nonce } = head.identities.get(operator) ?? {};
    const latest = bytes && judge({ operator }, bytes) === 'sound' ? identity : undefined;
    const voteKey = latest ? hex(latest.voteKey) : '';
    if (this.#sighting?.settled.voteKey !== voteKey)
      this.#sighting = bytes && { block: head, settled: { voteKey, after: head.checkpoints.length } };
    let settled = this.#registration?.settled;
    const { block } = this.#sighting ?? {};
    if (block && settled !== this.#sighting.settled && chain.isFinal(block, head)) {
      if (chain.blocks[block.number] === block) settled = this.#sighting.settled;
      else this.#sighting = undefined;
    }
    this.#registration = { operator, nonce, latest, settled };
    return this.#registration;
  }

  #pay(head) {
    const { chain, random } = this.world;
    const duties = [this.#install(head), this.#rotate(), this.#checkpoint(head)].filter(Boolean);
    const turnOf = ({ name }) => this.#turns.get(name) ?? head.number + random.below(3);
    this.#turns = new Map(duties.map((duty) => [duty.name, turnOf(duty)]));
    const duty = duties.find(({ name }) => this.#turns.get(name) <= head.number);
    if (!duty) return;
    this.#turns.set(duty.name, head.number + RESEND_BLOCKS);
    chain.send(duty.call(), false);
  }

  #install({ installed }) {
    const { current, share } = this.node.view;
    const isDue = share && current.group.epoch > installed.epoch;
    return isDue && { name: `install ${current.group.epoch}`, call: () => CALLS.install(current.group) };
  }

  #rotate() {
    const { key, next } = this.#rotation ?? {};
    const { operator, nonce, latest } = this.#registration ?? {};
    if (!next || !latest || hex(latest.linkKey) !== key.id) return undefined;
    const call = () => CALLS.rotate(operator, nonce, key.line.voteKeyAt(key.step), next);
    return { name: `rotate ${nonce}`, call };
  }

  #checkpoint(head) {
    const { view, world, machine } = this;
    const present = this.#present;
    const { checkpoint, differs, isDue } = (view.member && world.chain.preview(head)) || {};
    if (!isDue || !present || present.predecessor.epoch < head.installed.epoch) return undefined;
    const isStalled = world.clock - this.#open?.since >= STALL;
    const { certified, approved, isDecided, kept } = view;
    const facts = [checkpoint.number, present.predecessor.epoch, machine.checkpoint?.number];
    const asked = [
      ...facts,
      machine.isInDoubt,
      view.backed,
      differs,
      isStalled,
      certified,
      approved?.attempt,
      isDecided,
      kept,
    ].join();
    // Most blocks change nothing, and the answer is dear.
    if (asked !== this.#previewed?.asked || checkpoint.gist !== this.#previewed.gist) {
      const isWanted = machine.wantsCheckpoint(view, present, { checkpoint, judge, differs }, isStalled);
      this.#previewed = { asked, gist: checkpoint.gist, isWanted };
    }
    return this.#previewed.isWanted && { name: `checkpoint ${checkpoint.number}`, call: CALLS.checkpoint };
  }
}
