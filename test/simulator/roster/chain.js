/** A chain with a stake source and a `Roster` on it. Each block has the whole state, which is never changed in place. */
import { hex } from '../observer.js';
import { committeeOf } from './committee.js';
import { ROSTER } from './registrations.js';

export const BLOCK_TIME = 10;
const KEPT_CHECKPOINTS = 8;

/** A call gives the fields of the state that it changes, or nothing if it reverts. */
export const CALLS = {
  stake: (amounts) => (state) => ({ stakes: new Map([...state.stakes, ...amounts]) }),
  breakSource: (isBroken) => () => ({ isBroken }),
  register:
    (operator, registration, replaced = []) =>
    (state) => {
      const { nonce = 0, rotatedAway = [] } = state.identities.get(operator) ?? {};
      if (rotatedAway.includes(hex(registration.identity.voteKey))) return undefined;
      const entry = { ...registration, nonce: nonce + 1, rotatedAway: [...rotatedAway, ...replaced] };
      return { identities: new Map(state.identities).set(operator, entry) };
    },
  rotate: (operator, nonce, voteKey, registration) => (state) => {
    const present = state.identities.get(operator);
    const isSigned = present.nonce === nonce && hex(present.identity.voteKey) === hex(voteKey);
    return isSigned && CALLS.register(operator, registration, [hex(voteKey)])(state);
  },
  install: (group) => (state) => group.epoch > state.installed.epoch && { installed: group },
  checkpoint: () => (state, chain) => {
    const { checkpoint, isDue } = chain.preview(state) ?? {};
    return isDue && { checkpoints: [...state.checkpoints, checkpoint] };
  },
};

export class Chain {
  #pending = [];
  /** By stakes, then by identities. */
  #readings = new WeakMap();

  constructor(world, first) {
    this.world = world;
    const state = { stakes: new Map(), identities: new Map(), checkpoints: [], installed: first };
    this.blocks = [{ ...state, number: 0, time: world.clock, final: 0, calls: [] }];
  }

  get head() {
    return this.blocks.at(-1);
  }

  /** A sender that `insists` sends its call again after a reorg. */
  send(call, insists = true) {
    this.#pending.push({ call, insists });
  }

  mine() {
    const { head, world } = this;
    const number = head.number + 1;
    const final = Math.max(head.final, number - world.scenario.finality);
    const calls = this.#pending.splice(0);
    const block = { ...head, number, time: world.clock, final, calls };
    for (const { call } of calls) Object.assign(block, call(block, this) || {});
    this.blocks.push(block);
  }

  /** Takes back some of the blocks that are not final. Gives how many checkpoints they had. */
  reorg() {
    const { head, blocks } = this;
    const dropped = blocks.splice(head.final + 1 + this.world.random.below(head.number - head.final));
    this.#pending.unshift(...dropped.flatMap(({ calls }) => calls.filter(({ insists }) => insists)));
    const undone = head.checkpoints.length - this.head.checkpoints.length;
    this.mine();
    this.head.final = Math.max(this.head.final, head.final);
    return undone;
  }

  isFinal({ time }, head = this.head) {
    return time < this.blocks[head.final].time;
  }

  /** The newest that a node with this head can read. */
  finalCheckpoint(head) {
    return head.checkpoints.slice(-KEPT_CHECKPOINTS).findLast((one) => this.isFinal(one, head));
  }

  /** What `checkpoint` would record in this state. Undefined while the source reverts. */
  preview(state) {
    if (state.isBroken) return undefined;
    const { checkpoints, time } = state;
    const last = checkpoints.at(-1);
    const reading = this.read(state);
    return {
      checkpoint: { roster: ROSTER, number: checkpoints.length + 1, time, ...reading },
      differs: reading.gist !== last?.gist,
      isDue: !last || time >= last.time + this.world.scenario.interval,
    };
  }

  /** Faulty operators that would hold more than F seats lose their stake, from the last. One alone never does. */
  read({ stakes, identities }) {
    if (!this.#readings.has(stakes)) this.#readings.set(stakes, new WeakMap());
    const known = this.#readings.get(stakes);
    if (known.has(identities)) return known.get(identities);
    const { world } = this;
    const left = new Map(stakes);
    for (const faulty = world.nodes.filter(({ honest }) => !honest); ; left.delete(faulty.pop().operator)) {
      const reading = readingOf(left, identities, world.scenario.majority);
      const { committee } = reading;
      if (committee && world.adversarysSeatsIn(committee) > world.faultyAtMost(committee)) continue;
      known.set(identities, reading);
      return reading;
    }
  }
}

export function readingOf(stakes, identities, majority) {
  const whole = [...stakes.values()].reduce((sum, stake) => sum + stake, 0n);
  const entries = [...stakes].flatMap(([operator, stake]) => {
    const registration = identities.get(operator);
    return registration ? { operator, stake, identity: registration.bytes, registration } : [];
  });
  const gist = [whole, ...entries.map(({ operator, stake, identity }) => [operator, stake, hex(identity)])];
  const reading = { majority, whole, entries };
  return { ...reading, gist: gist.join(), committee: committeeOf(reading) };
}
