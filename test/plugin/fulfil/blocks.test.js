/** A fulfiller of the block coordinator, and a beacon that signs what anvil has. */
import assert from 'node:assert/strict';
import { readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { getBytes, toQuantity } from 'ethers';
import { blockToJson, FINALIZED } from '../../../dist/api/client/index.js';
import { stageBlock } from '../../../dist/bench/staged-ceremony.js';
import { refuses } from '../../support/cli-assertions.js';
import { hashOf } from '../../support/coordinator.js';
import { serveHttp } from '../../support/mock-beacon.js';
import { runCli, tempFolder } from '../../support/processes.js';
import {
  beaconOf,
  chain,
  group,
  groupHash,
  mine,
  newAccount,
  nonceOf,
  request,
  setUp,
  stopMining,
  until,
} from './harness.js';

const HISTORY = '0x0000F90827F1C53a10cb7A02335B175320002935';
const headOf = async () => Number(await request('eth_blockNumber'));
const signed = (number, hash, confirmations) =>
  stageBlock(group, { chainId: 31_337, number: Number(number), hash: getBytes(hash), confirmations });

/** `signer.refuse(question)` may give a status in the place of an answer. */
async function setUpBlocks(t) {
  const stage = await setUp(t, { minConfirmations: 0 });
  const signer = { questions: [], refuse: () => undefined };
  const { info } = beaconOf();
  async function answer(url) {
    if (url.endsWith('/info')) return info;
    const [, hash, depth] = /\/blocks\/31337\/(\w+)\?confirmations=(\w+)$/.exec(url);
    signer.questions.push({ hash, depth });
    const block = await request('eth_getBlockByHash', [hash, false]);
    const refusal = signer.refuse({ hash, depth }) ?? (block ? undefined : 404);
    if (refusal) return refusal;
    if (Number(block.number) + Number(depth) > (await headOf())) return 425;
    return blockToJson(signed(block.number, hash, depth === 'finalized' ? FINALIZED : Number(depth)));
  }
  const { url } = await serveHttp(t, async (asked, response) => {
    const body = await answer(asked.url).catch(() => 500);
    if (typeof body === 'number') response.writeHead(body).end();
    else response.end(JSON.stringify(body));
  });
  const { coordinator } = stage;
  return {
    ...stage,
    signer,
    start: (options) => stage.start({ urls: [url], ...options }),
    /** Asserts that the chain's requests were all delivered, each with its own block's words. Gives the waits. */
    async assertDelivered() {
      const ends = await coordinator.queryFilter('RandomWordsFulfilled');
      return (await coordinator.queryFilter('RandomWordsRequested')).map(
        ({ args, blockNumber, blockHash }) => {
          const { randomness } = signed(blockNumber, blockHash, Number(args.minimumRequestConfirmations));
          const end = ends.find((event) => event.args.requestId === args.requestId);
          const values = [randomness, 31_337, coordinator.target, args.requestId];
          assert.equal(end.args.outputSeed, hashOf(['bytes32', 'uint256', 'address', 'uint256'], values));
          return end.blockNumber - blockNumber;
        },
      );
    },
  };
}

test('the words come in the block after the last confirmation, and nothing is asked for sooner', async (t) => {
  const { ask, start, signer, looks, assertDelivered } = await setUpBlocks(t);
  const fulfiller = await start();
  await ask(1, 50_000, 0);
  await fulfiller.hasDelivered(1);
  await ask(1, 50_000, 3);
  await ask(1, 50_000, 0);
  await mine();
  await fulfiller.reaches('two requests', (status) => status.pending_requests === 2);
  await looks(3);
  assert.deepEqual([signer.questions.length, fulfiller.status().overdue_seconds], [1, 0]);
  await mine();
  const { wasted_transactions, earned, spent } = await fulfiller.hasDelivered(3);
  assert.deepEqual(await assertDelivered(), [1, 4, 3]);
  assert.ok(wasted_transactions === 0 && BigInt(earned) > BigInt(spent));
});

test("mixed depths of one block go in one transaction, in each consumer's order", async (t) => {
  const { ask, start, signer, assertDelivered } = await setUpBlocks(t);
  await stopMining(t);
  for (const [consumer, depth] of [
    [1, 1],
    [1, 2],
    [1, 1],
    [2, 2],
    [2, 1],
    [2, 2],
    [3, 0],
  ])
    await ask(consumer, 50_000, depth);
  await mine(4);
  await request('evm_setAutomine', [true]);
  const status = await (await start()).hasDelivered(7);
  await assertDelivered();
  assert.deepEqual([status.transactions, signer.questions.length], [1, 3]);
});

test("after a reorg of a request's block, the signature in hand is not sent", async (t) => {
  const { ask, start, signer, assertDelivered } = await setUpBlocks(t);
  const account = await newAccount();
  const snapshot = await request('evm_snapshot');
  await ask();
  const fulfiller = await start({ account, delaySeconds: 1 });
  await until('the signature', () => signer.questions.length > 0);
  await request('evm_revert', [snapshot]);
  await ask(1, 60_000);
  assert.equal((await fulfiller.hasDelivered(1)).wasted_transactions, 0);
  await assertDelivered();
  assert.equal(new Set(signer.questions.map(({ hash }) => hash)).size, 2);
});

test('a refused block is named and asked for again, and holds up only those who wait for it', async (t) => {
  const { ask, start, signer, assertDelivered } = await setUpBlocks(t);
  await ask(1);
  const { hash } = await request('eth_getBlockByNumber', ['latest', false]);
  await ask(2);
  let fulfiller;
  for (const [status, reason] of [
    [425, /not deep enough/],
    [404, /--sign-blocks for chain 31337/],
    [503, /too few validators/],
  ]) {
    signer.refuse = (question) => (question.hash === hash ? status : undefined);
    fulfiller ??= await start();
    await fulfiller.reaches(reason, (now) => now.state === 'failing' && reason.test(now.reason));
  }
  assert.equal((await fulfiller.hasDelivered(1)).delivered_requests, 1);
  signer.refuse = () => undefined;
  await fulfiller.hasDelivered(2);
  await fulfiller.isIn('watching');
  await assertDelivered();
});

test('a block that the chain has forgotten waits for its finalized signature, and no other does', async (t) => {
  const { ask, start, signer, assertDelivered } = await setUpBlocks(t);
  const history = await request('eth_getCode', [HISTORY, 'latest']);
  await request('anvil_setCode', [HISTORY, '0x']);
  t.after(() => request('anvil_setCode', [HISTORY, history]));
  await ask(1);
  await mine(toQuantity(40));
  await ask(2);
  await mine(toQuantity(220));
  signer.refuse = ({ depth }) => (depth === 'finalized' ? 425 : undefined);
  const fulfiller = await start();
  await fulfiller.hasDelivered(1);
  assert.match((await fulfiller.isIn('failing')).reason, /signed as finalized.*--final-after/);
  signer.refuse = () => undefined;
  const { wasted_transactions, earned, spent } = await fulfiller.hasDelivered(2);
  await assertDelivered();
  assert.ok(wasted_transactions === 0 && BigInt(earned) > BigInt(spent));
});

test('deploy --min-confirmations makes a block coordinator once, under a marker of its own', async (t) => {
  const account = await newAccount();
  const dir = await tempFolder(t);
  await writeFile(join(dir, 'key'), account.privateKey, { mode: 0o600 });
  await writeFile(join(dir, 'key.deploying-31337-coordinator'), '7\n');
  const flags = [
    '--eth-key-file',
    join(dir, 'key'),
    '--registry',
    chain.registry.target,
    '--group-hash',
    groupHash,
  ];
  const args = ['deploy', '--rpc-url', chain.rpcUrl, ...flags, '--json', '--min-confirmations'];
  await refuses([...args, 0, '--margin', 5], /--margin is for a round coordinator/);
  const result = JSON.parse((await runCli([...args, 0])).stdout);
  assert.deepEqual(result, { coordinator: result.coordinator, chain_id: 31_337, min_confirmations: 0 });
  assert.deepEqual(JSON.parse((await runCli([...args, 0])).stdout), result);
  assert.equal(await nonceOf(account), 1);
  assert.deepEqual(await readdir(dir), ['key', 'key.deploying-31337-coordinator']);
});

test("a round's request from a chain whose clock was moved on is told of, with the remedy", async (t) => {
  const { ask, start } = await setUp(t);
  await request('evm_setTime', [Math.floor(Date.now() / 1000)]);
  await ask(1);
  const fulfiller = await start();
  const { warnings } = await fulfiller.reaches('a request', (status) => status.pending_requests === 1);
  assert.deepEqual(warnings, []);
  await request('evm_increaseTime', [3 * group.periodSeconds]);
  await ask(2);
  await until('the warning', () => /evm_increaseTime.*use the block coordinator/.test(fulfiller.log()));
  assert.equal(fulfiller.status().warnings.length, 1);
});
