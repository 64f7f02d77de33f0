/** What befalls a chain while its stake moves. Each fault is set up at the start. */
import { crashPlan } from '../handover/mishaps.js';
import { hex } from '../observer.js';
import { BLOCK_TIME, CALLS } from './chain.js';
import { register } from './register.js';
import { operatorOf, registrationOf } from './registrations.js';

const atSomeTime = (world, action) => world.soon(action, world.scenario.duration);

/** For a span that is over when the stake rests. */
function forAWhile(world, set) {
  const { random, scenario, timeline } = world;
  const from = random.next() * scenario.duration;
  timeline.after(from, () => set(true));
  timeline.after(from + random.next() * (scenario.duration - from), () => set(false));
}

/** They register and stake, and are down until the others have done what they can. Some have run before. */
function offline(world) {
  const { random } = world;
  const candidates = world.honestNodes.filter((node) => node.indexIn(world.group) === 0);
  for (const node of random.sample(candidates, Math.min(candidates.length, random.pick([1, 2])))) {
    node.asleep = true;
    if (random.chance(0.3)) continue;
    node.startAsCandidate();
    world.soon(() => node.stop(), random.pick([150, world.scenario.duration]));
  }
}

/** A stranger registers another's identity, or its link key beside keys of its own. A faulty one uses its own twice. */
function copies(world) {
  const { random, chain, crypto } = world;
  for (const number of [world.n + 1, world.n + 2]) {
    const operator = operatorOf(number);
    const owner = random.pick(world.nodes);
    const own = crypto.identityOf(number);
    const copy = () => {
      const registered = chain.head.identities.get(owner.operator);
      const { identity, bytes } = registered ?? registrationOf(owner.operator, owner.identity);
      const registration = random.pick([
        { identity, bytes, isSound: false },
        registrationOf(operator, { ...own, linkKey: identity.linkKey }, own),
        ...(owner.honest ? [] : [registrationOf(operator, identity)]),
      ]);
      world.reached.add(registered ? 'copiedAfter' : 'copiedBefore');
      chain.send(CALLS.register(operator, registration));
      chain.send(CALLS.stake([[operator, world.scenario.unit]]));
    };
    if (random.chance(0.5)) copy();
    else atSomeTime(world, copy);
  }
}

function brokenSource(world) {
  forAWhile(world, (isBroken) => world.chain.send(CALLS.breakSource(isBroken)));
}

/** One operator dwarfs the rest. The scenario also makes every amount huge. */
function huge(world) {
  const { operator } = world.random.pick(world.nodes);
  const { unit } = world.scenario;
  forAWhile(world, (isHuge) => world.chain.send(CALLS.stake([[operator, isHuge ? unit << 40n : 4n * unit]])));
}

/** An operator stakes for good and never registers. With much, the rest can give no committee. */
function idleStake(world) {
  const amount = world.random.pick([4n, 100n]) * world.scenario.unit;
  atSomeTime(world, () => world.chain.send(CALLS.stake([[operatorOf(world.n + 3), amount]])));
}

/** At every interval, to the end. */
function spam(world) {
  world.isSpammed = true;
}

function reorg(world) {
  const { chain, random } = world;
  world.reorgs = () => {
    const last = chain.head.checkpoints.at(-1);
    const chance = last && !chain.isFinal(last) ? 0.25 : 0.03;
    if (world.clock >= world.restsFrom || chain.head.final === chain.head.number) return false;
    if (!random.chance(chance)) return false;
    if (chain.reorg() > 0) world.reached.add('checkpointUndone');
    return true;
  };
}

/** RPC nodes stay less than an interval behind. One falls far behind for a while, and one gives no answer. */
function lag(world) {
  const { random, honestNodes, scenario } = world;
  for (const node of honestNodes) node.lag = random.below(Math.min(4, scenario.interval / BLOCK_TIME / 2));
  const [slow, silent] = random.sample(honestNodes, 2);
  forAWhile(world, (isSlow) => {
    slow.lag = isSlow ? random.below((10 * scenario.interval) / BLOCK_TIME) : 0;
  });
  forAWhile(world, (isCutOff) => {
    silent.isCutOff = isCutOff;
  });
}

/** It befalls the faulty alone, since a validator whose node lies is one of them. */
function lie() {}

function emptyAccount(world) {
  world.random.pick(world.honestNodes).canSend = false;
}

function crashes(world) {
  for (const node of world.honestNodes)
    if (!node.asleep) node.crashPlan = crashPlan(world, world.random.below(5));
}

/** A member unstakes for one checkpoint, so its keys are seated again as they retire. It forgets that once it has rotated. */
function comeback(world) {
  const { chain, random, scenario } = world;
  const node = random.pick(world.membersOf(world.group).filter(({ honest }) => honest));
  const { operator } = node;
  const entry = () => chain.head.checkpoints.at(-1)?.entries.find((one) => one.operator === operator);
  const stake = (amount) => chain.send(CALLS.stake([[operator, amount * scenario.unit]]));
  const steps = [
    [() => entry(), () => stake(0n)],
    [() => entry().stake === 0n, () => stake(4n)],
    [
      () => entry().registration.nonce > 1 && chain.isFinal(chain.head.checkpoints.at(-1)),
      () => node.up && node.start(),
    ],
  ];
  world.onBlock.add(() => {
    const [isDue, act] = steps[0] ?? [];
    if (entry() && isDue?.() && steps.shift()) act();
  });
}

/** Multisigs send the calls of `register` again, long after those were printed. */
function staleCalls(world) {
  for (const node of world.honestNodes)
    atSomeTime(world, () => {
      if (world.chain.head.identities.get(node.operator)?.nonce > 1) world.reached.add('staleCall');
      if (node.registerCall) world.chain.send(node.registerCall);
    });
}

/** `keygen --rotate` and `register`. The node shows the new keys, and then falls back to before them for a while. */
function freshKeys(world) {
  const { chain, random } = world;
  const node = random.pick(world.membersOf(world.group).filter(({ honest }) => honest));
  let seenAt;
  const fallBack = () => {
    const { identity } = chain.head.identities.get(node.operator);
    const isFresh = node.folder.marker.keys.some(({ voteKey }) => voteKey === hex(identity.voteKey));
    if (!isFresh || world.keys.get(hex(identity.linkKey)).fresh === 0) return;
    world.onBlock.delete(fallBack);
    world.reached.add('freshKeysUnseen');
    node.stuckAt = seenAt;
    world.soon(
      () => {
        node.stuckAt = undefined;
      },
      Math.max(0, world.scenario.duration - world.timeline.now),
    );
  };
  world.soon(() => {
    if (!node.up || !chain.head.identities.has(node.operator)) return;
    seenAt = chain.head.number;
    node.drawSecret();
    register(world, node);
    world.onBlock.add(fallBack);
  }, world.scenario.duration / 2);
}

/** A founder with no stake registers only after a checkpoint has left it out, so as it leaves. */
function lateRegistration(world) {
  const node = world.random.pick(world.membersOf(world.group).filter(({ honest }) => honest));
  const latest = world.clock + world.scenario.duration / 2;
  node.registersLate = true;
  world.soon(() => world.chain.send(CALLS.stake([[node.operator, 0n]])), 0);
  const once = () => {
    if (!world.chain.head.checkpoints.at(-1)?.committee && world.clock < latest) return;
    world.onBlock.delete(once);
    register(world, node);
  };
  world.onBlock.add(once);
}

/** Once all is at rest, a validator loses its database, and starts from the contract's committee. */
function lostDatabase(world) {
  world.loser = world.random.pick(world.honestNodes);
}

export const FAULTS = {
  ...{ offline, copies, brokenSource, huge, spam, reorg },
  ...{
    lag,
    lie,
    emptyAccount,
    crashes,
    comeback,
    idleStake,
    staleCalls,
    freshKeys,
    lateRegistration,
    lostDatabase,
  },
};
