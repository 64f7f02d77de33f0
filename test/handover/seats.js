// `npm run check:seats [-- --late-ms MS]`: five real validators, weighed by stake, make a key, publish it and hand
// over to a majority threshold, while drand-client fetches every round.
import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import * as drand from 'drand-client';
import { hexlify } from 'ethers';
import { roundToCalldata } from '../../dist/api/client/index.js';
import { startChain } from '../support/chain.js';
import { createChain } from './chain.js';
import { publishingFlags } from './publishing.js';
import { startWatcher } from './watcher.js';

const { values: flags } = parseArgs({ options: { 'late-ms': { type: 'string', default: '10000' } } });
const STAKES = ['--stakes', '30,25,20,15,10'];
const PERIOD = 2;
const RETRY_MS = 100;

/** drand-client, with the methods of ours that the watcher uses. Only a round that is not out yet is asked for again. */
const drandClientFor =
  (info) =>
  ({ urls: [url], chainHash }) => {
    const chainVerificationParams = { chainHash, publicKey: info.public_key };
    const options = { disableBeaconVerification: false, noCache: true, chainVerificationParams };
    const client = new drand.HttpChainClient(new drand.HttpCachingChain(url, options), options);
    const fetched = (round) =>
      drand.fetchBeacon(client, round).catch((error) => assert.match(error.message, /got (404|425)/));
    return {
      info: async () => ({ genesisTime: info.genesis_time, periodSeconds: info.period }),
      async *watch({ from, signal }) {
        for (let round = from; !signal.aborted; ) {
          await sleep(Math.max(RETRY_MS, drand.roundTime(info, round) - Date.now()));
          const beacon = await fetched(round);
          if (!beacon) continue;
          yield beacon;
          round++;
        }
      },
    };
  };

const readJson = async (file) => JSON.parse(await readFile(file, 'utf8'));
const seatsOf = ({ validators }) => validators.map(({ seats = 1 }) => seats);

test('stakes make a key, publish it, and hand over to a majority under drand-client', async (t) => {
  const ethereum = await startChain(t);
  const chain = await createChain(t, { scheme: 'bls', n: 5, period: PERIOD, flags: STAKES });
  const { first: members } = chain;
  const group = await readJson(chain.groupFile);
  assert.deepEqual([seatsOf(group), group.threshold], [[2, 2, 1, 1, 1], 3]);

  const args = await publishingFlags(ethereum, chain.root);
  // Three of five members are a quorum, since they hold five of seven seats.
  const [early, late] = [members.slice(0, 3), members.slice(3)];
  chain.start(early.slice(0, 1), undefined, { args });
  chain.start(early.slice(1));
  await chain.founded(early);
  const info = await members[0].get('/info');
  const finishWatch = await startWatcher(t, drandClientFor(info), members, chain.hash);
  chain.start(late);
  await chain.founded(members);
  await members[0].until('/status', (status) => status.chain.state === 'published');
  assert.equal(await ethereum.registry.publicKeyOf(`0x${group.hash}`), `0x${info.public_key}`);

  await chain.announced(members[0], members);
  const file = await chain.successorIn(members[0], {}, ...STAKES, '--threshold', 'majority');
  const successor = await readJson(file);
  assert.deepEqual([seatsOf(successor), successor.threshold], [[1, 1, 1, 1, 1], 3]);
  await chain.approve(members.slice(0, 2), file);
  const { handover } = await members[4].until('/status', (status) => status.handover?.approvals.length === 2);
  assert.deepEqual([handover.phase, handover.approved_seats, handover.approvals_needed], ['approving', 4, 5]);
  await chain.approve([members[4]], file);
  await chain.seated(members, 1);

  // A majority of these stakes needs no second seats, so a further successor has both.
  await chain.announced(members[0], members);
  const both = await chain.successorIn(members[0], {}, '--seats', '2,2,2,2,1', '--threshold', 'majority');
  await chain.approve(members.slice(1), both);
  await chain.seated(members, 2);

  for (const { get } of members) assert.deepEqual(await get('/info'), info);
  const round = await chain.newRound(members);
  const verified = await ethereum.verifier.verify(`0x${group.hash}`, round.round, roundToCalldata(round));
  assert.equal(verified, hexlify(round.randomness));
  await finishWatch(Number(flags['late-ms']));
  await chain.assertOpen(members, [2]);

  // Three members with five of nine seats make rounds, and two with four make none.
  await chain.stop(members.slice(2, 4));
  await chain.newRound([members[0], members[1], members[4]]);
  await chain.stop([members[4]]);
  const { expected } = (await members[0].status()).rounds;
  const { rounds } = await members[0].until('/status', (status) => status.rounds.expected > expected + 2);
  assert.ok(rounds.latest <= expected, 'fewer seats than a majority make no round');
  chain.start(members.slice(2));
  await chain.seated(members, 2);
  await chain.assertSound(members, [5, 5, 5]);
});
