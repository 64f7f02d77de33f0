// `npm run check:handover [-- --build FOLDER] [--period S] [--late-ms MS] [--seed S] [--only PATTERN]`:
// hand-overs between real processes. No round may be later than the period of 1 s, so it needs a quiet
// machine, and CI leaves it out. The released build comes as for `check:released`.
import assert from 'node:assert/strict';
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { hexlify } from 'ethers';
import tlock from 'tlock-js';
import { createClient, roundToCalldata } from '../../dist/api/client/index.js';
import { handOverFromVersion1, resumeVersion2 } from '../plugin/handover/stored.js';
import { openBuilds, scratchFolder } from '../released/builds.js';
import { startChain } from '../support/chain.js';
import { refuses } from '../support/cli-assertions.js';
import { seededRandom } from '../support/committee.js';
import { runCli } from '../support/processes.js';
import { createChain } from './chain.js';
import { publishingFlags } from './publishing.js';
import { tenHandovers } from './ten-handovers.js';
import { startWatcher } from './watcher.js';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values: flags } = parseArgs({
  options: {
    build: { type: 'string' },
    period: text('1'),
    'late-ms': { type: 'string' },
    seed: text(String(Date.now())),
    only: text(''),
  },
});
const period = Number(flags.period);
const LATE_MS = Number(flags['late-ms'] ?? 1000 * period);
let builds;
/** Only for a scenario that needs it, since without `--build` it takes minutes to make. */
function releasedBuild() {
  builds ??= openBuilds(scratchFolder(), flags.build);
  return builds.released;
}

function scenario(name, run) {
  for (const scheme of ['bls', 'vuf']) {
    const title = `${scheme}: ${name}`;
    if (new RegExp(flags.only).test(title)) test(title, (t) => run(t, scheme));
  }
}

/** The joiners start, and a quorum approves. Waits for the switch, and stops the leavers. */
async function handOver(chain, { from, to, epoch, flags: groupFlags = [] }) {
  await chain.announced(from[0], from);
  const file = await chain.successor(from[0], to, ...groupFlags);
  chain.start(
    to.filter((validator) => !from.includes(validator)),
    file,
  );
  await chain.approve(from.slice(Math.floor((from.length - 1) / 3)), file);
  await chain.seated(to, epoch);
  await chain.dismiss(from.filter((validator) => !to.includes(validator)));
}

function tlockClient({ api }, { hash: chainHash, public_key: publicKey }) {
  const options = {
    disableBeaconVerification: false,
    noCache: true,
    chainVerificationParams: { chainHash, publicKey },
  };
  return new tlock.HttpChainClient(new tlock.HttpCachingChain(api, options), options);
}

scenario(
  '4 to 7 to 4 strangers, a refresh, new keys and another threshold, under a released client',
  async (t, scheme) => {
    // tlock-js prints each round that it fetches.
    t.mock.method(console, 'log', () => {});
    const releasedClient = await releasedBuild().load('./client');
    const ethereum = await startChain(t);
    const chain = await createChain(t, { scheme, period });
    const { first } = chain;
    const args = await publishingFlags(ethereum, chain.root);
    chain.start(first.slice(0, 1), undefined, { args });
    chain.start(first.slice(1));
    await chain.founded(first);
    await first[0].until('/status', (status) => status.chain.state === 'published');
    const served = ({ get }) => Promise.all(['/info', '/transcript'].map(get));
    const [info, transcript] = await served(first[0]);
    const seven = [...first, ...(await chain.newValidators(3))];
    const strangers = await chain.newValidators(4);

    // Nobody knows yet when the last hand-over ends, so there is a ciphertext for every 20 s of the next half hour.
    const sealed = new Map();
    const { rounds } = await first[0].status();
    for (let step = 1; scheme === 'bls' && step <= 90; step++) {
      const round = rounds.expected + Math.ceil(20 / period) * step;
      sealed.set(
        round,
        await tlock.timelockEncrypt(round, Buffer.from('a sealed bid'), tlockClient(first[0], info)),
      );
    }
    const finishWatch = await startWatcher(t, releasedClient.createClient, chain.everyone, chain.hash);

    await t.test('4 to 7', () => handOver(chain, { from: first, to: seven, epoch: 1 }));
    await t.test('7 to 4 strangers', () => handOver(chain, { from: seven, to: strangers, epoch: 2 }));
    const same = { from: strangers, to: strangers };
    await t.test('a refresh', () => handOver(chain, { ...same, epoch: 3 }));
    await t.test('a member changes its keys', async () => {
      const [member] = strangers;
      await chain.rotate(member);
      const { vote_key } = JSON.parse(await readFile(join(member.dir, 'identity.next.json'), 'utf8'));
      await handOver(chain, { ...same, epoch: 4 });
      assert.equal((await member.get('/epochs/4')).group.validators[0].vote_key, vote_key);
      assert.deepEqual((await member.status()).warnings, []);
      assert.deepEqual(
        (await readdir(member.dir)).filter((name) => name.startsWith('keystore')),
        ['keystore.json'],
      );
    });
    // A bls threshold is always f+1, so there it changed along with the size.
    const higher = scheme === 'vuf' ? ['--threshold', 3] : [];
    await t.test('the threshold changes', async () => {
      await handOver(chain, { ...same, epoch: 5, flags: higher });
      const thresholds = (await strangers[0].get('/epochs')).map(({ threshold }) => threshold);
      assert.deepEqual(thresholds, [2, 3, 2, 2, 2, scheme === 'vuf' ? 3 : 2]);
    });
    await t.test('the client saw every round in time', () => finishWatch(LATE_MS));

    await t.test('the key, the ciphertexts and the registry are untouched', async () => {
      for (const stranger of strangers) {
        const [infoNow, transcriptNow] = await served(stranger);
        assert.deepEqual(infoNow, info);
        // Validators may hold different certificates of one transcript.
        assert.deepEqual({ ...transcriptNow, certificate: null }, { ...transcript, certificate: null });
        assert.equal(stranger.runs.length, 1);
      }
      const groupHash = `0x${JSON.parse(await readFile(chain.groupFile, 'utf8')).hash}`;
      assert.equal(await ethereum.registry.publicKeyOf(groupHash), `0x${info.public_key}`);
      const round = await chain.newRound(strangers);
      if (scheme === 'vuf') return;
      const verified = await ethereum.verifier.verify(groupHash, round.round, roundToCalldata(round));
      assert.equal(verified, hexlify(round.randomness));
      const [due, ciphertext] = [...sealed].find(([number]) => number >= round.round);
      await strangers[0].until('/status', (status) => status.rounds.latest >= due);
      assert.equal(
        String(await tlock.timelockDecrypt(ciphertext, tlockClient(strangers[0], info))),
        'a sealed bid',
      );
    });
    await chain.assertOpen(strangers, [5]);
    await chain.assertOpen(seven, [], strangers[0]);
    await chain.assertSound(strangers, [4, 7, 4, 4, 4, 4]);
  },
);

scenario('ten default hand-overs under SIGKILL, with a sleeper and a restored keystore', (t, scheme) =>
  tenHandovers(t, { scheme, period, seed: flags.seed, lateMs: LATE_MS }),
);

scenario('SIGKILL at random moments, on both sides', async (t, scheme) => {
  t.diagnostic(`--seed ${flags.seed}`);
  const random = seededRandom(`${flags.seed}/${scheme}`);
  const below = (limit) => Buffer.from(random(4)).readUInt32BE() % limit;
  const chain = await createChain(t, { scheme, period, intervalMs: 100 });
  const { first } = chain;
  chain.start(first);
  await chain.founded(first);
  const joiners = await chain.newValidators(2);
  const members = [...first.slice(0, 2), ...joiners];
  await chain.rotate(first[0]);
  await chain.announced(first[1], first);
  const file = await chain.successor(first[1], members);
  chain.start(joiners, file);
  await chain.approve(first.slice(0, 2), file);

  // Each is killed a random time after it shows another phase, so that the kills fall all over the hand-over.
  const kills = [];
  async function harass(validator) {
    for (let phase = 'approving'; phase !== 'over'; ) {
      const phaseOf = ({ epoch, handover }) => (epoch === 1 ? 'over' : (handover?.phase ?? phase));
      const isNew = (status) => ![phase, 'approving', 'syncing'].includes(phaseOf(status));
      phase = phaseOf(await validator.until('/status', isNew));
      await sleep(below(phase === 'sharing' ? 1500 : 200));
      assert.deepEqual((await validator.status()).faults, []);
      await validator.kill();
      kills.push(`${validator.index} ${phase}`);
      chain.start([validator]);
    }
  }
  await Promise.all([chain.approve([first[2]], file, { wait: 120 }), ...chain.everyone.map(harass)]);
  t.diagnostic(`killed: ${kills.join(', ')}`);
  await chain.seated(members, 1);
  await chain.dismiss(first.slice(2));
  await chain.assertOpen(members, [1]);
  await chain.assertOpen(first.slice(2), [], members[0]);
  // Each pair has only just enough shares for a round.
  await chain.stop(joiners);
  await chain.newRound(members.slice(0, 2));
  await chain.stop(members.slice(0, 2));
  chain.start(joiners);
  await joiners[0].until('/status');
  await chain.newRound(joiners);
  await chain.assertSound(joiners, [4, 4]);
});

scenario('an attempt stalls, and a second wins', async (t, scheme) => {
  const chain = await createChain(t, { scheme, period });
  const { first } = chain;
  chain.start(first);
  await chain.founded(first);
  const [loser, absent, alsoAbsent, winner] = await chain.newValidators(4);
  const finishWatch = await startWatcher(t, createClient, first, chain.hash);
  await chain.announced(first[0], first);
  const stalled = await chain.successor(first[0], [first[0], loser, absent, alsoAbsent]);
  chain.start([loser], stalled);
  await chain.approve(first.slice(1), stalled);
  const { handover } = await first[1].until('/status', (status) => status.handover?.phase === 'sharing');
  const awaited = handover.waiting_for.find(({ name }) => name === absent.name);
  assert.match(awaited.reason, /^its arrival; /);
  await loser.until('/status', (status) => status.handover?.phase === 'sharing');

  const members = [...first.slice(1), winner];
  const rival = await chain.successor(first[0], members);
  // One has approved the first attempt, and one has only seen it certified.
  for (const { dir } of first.slice(0, 2)) {
    const { code, stderr } = await runCli(['approve', '--dir', dir, rival, '--yes', '--wait', 120]);
    assert.equal(code, 1);
    assert.match(stderr, /^error: .* another successor as attempt 1.* --attempt 2/m);
  }
  await handOver(chain, { from: first, to: members, epoch: 1, flags: ['--attempt', 2] });
  await chain.dismiss([loser], 'lost');
  await finishWatch(LATE_MS);
  await chain.assertOpen(members, [1]);
  await chain.assertOpen([first[0], loser], [], winner);
  await chain.assertSound(members, [4, 4]);
});

scenario(
  'a committee that the released build made hands over, with one member not upgraded',
  async (t, scheme) => {
    const released = releasedBuild();
    const releasedClient = await released.load('./client');
    const chain = await createChain(t, { scheme, period, cli: released.cli });
    const { first } = chain;
    const [late, ...upgraded] = first;
    chain.start(first, undefined, { cli: released.cli });
    await chain.founded(first);
    for (const validator of upgraded) {
      await chain.stop([validator]);
      chain.start([validator]);
      await chain.founded([validator]);
    }
    const [joiner] = await chain.newValidators(1);
    const members = [late, ...upgraded.slice(1), joiner];
    const finishWatch = await startWatcher(t, releasedClient.createClient, members.slice(1), chain.hash);
    await chain.announced(upgraded[0], upgraded);
    const file = await chain.successor(upgraded[0], members);
    chain.start([joiner], file);
    await chain.approve(upgraded, file);
    await chain.seated(members.slice(1), 1);
    await chain.dismiss([upgraded[0]]);
    await finishWatch(LATE_MS);

    // It switches by itself once it is upgraded, and its new share then makes rounds with one other.
    await chain.stop([late]);
    chain.start([late]);
    await chain.seated([late], 1);
    await chain.stop(members.slice(1, 3));
    await chain.newRound([late, joiner]);
    await chain.assertSound([late, joiner], [4, 4]);
    await refuses(['check', '--dir', late.dir], /format version 3/, { cli: released.cli });
  },
);

scenario('stored folders of version 1 hand over', handOverFromVersion1);

scenario('a stored hand-over resumes', resumeVersion2);
