// Scenarios of what stakers and operators do. Each begins and ends with four equal members, and all validators running.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { getBytes } from 'ethers';
import { FAST_ARITHMETIC } from '../../dist/beacon/group/fast-keys.js';
import { decodeRegistration, signRegistration } from '../../dist/beacon/roster/identity.js';
import { registerCalldata, rosterInterface } from '../../dist/contracts/ethereum/roster-calls.js';
import { runCli } from '../support/processes.js';
import { party } from '../support/roster.js';
import { equalStakes, FUNDS } from './network.js';

const awaitedBy = ({ roster }) => roster.waiting_for.map(({ name }) => name);
const namesOf = (validators) => validators.map(({ name }) => name);

/** Stake changes while a certified hand-over is held up, and both attempts can then end. */
export async function moving(network) {
  const { members, candidates, epoch } = network;
  const [stayers, joiners] = [members.slice(2), candidates.slice(0, 2)];
  for (const joiner of joiners) joiner.signal('SIGSTOP');
  await network.setStakes(equalStakes([...stayers, ...joiners]));
  const [{ roster }] = await network.until(
    'sharing',
    stayers,
    ({ handover }) => handover?.phase === 'sharing',
  );
  await network.setStakes(equalStakes([...members.slice(1), joiners[0]]));
  await network.until('the next checkpoint', stayers, (now) => now.roster.checkpoint > roster.checkpoint);
  assert.equal((await network.committee()).epoch, epoch);
  for (const joiner of joiners) joiner.signal('SIGCONT');
  await network.installed();
}

/** One absent candidate is seated, and gets its share later. Two stall the hand-over until the stake moves on. */
export async function offline(network) {
  const absent = network.candidates.slice(0, 2);
  await network.killer.stop(absent);
  const { members } = network;
  await network.setStakes(equalStakes([...members.slice(2), ...absent]));
  const isNamed = (status) => status.warnings.some((text) => /hand-over waits for/.test(text));
  for (const status of await network.until('a warning', members.slice(2), isNamed))
    assert.deepEqual(awaitedBy(status).sort(), namesOf(absent).sort());
  const { stdout } = await runCli(['status', members[2].api]);
  for (const { name } of absent) assert.match(stdout, new RegExp(`waits for.*${name}`));

  await network.setStakes(equalStakes([...members.slice(1), absent[0]]));
  await network.installed();
  await network.seated(members.slice(1));
  network.start(absent);
}

/** A stranger who registers `bytes` whole, and one who has its own keys but for their link key. */
async function copiersOf(network, bytes, label) {
  const { id: roster } = await network.roster.settings();
  const whole = { operator: await network.account(`copier ${label}`) };
  const partial = { operator: await network.account(`link copier ${label}`) };
  const { secrets, identity } = party(`thief-${label}`);
  const { linkKey } = decodeRegistration(bytes).identity;
  const binding = { roster, operator: partial.operator.address.toLowerCase() };
  const forged = signRegistration(binding, { ...identity, linkKey }, secrets, randomBytes, FAST_ARITHMETIC);
  await network.send(roster.address, registerCalldata(bytes), whole.operator.address);
  await network.send(roster.address, registerCalldata(forged), partial.operator.address);
  return [whole, partial];
}

/** Copies of a member's identity, and of a newcomer's that the chain has not seen yet. */
export async function copies(network) {
  const { members } = network;
  const owner = await network.newValidator();
  const { calldata } = await network.registration(owner, { address: owner.operator.address });
  const [pending] = rosterInterface().decodeFunctionData('register', calldata);
  const { identity: seated } = await network.roster.identityOf(
    members[3].operator.address,
    await network.head(),
  );
  const copiers = [
    ...(await copiersOf(network, getBytes(pending), 'before')),
    ...(await copiersOf(network, seated, 'after')),
  ];
  // Each would get a seat if its copy counted.
  const withCopiers = (holders) => new Map([...equalStakes(copiers, 40), ...equalStakes(holders)]);
  async function assertRefused(validators) {
    const reasonsIn = ({ roster }) =>
      copiers.map(
        ({ operator }) =>
          roster.unseated.find((one) => one.operator === operator.address.toLowerCase())?.reason,
      );
    for (const status of await network.until('the copies', validators, (now) =>
      reasonsIn(now).every(Boolean),
    ))
      for (const reason of reasonsIn(status)) assert.match(reason, /^(not-signed|bad-keys)$/);
  }
  await network.setStakes(withCopiers(members));
  await network.checkpoint();
  await assertRefused(members);
  assert.deepEqual(await network.installed(), members);

  network.start([await network.register(owner)]);
  await network.follow(withCopiers([...members.slice(1), owner]));
  await assertRefused(network.members);
  await network.setStakes(equalStakes(network.members));
}

/** A newcomer starts from the newest seal, and does so again as a member that has lost its database. */
export async function late(network) {
  const newcomer = await network.register(await network.newValidator());
  async function startFromSeal() {
    network.start([newcomer]);
    const { epoch, info } = network;
    const isWhole = (status) => status.epoch === epoch && status.public_key && !status.missing_epochs;
    await network.until('the whole lineage', [newcomer], isWhole);
    const entered = newcomer.runs
      .at(-1)
      .stderr.split('\n')
      .filter((line) => line.includes('entered a new epoch'));
    assert.deepEqual(
      entered.map((line) => JSON.parse(line).epoch),
      [epoch],
    );
    const { stdout } = await runCli(['verify', newcomer.api, '--chain-hash', info.hash, '--json']);
    assert.equal(JSON.parse(stdout).epochs.length, epoch + 1);
  }
  const withNewcomer = (others) => network.follow(equalStakes([...others, newcomer]));

  while (network.epoch < 3) await network.follow(network.swapped());
  await network.atRest();
  await startFromSeal();
  await withNewcomer(network.members.slice(1));
  await withNewcomer([...network.members.slice(1, 3), network.candidates[0]]);
  await network.atRest();
  await network.killer.stop([newcomer]);
  await rm(join(newcomer.dir, 'db'), { recursive: true });
  await startFromSeal();
}

/** No member can pay, and then only one. */
export async function empty(network) {
  const { members, validators, epoch } = network;
  for (const { payer } of validators) await network.setBalance(payer, 0);
  await network.setStakes(network.swapped());
  await network.until('its empty account', members, ({ warnings }) =>
    /Insufficient funds/.test(warnings.join()),
  );
  assert.equal((await network.committee()).epoch, epoch);
  await network.setBalance(members[3].payer, FUNDS);
  await network.installed();
  for (const { payer } of validators) await network.setBalance(payer, FUNDS);
  await network.until('no error', validators, ({ roster }) => roster.error === null);
}

/** A kill aimed at each phase of each side, two in a hand-over, and then a candidate's and an idle member's. */
export async function kills(network) {
  const { killer, budget, tally } = network;
  const before = tally.count();
  for (const aims of [
    ['old member: approving', 'joiner: sharing'],
    ['old member: sharing', 'joiner: endorsing to switching'],
    ['old member: endorsing, deciding', 'joiner: syncing, approving'],
    ['old member: switching, retiring', 'starting'],
  ]) {
    budget.left = aims.length;
    killer.joiners = network.candidates;
    const counts = Object.fromEntries(aims.map((aim) => [aim, 1]));
    await killer.during(counts, () => network.follow(network.swapped()));
    await network.seated();
  }
  budget.left = 2;
  for (const victim of [network.members[1], network.candidates[0]]) killer.strike(victim);
  await network.follow(network.swapped());
  await killer.settled();
  console.log(tally.table());
  assert.ok(tally.count() - before >= 5, 'too few kills met their phase');
}
