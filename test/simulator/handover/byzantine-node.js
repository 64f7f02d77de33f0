import { encodeEpoch } from '../../../dist/beacon/handover/epoch-record.js';
import { HandoverMachine } from '../../../dist/beacon/handover/machine.js';
import { decodeEnvelope, encodeEnvelope } from '../../../dist/beacon/handover/messages.js';
import { archiveOf } from './folder.js';
import { Node } from './node.js';

/**
 * A Byzantine validator: the production machine, with a behaviour between it and the world. It lets anyone in,
 * and erases no keys.
 *
 * A behaviour takes the tools below and returns any of these hooks:
 *   proposed(successor)       when operators have made a successor of a committee
 *   send(to, envelope)        in place of sending on that route; `tools.post` passes an envelope on
 *   receive(from, envelope)   sees what comes
 *   job(job, participant)            gives the job that is run
 *   result(job, result, participant) gives the result that the machine sees
 *   twins                     run two machines, each facing half of the validators
 */
export class ByzantineNode extends Node {
  honest = false;
  #faces = [];
  /** Sent to each new run of a peer. */
  #standing = [];
  #keystores = [{ fresh: 0, step: 0 }];

  constructor(world, number, behaviour) {
    super(world, number);
    this.twins = behaviour.twins;
    this.hooks = behaviour({
      world,
      node: this,
      random: world.random,
      post: (to, envelope) => this.#post(to, envelope),
      /** To all, again and again, until it has arrived when they listen. */
      insist: (envelope) =>
        this.#standing.push(envelope) &&
        world.network.routesOf(this).forEach((to) => void this.#post(to, envelope)),
    });
  }

  admits(own) {
    return this.linkKeys.has(own);
  }

  dials() {
    return true;
  }

  start(anchor) {
    if (this.up) return;
    this.up = true;
    const audiences = this.twins ? [0, 1].map((side) => (to) => to.number % 2 === side) : [() => true];
    for (const audience of audiences) {
      const lineage = [];
      const lines = this.#keystores.map((place) => this.lineFrom(place));
      const { machine, step } = HandoverMachine.open({
        ...this.options,
        lines,
        anchor,
        archive: archiveOf(lineage),
        stored: new Map(),
      });
      this.#faces.push({ machine, lineage, audience, wishes: new Set() });
      this.#feed(this.#faces.at(-1), () => step);
    }
  }

  /** Each of its machines, and the way to give that one an input. */
  get hosts() {
    return this.#faces.map((face) => ({
      machine: face.machine,
      input: (take) => this.#feed(face, () => take(face.machine)),
    }));
  }

  addKeystore(place) {
    this.#keystores.push(place);
    this.#feedAll((machine) => machine.keystoreIs(this.lineFrom(place), true));
  }

  /** Catches up on what the honest validators have entered. */
  tellEpochs() {
    for (const face of this.#faces) {
      if (face.isChecking || face.lineage.length >= this.world.epochs.length) continue;
      face.isChecking = true;
      const records = this.world.epochs.slice(face.machine.view().wanted).map(encodeEpoch);
      const then = (valid) => {
        face.isChecking = false;
        if (valid) this.world.soon(() => this.tellEpochs());
      };
      this.#feed(face, () => face.machine.offer(records, then));
    }
  }

  found({ group, outcome }) {
    this.#feedAll((machine) => machine.founded(group, outcome));
  }

  met(route) {
    this.#feedAll((machine) => machine.met(route));
  }

  unlinked(route) {
    this.#feedAll((machine) => machine.linked(route, false));
  }

  receive(route, bytes) {
    const envelope = decodeEnvelope(bytes);
    if (envelope?.kind === 'open' && this.world.ownerOf(route.peer).honest)
      for (const standing of this.#standing)
        if (standing.epoch === envelope.epoch) this.#post(route, standing);
    if (envelope?.kind) this.hooks.receive?.(route, envelope);
    this.#feedAll((machine) => machine.receive(route, bytes));
  }

  /** Its twins take turns, so two successors for one attempt get an approval each. */
  approve(successor) {
    const face = this.#faces[0];
    if (!face) return;
    this.#faces.reverse();
    face.wishes.add(successor);
    this.#tryWishes(face);
  }

  #tryWishes(face) {
    for (const successor of face.wishes) {
      if (face.lineage.length < successor.epoch) continue;
      face.wishes.delete(successor);
      this.#feed(face, () => face.machine.approve(successor, () => {}));
    }
  }

  #post({ own, peer }, envelope) {
    const bytes = envelope instanceof Uint8Array ? envelope : encodeEnvelope(envelope);
    this.world.post({ from: own, to: peer, bytes });
  }

  #feedAll(input) {
    for (const face of [...this.#faces]) this.#feed(face, () => input(face.machine));
  }

  #link(face) {
    face.speakers = face.machine.view().speakers;
    this.linkKeys = new Map(this.#faces.flatMap(({ speakers = [] }) => speakers.map(({ id }) => [id])));
    this.world.network.relink(this);
  }

  #feed(face, input) {
    let step;
    try {
      step = input();
    } catch {
      // Its own lies may break its machine, which is one more way to be faulty.
      return;
    }
    const { hooks, world } = this;
    for (const epoch of step.epochs) face.lineage[epoch.group.epoch] = epoch;
    if (step.marker) this.#link(face);
    for (const { from, to, bytes } of step.messages) {
      const route = { own: from, peer: to };
      if (!face.audience(world.ownerOf(to))) continue;
      if (hooks.send) hooks.send(route, decodeEnvelope(bytes));
      else this.#post(route, bytes);
    }
    for (const { id, job, participant } of step.jobs) {
      this.work(hooks.job?.(job, participant) ?? job, participant, (result) =>
        this.#feed(face, () => face.machine.complete(id, hooks.result?.(job, result, participant) ?? result)),
      );
    }
    if (step.changed) this.#tryWishes(face);
  }
}
