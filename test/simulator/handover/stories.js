/** What operators do. Each story takes the chain through the scenario's committees. */
import { equal } from 'node:assert/strict';
import { hex } from '../observer.js';

/** Operators make a successor, and its joiners start, but for the `absent`. */
function propose(world, epoch, settings, absent = []) {
  const successor = world.successorOf(epoch, settings);
  world.successors.set(hex(successor.hash), successor);
  for (const node of world.membersOf(successor)) {
    const stays = node.indexIn(successor.predecessor) > 0;
    if (stays || absent.includes(node.number) || node.asleep) continue;
    // One that joined a rival attempt gets the newer file.
    world.soon(() => node.start(successor));
  }
  for (const node of world.nodes) node.hooks?.proposed?.(successor);
  return successor;
}

function approve(world, successor, operators = world.membersOf(successor.predecessor)) {
  for (const node of operators) world.soon(() => node.approve(successor));
}

const decided = (world, epoch) => () => world.epochs.length > epoch + 1;

async function plain(world, epoch, next) {
  approve(world, propose(world, epoch, next));
}

/** Attempt 2 comes at any moment of attempt 1, and either may win. */
async function rivals(world, epoch, next, other) {
  approve(world, propose(world, epoch, other));
  await world.runFor(world.random.next() * 250);
  if (!decided(world, epoch)()) approve(world, propose(world, epoch, { ...next, attempt: 2 }));
}

/** Too many of the first attempt's members never come. */
async function stalled(world, epoch, next, other) {
  approve(
    world,
    propose(
      world,
      epoch,
      other,
      other.members.filter((number) => !next.members.includes(number)),
    ),
  );
  await world.runUntil();
  if (!decided(world, epoch)()) approve(world, propose(world, epoch, { ...next, attempt: 2 }));
}

/** Two successors for attempt 1. Every operator is talked into both, in either order. */
async function splitApprovals(world, epoch, next, other) {
  const both = [propose(world, epoch, other), propose(world, epoch, next)];
  for (const successor of both) approve(world, successor);
  await world.runUntil();
  if (!decided(world, epoch)()) approve(world, propose(world, epoch, { ...next, attempt: 2 }));
}

/** Every operator is first given a file with the true key and an earlier genesis time. */
async function earlyGenesis(world, epoch, next) {
  const forged = world.earlierGenesis(world.successorOf(epoch, next));
  for (const node of world.membersOf(forged.predecessor).filter(({ honest }) => honest))
    node.approve(forged, (refusal) =>
      equal(refusal?.code, 'WRONG_SUCCESSOR', 'approve: an earlier genesis time'),
    );
  await world.runFor(20);
  await plain(world, epoch, next);
}

export const STORIES = { plain, rivals, stalled, splitApprovals, earlyGenesis };

/** The first ceremony's outcome reaches each member in its own time. */
export async function found(world) {
  const [first] = world.scenario.committees;
  const { group, outcomes } = await world.crypto.found(first.members, first.threshold);
  world.epochs[0] = { group, key: outcomes[0] };
  for (const node of world.membersOf(group)) {
    node.start(group);
    world.soon(() => node.found({ group, outcome: outcomes[node.indexIn(group) - 1] }));
  }
}

/** An attempt can win without up to f of its members. Beside the faulty, they would be too many for the next. */
function callAbsentees(world, { group }) {
  for (const node of world.membersOf(group)) {
    if (!node.honest || node.anchor || node.asleep) continue;
    world.reached.add('lateMember');
    world.soon(() => node.start(world.successors.get(hex(group.hash))));
  }
}

export async function tell(world) {
  const { committees, others, story } = world.scenario;
  await found(world);
  for (const [epoch, next] of committees.slice(1).entries()) {
    callAbsentees(world, world.epochs[epoch]);
    await STORIES[story](world, epoch, next, others[epoch]);
    await world.runUntil(decided(world, epoch));
    equal(world.epochs.length, epoch + 2, `termination: epoch ${epoch + 1} is never decided`);
    // The next hand-over may begin while most validators are still in this one.
    if (world.random.chance(0.5)) await world.runUntil();
  }
  await world.runUntil();
}
