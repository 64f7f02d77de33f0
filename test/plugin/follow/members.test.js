// Those who follow a chain's committees by their seals: the client, a follower and a fulfiller. They share one chain.
import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { pino } from 'pino';
import { createClient } from '../../../dist/api/client/index.js';
import { sealMessage } from '../../../dist/beacon/attestations/seal.js';
import { parseHex, toHex } from '../../../dist/beacon/base/bytes.js';
import { sealClaimOfEpoch } from '../../../dist/beacon/handover/sealed-epoch.js';
import { startFollower } from '../../../dist/plugin/follower/follower.js';
import { TIMING } from '../../../dist/plugin/fulfiller/limits.js';
import { runFulfiller } from '../../../dist/plugin/fulfiller/run.js';
import { Signatures } from '../../../dist/plugin/fulfiller/signatures.js';
import { MemberApis } from '../../../dist/plugin/node/member-apis.js';
import { Seals } from '../../../dist/plugin/services/attestations/seals.js';
import { checkDatabase } from '../../../dist/plugin/tools/check/check.js';
import { openDatabase } from '../../../dist/storage/database.js';
import { flipBit } from '../../support/database.js';
import { edited } from '../../support/formats.js';
import { hang, serveHttp } from '../../support/mock-beacon.js';
import { getJson, tempFolder, waitFor } from '../../support/processes.js';
import { makeSealedChain } from '../../support/sealed-chain.js';

const { lineage, chainHash, serve } = await makeSealedChain(
  { n: 4, periodSeconds: 1, genesisTime: Math.floor(Date.now() / 1000) },
  [{ members: [5, 6, 7, 8] }, { members: [1, 2, 3, 9] }],
);
const seals = lineage.map(({ json }) => json.seal);
const logger = pino({ level: 'silent' });
const until = (what, condition) => waitFor(what, condition, { timeoutMs: 40_000, intervalMs: 50 });
const unsealed = (epoch) => ({ ...lineage[epoch].json, seal: undefined });
const savedPath = (dir) => join(dir, `members-${chainHash}.json`);
const saves = (dir, epoch, servers) =>
  until('the saved URLs', async () => {
    const urls = servers.map(({ url }) => url).sort();
    assert.deepEqual(JSON.parse(await readFile(savedPath(dir), 'utf8')), { version: 1, epoch, urls });
    return true;
  });

async function follow(t, dir, servers, more) {
  const urls = servers.map(({ url }) => url);
  const api = { host: '127.0.0.1', port: 0 };
  const follower = await startFollower({
    urls,
    chainHash,
    dir,
    logger,
    api,
    onError: assert.ifError,
    ...more,
  });
  t.after(follower.stop);
  return follower;
}

test('a validator holds a seal true only for an epoch on its disk that leads to its committee', async () => {
  const messages = lineage.map(({ epoch }) => sealMessage(sealClaimOfEpoch(epoch)));
  const verdicts = (stored, committee, asked = messages) => {
    const database = { lineage: { at: (number) => stored[number]?.epoch, sealAt: () => Uint8Array.of(1) } };
    const rule = new Seals({ database, epochs: { sealed() {} } });
    rule.follow({ committee });
    return Promise.all(asked.map((message) => rule.judge(message))).then(String);
  };
  assert.equal(await verdicts(lineage, lineage[1].group), 'true,true,early');
  assert.equal(await verdicts(lineage.slice(0, 2), lineage[2].group), 'early,early,early');
  const swapped = [lineage[0], lineage[0], lineage[2]];
  assert.equal(await verdicts(swapped, lineage[2].group), 'untrue,untrue,true');
  const bent = [4, 36, 68].map((place) => messages[1].with(place, messages[1][place] ^ 1));
  assert.equal(
    await verdicts(lineage, lineage[1].group, [...bent, new Uint8Array()]),
    'untrue,untrue,untrue,untrue',
  );
});

test('the client takes the highest sealed committee, in two requests to each server', async (t) => {
  const [stale, fresh, silent] = [await serve(t, 0), await serve(t, 2), await serve(t, 0)];
  silent.routes['/epochs/latest'] = hang;
  const client = createClient({ urls: [stale.url, fresh.url], chainHash });
  const { epoch, group, seats, seal } = await client.committee();
  assert.deepEqual(
    [epoch, group.hash, seats, toHex(seal)],
    [2, lineage[2].group.hash, [1, 1, 1, 1], seals[2]],
  );
  assert.deepEqual(fresh.requests, ['/info', '/epochs/latest']);
  await fresh.close();
  assert.equal((await client.committee()).epoch, 2);
  assert.equal(
    (await createClient({ urls: [silent.url, stale.url], chainHash, timeoutMs: 1500 }).committee()).epoch,
    0,
  );
});

test('the client refuses a false seal, and takes the committee before one that has none yet', async (t) => {
  const server = await serve(t, 1);
  const committeeOf = (latest) => {
    server.routes['/epochs/latest'] = latest;
    return createClient({ urls: [server.url], chainHash }).committee();
  };
  assert.equal((await committeeOf(unsealed(1))).epoch, 0);
  await assert.rejects(committeeOf(unsealed(0)), { code: 'NO_SEAL' });
  await assert.rejects(committeeOf({ ...lineage[2].json, seal: seals[1] }), { code: 'INVALID_SEAL' });
  await assert.rejects(committeeOf({ ...lineage[1].json, seal: 'ab' }), { code: 'INVALID_EPOCH' });
  const usurped = edited(lineage[1].json, ({ group }) => {
    group.validators[0] = lineage[2].json.group.validators[0];
  });
  await assert.rejects(committeeOf(usurped), { code: 'INVALID_EPOCH' });
});

test('a follower serves only true seals, also late ones, and check repairs them', async (t) => {
  const [dir, server] = [await tempFolder(t), await serve(t, 1, [[], [(await serve(t, 1)).url]])];
  const seeded = await openDatabase(join(dir, 'db'), { role: 'follower', chainHash: parseHex(chainHash) });
  await seeded.lineage.put([lineage[0].epoch]).finally(seeded.close);
  server.routes['/epochs/1'] = { ...lineage[1].json, seal: seals[0] };
  const misled = await follow(t, dir, [server], { fixedSources: true });
  await until('a warning', () => /false seal of epoch 1/.test(misled.source.status().warnings));
  const answer = async ({ url }, path) => {
    const response = await fetch(url + path);
    const { seal, error } = await response.json();
    return [seal ?? error, response.headers.get('cache-control')];
  };
  assert.deepEqual(await answer(misled, '/epochs/1'), [undefined, 'public, max-age=1']);
  assert.deepEqual(await answer(misled, '/seals/1'), ['NO_SEAL', 'no-store']);
  await misled.stop();

  server.routes = {};
  const follower = await follow(t, dir, [server], { fixedSources: true });
  await until('the seal', () => getJson(`${follower.url}/seals/0`));
  assert.deepEqual(await answer(follower, '/epochs/1'), [seals[1], 'public, max-age=60']);
  assert.deepEqual(await answer(follower, '/epochs/latest'), [seals[1], 'public, max-age=5']);
  await follower.stop();
  await assert.rejects(readFile(savedPath(dir)), { code: 'ENOENT' });

  const check = async (repair) => {
    const { ok, epoch, damage } = await checkDatabase({ dir, repair });
    return `${ok} ${epoch} ${damage.map(({ part, message }) => `${part}: ${message}`)}`;
  };
  assert.equal(await check(), 'true 1 ');
  await flipBit(join(dir, 'db/lineage'), '!seals!\0\0\0\0');
  const database = await openDatabase(join(dir, 'db'));
  await database.lineage.putSeal(1, parseHex(seals[0]));
  await database.close();
  assert.match(await check(), /^false 1 seal: Epoch 0: .*checksum.*seal: Epoch 1: its seal does not verify/);
  await check(true);
  assert.equal(await check(), 'true 1 ');
});

test('a follower outlives its sources, also over a restart, and drops those of leavers', async (t) => {
  const [dir, apis] = [await tempFolder(t), []];
  const [given, second, third] = [await serve(t, 1, apis), await serve(t, 1, apis), await serve(t, 2, apis)];
  apis.push([given.url], [second.url], [undefined, `${third.url}/`]);
  const follows = ({ source }) => {
    const { expected } = source.status().rounds;
    return until('a new round', () => source.feed().get(expected + 1));
  };
  const follower = await follow(t, dir, [given]);
  await saves(dir, 1, [second]);
  const block = `/blocks/1/0x${'33'.repeat(32)}?confirmations=1`;
  given.routes[block] = 425;
  assert.deepEqual(
    [(await fetch(follower.url + block)).status, second.requests.includes(block)],
    [425, false],
  );
  await given.close();
  await follows(follower);
  await follower.stop();

  second.epoch = 2;
  const restarted = await follow(t, dir, [given]);
  await saves(dir, 2, [third]);
  await follows(restarted);
  second.requests.length = 0;
  await follows(restarted);
  assert.deepEqual(second.requests, []);
  assert.equal((await getJson(`${restarted.url}/epochs/latest`)).seal, seals[2]);
  assert.deepEqual([second.unguarded, third.unguarded, given.unguarded > 0], [0, 0, true]);
});

test('a fulfiller learns the members from the seal, and asks them once its own sources fail', async (t) => {
  const [dir, apis] = [await tempFolder(t), []];
  const [given, second, third] = [await serve(t, 1, apis), await serve(t, 1, apis), await serve(t, 2, apis)];
  apis.push([], [second.url], [third.url]);
  const node = await serveHttp(t, (_, response) => response.writeHead(500).end());
  const options = {
    urls: [given.url],
    chainHash,
    dir,
    rpcUrl: node.url,
    coordinator: `0x${'11'.repeat(20)}`,
    privateKey: `0x${'22'.repeat(32)}`,
  };
  const fulfiller = await runFulfiller(options, { ...TIMING, committeePollMs: 200 });
  t.after(fulfiller.stop);
  await saves(dir, 1, [second]);
  second.epoch = 2;
  await saves(dir, 2, [third]);
  await fulfiller.stop();

  const members = new MemberApis({ given: [given.url], chainHash, dir, logger });
  await members.load();
  const signatures = new Signatures(options, new AbortController().signal);
  signatures.clients.useMembers({ urls: [...members.urls, node.url], transportOf: members.transportOf });
  await signatures.ofRound(1);
  assert.ok(!third.requests.includes('/public/1'));
  await given.close();
  assert.match(await signatures.ofRound(2), /^0x[0-9a-f]{256}$/);
  const block = { chainId: 1, hash: `0x${'33'.repeat(32)}`, confirmations: 1 };
  await assert.rejects(signatures.ofBlock(block), { code: 'UNKNOWN_BLOCK' });
  assert.deepEqual([second.unguarded, third.unguarded], [0, 0]);
});

test("most sources' word counts for a member's URL, and what was saved is checked again", async (t) => {
  const [dir, honest] = [await tempFolder(t), await serve(t, 0)];
  const [real, planted] = [`${honest.url}/real`, `${honest.url}/planted`];
  const [liar, other] = [await serve(t, 0, [[planted, planted]]), await serve(t, 0, [[real]])];
  honest.apis = [[real]];
  const open = (given) => new MemberApis({ given, chainHash, dir, logger });
  const members = open([liar.url, honest.url, other.url]);
  const { group } = lineage[0];
  members.see({ ...group, validators: group.validators.map((one) => ({ ...one, apiUrl: planted })) });
  const stopping = new AbortController();
  const following = members.follow(() => {}, stopping.signal).catch(() => {});
  await saves(dir, 0, [{ url: real }]).finally(() => stopping.abort());
  await following;

  const exposed = open(['https://beacon.example.org']);
  await exposed.load();
  assert.deepEqual(exposed.urls, []);
  await writeFile(savedPath(dir), '{');
  await exposed.load();
  await writeFile(savedPath(dir), '{"version":2}');
  await assert.rejects(exposed.load(), { code: 'NEWER_FORMAT' });
});

test("a URL that changes or goes within an epoch is taken up, and members' stale word is not passed on", async (t) => {
  const [given, stale, moved] = [await serve(t, 0), await serve(t, 0), await serve(t, 0)];
  const before = [stale.url, `${stale.url}/${chainHash}`];
  given.apis = [before];
  stale.apis = [before];
  const members = new MemberApis({ given: [given.url], chainHash, logger, refreshMs: 0 });
  members.see(lineage[0].group);
  const stopping = new AbortController();
  t.after(() => stopping.abort());
  let told;
  const tell = async (_, listing) => {
    told = listing;
  };
  members.follow(() => {}, stopping.signal, tell).catch(() => {});
  await until('both', () => members.urls.length === 2);
  given.apis = [[moved.url]];
  await until('the word of the given source', () => told[0] === moved.url);
  assert.deepEqual([told[1], members.urls], [undefined, before]);
  stale.apis = moved.apis = given.apis;
  await until('the new URL alone', () => String(members.urls) === moved.url);
});

test("a follower serves the members' present API URLs, even with fixed sources", async (t) => {
  const [dir, server] = [await tempFolder(t), await serve(t, 0)];
  const validators = lineage[0].group.validators.map((one) => ({ ...one, apiUrl: `${server.url}/old` }));
  const seeded = await openDatabase(join(dir, 'db'), { role: 'follower', chainHash: parseHex(chainHash) });
  const epoch = { ...lineage[0].epoch, group: { ...lineage[0].group, validators } };
  await seeded.lineage.put([epoch]).finally(seeded.close);
  server.apis = [[`${server.url}/new`]];
  const follower = await follow(t, dir, [server], { fixedSources: true });
  const served = async () =>
    (await getJson(`${follower.url}/epochs/latest`)).group.validators.map((one) => one.api_url ?? '-');
  await until('the new list', async () => String(await served()) === `${server.url}/new,-,-,-`);
  await follower.stop();
  assert.ok(!server.requests.some((path) => /^\/(old|new)/.test(path)));
  assert.equal((await checkDatabase({ dir })).ok, true);
});

test('of a large committee, eight members are used', async (t) => {
  const server = await serve(t, 0);
  const members = new MemberApis({ given: [server.url], chainHash, logger });
  const validators = Array.from({ length: 255 }, (_, place) => ({ apiUrl: `${server.url}/${place}` }));
  members.see({ ...lineage[0].group, validators });
  const stopping = new AbortController();
  await assert.rejects(
    members.follow(() => stopping.abort(), stopping.signal),
    { name: 'AbortError' },
  );
  assert.equal(members.urls.length, 8);
});
