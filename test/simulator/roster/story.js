/** What operators and stakers do. Nobody makes or approves a successor, and nobody restarts a validator that runs. */
import { found } from '../handover/stories.js';
import { CALLS } from './chain.js';
import { FAULTS } from './faults.js';
import { register } from './register.js';

/** Close enough together to give a committee of few seats. */
const AMOUNTS = [4n, 4n, 4n, 5n, 5n, 8n];

/** Of one or two operators. A reorg may drop it for good. */
function moveStake(world) {
  const { random, chain, scenario } = world;
  const staked = [...chain.head.stakes.values()].filter((stake) => stake > 0n).length;
  const amounts = random.sample(world.nodes, random.pick([1, 2])).map(({ operator }) => {
    const leaves = chain.head.stakes.get(operator) > 0n && random.chance(staked > 4 ? 0.6 : 0.1);
    return [operator, leaves ? 0n : random.pick(AMOUNTS) * scenario.unit];
  });
  if (world.honestNodes.some(({ pilots }) => pilots[0]?.view?.certified > 0))
    world.reached.add('movedMidway');
  chain.send(CALLS.stake(amounts), random.chance(0.5));
}

/** Until the stake rests. */
export async function tell(world) {
  const { random, scenario } = world;
  const { duration, unit } = scenario;
  await found(world);
  world.deploy();
  for (const fault of scenario.faults) FAULTS[fault](world);
  const stakers = world.nodes.filter((node) => node.up || node.asleep || random.chance(0.6));
  world.chain.send(CALLS.stake(stakers.map(({ operator }) => [operator, random.pick(AMOUNTS) * unit])));
  for (const node of world.nodes) {
    if (!node.registersLate) world.soon(() => register(world, node), random.chance(0.15) ? duration : 30);
    if (!node.up && !node.asleep) world.soon(() => node.startAsCandidate(), random.pick([30, duration]));
  }
  for (let move = 0; move < scenario.moves; move++) world.soon(() => moveStake(world), duration);
  await world.runFor(duration);
  world.restsFrom = world.clock;
}
