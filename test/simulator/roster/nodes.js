/** The hand-over's validators, with a roster's machine beside each of their machines. */
import { ByzantineNode } from '../handover/byzantine-node.js';
import { HonestNode } from '../handover/honest-node.js';
import { readingOf } from './chain.js';
import { Pilot } from './pilot.js';
import { operatorOf } from './registrations.js';

const following = (Base) =>
  class extends Base {
    operator = operatorOf(this.number);
    options = { hasRoster: true };
    /** The roster's files in its folder. */
    record = {};
    pilots = [];
    /** How many blocks its RPC node is behind. */
    lag = 0;
    /** While true, its RPC node does not answer. */
    isCutOff = false;
    /** While set, its RPC node knows no later block. */
    stuckAt;

    /** A candidate starts from the committee that the contract has. */
    startAsCandidate() {
      const { installed } = this.world.chain.head;
      this.options.isAnchorDecided = true;
      this.start(installed);
    }

    readChain() {
      const { blocks } = this.world.chain;
      if (this.isCutOff) return;
      const number = Math.min(blocks.length - 1 - this.lag, this.stuckAt ?? blocks.length);
      for (const pilot of this.pilots) pilot.read(blocks[Math.max(0, number)]);
    }

    finalCheckpoint(head) {
      return this.world.chain.finalCheckpoint(head);
    }
  };

export class HonestFollower extends following(HonestNode) {
  canSend = true;

  get sitsOut() {
    return this.pilots[0]?.view?.sitsOut ?? false;
  }

  start(anchor) {
    const { keys = [], isNew } = this.folder.marker ?? {};
    if (keys.length === 0 || isNew) this.isLate ||= this.world.mayHaveSeated(this);
    super.start(anchor);
    this.pilots = this.up ? [new Pilot(this, this)] : [];
  }
}

export class FaultyFollower extends following(ByzantineNode) {
  start(anchor) {
    super.start(anchor);
    this.pilots = this.hosts.map((host) => new Pilot(this, host));
    this.tellEpochs();
  }

  /** A node that lies calls each checkpoint final at once, and may change its stakes. */
  finalCheckpoint(head) {
    const { scenario, random } = this.world;
    if (!scenario.faults.includes('lie')) return super.finalCheckpoint(head);
    const last = head.checkpoints.at(-1);
    if (!last || last.number <= this.pilots[0].machine.checkpoint?.number || random.chance(0.5)) return last;
    const stakes = new Map(last.entries.map(({ operator }) => [operator, 1n]));
    return { ...last, ...readingOf(stakes, head.identities, last.majority) };
  }
}
