import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { pino } from 'pino';
import { decodeEpoch, encodeEpoch } from '../../../dist/beacon/handover/epoch-record.js';
import { createJobRunner } from '../../../dist/beacon/schemes/runner.js';
import { readMarker, writeMarker } from '../../../dist/plugin/files/handover-record.js';
import { createEpochServer } from '../../../dist/plugin/links/epoch-port.js';
import { DEFAULT_LIMITS } from '../../../dist/plugin/links/limits.js';
import { Backfill } from '../../../dist/plugin/services/handover/backfill.js';
import { followBeacons } from '../../../dist/plugin/services/handover/beacon-epochs.js';
import { sealedGroup } from '../../../dist/plugin/services/roster/newest-seal.js';
import { checkDatabase } from '../../../dist/plugin/tools/check/check.js';
import { openDatabase } from '../../../dist/storage/database.js';
import { seededRandom } from '../../support/committee.js';
import { handOver } from '../../support/lineage.js';
import { serveHttp } from '../../support/mock-beacon.js';
import { freePort, getJson, tempFolder, waitFor } from '../../support/processes.js';
import { makeSealedChain } from '../../support/sealed-chain.js';
import { createMembers } from '../handover/members.js';

const port = await freePort();
const urls = [1, 2, 3, 4].map((index) => `ws://127.0.0.1:${port}/${index}`);
const { lineage, serve } = await makeSealedChain(
  { n: 4, genesisTime: 4_000_000_000 },
  [5, 6, 7, 8].map((joiner) => ({ members: [1, 2, 3, joiner], urls })),
);
const [first] = lineage;

function ask(t, servers, epoch, groupHash = lineage[epoch].group.hash) {
  const chain = { groupHash: first.group.hash, publicKey: first.epoch.key.publicKey };
  const beacons = servers.map(({ url }) => url);
  return sealedGroup(beacons, { ...chain, installed: { epoch, groupHash } }, t.signal);
}

test("the newest seal is taken in one request, also ahead of the contract, and none below the contract's", async (t) => {
  const [stale, fresh] = [await serve(t, 2), await serve(t, 4)];
  assert.deepEqual((await ask(t, [stale, fresh], 3)).hash, lineage[4].group.hash);
  assert.deepEqual(fresh.requests, ['/epochs/latest']);
  assert.equal((await ask(t, [stale], 2)).epoch, 2);
  await assert.rejects(ask(t, [stale], 3), {
    code: 'NO_LINEAGE',
    message: /is of epoch 2, and the roster has reached 3/,
  });
  await assert.rejects(ask(t, [stale], 2, lineage[3].group.hash), /another committee for epoch 2/);
});

test("another epoch's seal, and a sealed group with a false proof, are refused", async (t) => {
  const server = await serve(t, 4);
  const { json } = lineage[4];
  server.routes['/epochs/latest'] = { ...json, seal: lineage[3].json.seal };
  await assert.rejects(ask(t, [server], 3), /seal does not verify/);
  const [one, other] = json.group.validators;
  const validators = json.group.validators.with(0, { ...one, vote_proof: other.vote_proof });
  server.routes['/epochs/latest'] = { ...json, group: { ...json.group, validators } };
  await assert.rejects(ask(t, [server], 3), /vote_proof/);
});

test('a candidate that is stuck takes its epochs from the beacons, past one that lags and one that lies', async (t) => {
  const servers = [await serve(t, 1), await serve(t, 4), await serve(t, 4)];
  servers[1].routes['/epochs/3'] = lineage[2].json;
  const [host, stopping] = [{ view: { wanted: 3, news: 'ahead' } }, new AbortController()];
  const offered = [];
  async function offer(record) {
    const { group, key } = decodeEpoch(record);
    assert.deepEqual(key.transcript, lineage[group.epoch].epoch.key.transcript);
    if (offered.push(group.epoch) === 3) stopping.abort();
    return group.epoch === host.view.wanted && host.view.wanted++;
  }
  const following = followBeacons(
    servers.map(({ url }) => url),
    { host, offer, signal: stopping.signal },
  );
  await assert.rejects(following, { name: 'AbortError' });
  assert.deepEqual(offered, [2, 3, 4]);
});

test('skipped epochs come from a port that has only the last of them, and the rest from a beacon', async (t) => {
  const database = await openDatabase(join(await tempFolder(t), 'db'), {
    role: 'follower',
    chainHash: first.group.hash,
  });
  t.after(() => database.close());
  await database.lineage.put([first.epoch, lineage[4].epoch]);
  const runner = await createJobRunner({ random: seededRandom('backfill') });
  const beacon = await serve(t, 4);
  const links = {
    fetchEpochs: async (_, from) => ({ records: from === 3 ? [encodeEpoch(lineage[3].epoch)] : [] }),
  };
  await new Promise((resolve, fail) => {
    const node = { database, links, fail, roster: { rpcUrl: '', beacons: [beacon.url] } };
    const parts = { pool: { run: async (job) => runner([job])[0] }, logger: pino({ enabled: false }) };
    const view = { current: lineage[4].epoch, sources: [{ url: 'ws://port' }] };
    const input = () => database.lineage.missing === 0 && resolve();
    new Backfill({ ...node, ...parts }, { view, machine: { progress() {} }, input }).changed();
  });
  assert.deepEqual(
    beacon.requests.filter((path) => !path.includes('from')),
    ['/epochs/2', '/epochs/1'],
  );
  assert.deepEqual(database.lineage.recordAt(1), encodeEpoch(lineage[1].epoch));
});

test('a candidate starts from a late epoch, and gets the earlier ones afterwards, but no false one', async (t) => {
  const records = lineage.map(({ epoch }) => encodeEpoch(epoch));
  // Whoever has stolen the vote keys of two past committees can certify another sharing.
  const reshared = await handOver(lineage[1], lineage[2], { seed: 1 });
  const served = records.with(2, encodeEpoch(reshared.epoch));
  let askedForFalse = 0;
  const recordAt = (epoch) => {
    if (epoch === 2) askedForFalse++;
    return served[epoch];
  };
  const answer = createEpochServer({
    ...{ chain: first.group.hash, limits: DEFAULT_LIMITS, logger: pino({ enabled: false }) },
    handlers: { epochs: { length: records.length, recordAt } },
  });
  await serveHttp(t, (request, response) => answer(request, response) || response.destroy(), port);

  const candidate = await (await (await createMembers(t)).member('candidate')).makeKeys();
  candidate.options = { roster: { checkpoints: (async function* () {})() }, api: { port: 0 } };
  await candidate.start(lineage[4].json.group);
  const { missing_epochs, public_key } = await candidate.until('the last epoch', (now) => now.epoch === 4);
  assert.deepEqual([missing_epochs, public_key], [2, lineage[4].json.group.public_key]);
  await waitFor('two tries with the false epoch', () => askedForFalse >= 3);
  assert.equal((await fetch(`${candidate.run.apiUrl}/epochs/2`)).status, 503);
  await candidate.stop();
  const record = await readMarker(candidate.dir, first.group.hash);
  await writeMarker(candidate.dir, { ...record, marker: { ...record.marker, isNew: true } });
  assert.equal((await readMarker(candidate.dir, first.group.hash)).marker.isNew, true);
  const report = await checkDatabase({ dir: candidate.dir });
  assert.deepEqual([report.ok, report.epoch], [true, 4]);
  assert.match(report.warnings.join(), /Epochs 1 to 2 are not fetched yet/);

  served[2] = records[2];
  await candidate.start();
  await candidate.until('the whole lineage', (now) => now.missing_epochs === undefined);
  for (const [epoch, { json }] of lineage.entries())
    assert.deepEqual((await getJson(`${candidate.run.apiUrl}/epochs/${epoch}`)).transcript, json.transcript);
});
