import { fail, ok } from 'node:assert/strict';
import { idealHandoverCrypto } from '../handover/ideal-crypto.js';
import { hex } from '../observer.js';
import { createRandom } from '../random.js';
import { BLOCK_TIME } from './chain.js';
import { gistOf } from './committee.js';
import { STALL } from './pilot.js';
import { describe, scenarioOf } from './scenario.js';
import { tell } from './story.js';
import { RosterWorld } from './world.js';

/** In intervals, and never less than of 40. The back-off lets 31 pass before it reaches its longest, of 16. */
const PATIENCE = 120;
/** For so many blocks nothing may be amiss: longer than finality and a turn to pay. */
const CALM_BLOCKS = 15;
const STALL_BLOCKS = (2 * STALL) / BLOCK_TIME;

/** Runs one chain that follows a roster, and checks it. Throws with the seed if a property fails. */
export async function simulateRoster(seed, fixed) {
  const scenario = scenarioOf(seed, fixed);
  const crypto = idealHandoverCrypto({ ...scenario, random: createRandom(`${seed}/crypto`) });
  const world = new RosterWorld(scenario, createRandom(`${seed}/world`), crypto);
  try {
    await tell(world);
    const asleep = world.nodes.filter((node) => node.asleep);
    await comeToRest(world, asleep);
    for (const node of asleep) node.anchor ? node.start() : node.startAsCandidate();
    if (asleep.length > 0) await comeToRest(world, []);
    if (world.loser && !world.reached.has('stalled')) {
      world.loser.stop();
      world.loser.restore(world.loser.folder.withoutDatabase());
      world.loser.startAsCandidate();
      await comeToRest(world, []);
    }
    const shares = honestMembers(world).map((node) => [node.indexIn(world.group), node.view.share]);
    crypto.checkShares(world.epochs.at(-1), shares);
    noteReached(world);
    const { watch, reached, epochs } = world;
    const outcome = { reached: [...reached], faultKinds: [...watch.faultKinds], trace: watch.traceDigest() };
    return { scenario, handovers: epochs.length - 1, ...outcome };
  } catch (cause) {
    throw new Error(`${describe(scenario)}: ${cause.message}`, { cause });
  }
}

const honestMembers = (world) => world.membersOf(world.group).filter(({ honest }) => honest);

/** Until nothing is amiss, or until all say whom they wait for, if the `absent` and the faulty are too many. */
async function comeToRest(world, absent) {
  const { chain, scenario } = world;
  const end = world.clock + PATIENCE * Math.max(40, scenario.interval);
  const isMissing = (node) => !node?.honest || absent.includes(node) || node.sitsOut;
  const isShort = (committee) =>
    committee && world.seatsIn(committee, world.nodes.filter(isMissing)) > world.faultyAtMost(committee);
  const namesMissing = ({ up, machine }) =>
    up && machine.progress()?.waitingFor.some(({ peer }) => isMissing(world.ownerOf(peer)));
  let calm = 0;
  /** For each block of a stall: whether every member that takes part has named one who does not. */
  let named = [];
  while (calm < CALM_BLOCKS) {
    const { group } = world;
    await world.runFor(BLOCK_TIME);
    const problem = amiss(world, absent);
    calm = problem ? 0 : calm + 1;
    const mayStall = problem && [group, chain.read(chain.head).committee].some(isShort);
    if (!mayStall || group !== world.group) named = [];
    else named.push(world.membersOf(group).every((node) => isMissing(node) || namesMissing(node)));
    // Between two attempts they may wait for each other.
    if (named.slice(-STALL_BLOCKS).filter(Boolean).length > 0.8 * STALL_BLOCKS)
      return world.reached.add('stalled');
    if (problem && world.clock > end)
      fail(mayStall ? `status: not all say whom they wait for, while ${problem}` : `termination: ${problem}`);
  }
}

/** The first thing that is not yet as it should be once the stake rests. */
function amiss(world, absent) {
  const { chain, group } = world;
  const { head } = chain;
  const last = head.checkpoints.at(-1);
  const differs = (committee) => committee && gistOf(committee) !== gistOf(group);
  if (differs(last?.committee)) return `the committee is not that of checkpoint ${last.number}`;
  if (differs(chain.read(head).committee)) return 'no checkpoint records the stake';
  if (head.installed.epoch !== group.epoch) return `the contract lacks epoch ${group.epoch}`;
  if (!world.isSpammed && last && !chain.isFinal(last)) return 'validators go on paying for checkpoints';
  for (const node of world.honestNodes.filter((one) => !absent.includes(one))) {
    const problem = amissAt(world, node, absent);
    if (problem) return `${node.number} ${problem}`;
  }
  return undefined;
}

function amissAt(world, node, absent) {
  const { chain, group, epochs } = world;
  const { up, count, view, folder } = node;
  const isMember = node.indexIn(group) > 0;
  // Only a folder that first runs with its keys already seated looks like a restored one.
  ok(!node.sitsOut || node.isLate, `restore: ${node.number} sits out, though it has lost nothing`);
  if (!up || count < epochs.length) return `never reaches epoch ${group.epoch}`;
  if (isMember && !view.share) return 'never gets its share';
  const shares = [...folder.lists.keys()].filter((name) => name.startsWith('share/'));
  if (shares.some((name) => name !== `share/${hex(group.hash)}`)) return 'keeps a share of another committee';
  const isFrozen = !chain.read(chain.head).committee;
  if (isMember && isFrozen !== Boolean(node.pilots[0].decision?.outcome?.problem))
    return isFrozen ? 'never says why the stake gives no committee' : 'still says that there is no committee';
  // Acknowledgements may be missing.
  if (absent.length > 0) return undefined;
  if (node.phase) return `is still ${node.phase}`;
  const registered = world.keys.get(hex(chain.head.identities.get(node.operator).identity.linkKey));
  ok(folder.reaches(registered), `erasure: ${node.number} has erased the keys that it has registered`);
  const past = epochs.flatMap((epoch) => node.placeIn(epoch.group) ?? []);
  const own = node.placeIn(group);
  const spent = past.filter(({ fresh, step }) => !isMember || fresh < own.fresh || step < own.step);
  if (!node.canSend) return undefined;
  if (spent.some(({ fresh, step }) => fresh === registered.fresh && step === registered.step))
    return 'never rotates the keys that have left';
  // A later checkpoint's attempt could still seat them.
  const mayHold = chain.head.checkpoints.length > (group.succession?.roster.checkpoint ?? 0);
  return !mayHold && spent.some((place) => folder.reaches(place)) ? 'never erases its past keys' : undefined;
}

function noteReached({ epochs, reached, certified, honestNodes, chain }) {
  if (epochs.length > 1 && !chain.read(chain.head).committee) reached.add('frozenAfterSwitch');
  for (const { group } of epochs.slice(1)) {
    const { epoch, predecessor, succession } = group;
    const rivals = [...certified.values()].filter((one) => one.epoch === epoch);
    if (rivals.some((one) => one.succession.attempt < succession.attempt)) reached.add('laterAttemptWon');
    if (rivals.some((one) => one.succession.attempt > succession.attempt)) reached.add('earlierAttemptWon');
    if (gistOf(group) === gistOf(predecessor)) reached.add('calledOff');
    for (const node of honestNodes.filter((one) => one.indexIn(group) > 0)) {
      const before = epochs.slice(0, epoch).findLast((one) => node.indexIn(one.group) > 0)?.group;
      const isRotated = before && node.placeIn(before).step < node.placeIn(group).step;
      if (!before) reached.add('candidateSeated');
      else if (before.epoch < epoch - 1) reached.add(isRotated ? 'backWithNextKeys' : 'backWithHeldKeys');
      else if (isRotated) reached.add('rotatedInOffice');
    }
  }
}
