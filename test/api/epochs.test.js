import assert from 'node:assert/strict';
import { test } from 'node:test';
import { extendLineage } from '../../dist/api/client/lineage.js';
import { serveApi } from '../../dist/api/server.js';
import { chainInfoOf } from '../../dist/beacon/group/info.js';
import { epochSummary } from '../../dist/beacon/handover/lineage-json.js';
import { makeFirstEpoch } from '../support/lineage.js';
import { getJson } from '../support/processes.js';

// The routes verify nothing, so one epoch stands for all.
const { epoch: first } = await makeFirstEpoch({ n: 4, scheme: 'bls' });
const info = chainInfoOf(first.group, first.key.publicKey);

async function serve(t, length) {
  const epochs = {
    length,
    reads: 0,
    at: () => first,
    summaryAt(epoch) {
      epochs.reads++;
      return { ...epochSummary(first), epoch, group_hash: epoch.toString(16).padStart(64, '0') };
    },
  };
  const feed = { info, latest() {}, subscribe: () => () => {} };
  const source = { feed: () => feed, epochs: () => epochs };
  const { url, close } = await serveApi({ host: '127.0.0.1', port: 0, source });
  t.after(close);
  const ends = async (path) => {
    const list = await getJson(url + path);
    return [list.length, list[0]?.epoch, list.at(-1)?.epoch];
  };
  return { url, epochs, ends };
}

test('/epochs is whole up to 4,096 epochs, and beyond them no request reads more than a page', async (t) => {
  const { url, epochs, ends } = await serve(t, 4096);
  assert.deepEqual(await ends('/epochs'), [4096, 0, 4095]);
  epochs.length = 200_000;
  assert.deepEqual(await ends('/epochs'), [4097, 0, 4096]);
  epochs.reads = 0;
  await ends('/epochs');
  assert.deepEqual(await ends('/epochs/from/150000'), [256, 150_000, 150_255]);
  assert.equal(epochs.reads, 257);
  assert.deepEqual(await ends('/epochs/from/199999'), [1, 199_999, 199_999]);
  for (const past of ['200000', '18446744073709551615'])
    assert.deepEqual(await getJson(`${url}/epochs/from/${past}`), []);
  for (const bad of ['01', '-1', 'latest'])
    assert.equal((await fetch(`${url}/epochs/from/${bad}`)).status, 400);
  assert.deepEqual(await getJson(`${url}/identities`), []);
});

test('whatever has a skipped epoch in it is refused for now, and the rest is served', async (t) => {
  const { url, epochs, ends } = await serve(t, 600);
  epochs.missing = 300;
  for (const path of ['', '/from/0', '/from/300', '/1', '/300']) {
    const answer = await fetch(`${url}/epochs${path}`);
    assert.deepEqual([answer.status, (await answer.json()).error], [503, 'EPOCHS_MISSING'], path);
  }
  for (const path of ['0', '301', 'latest']) assert.ok((await getJson(`${url}/epochs/${path}`)).group);
  assert.deepEqual(await ends('/epochs/from/301'), [256, 301, 556]);
  epochs.missing = 0;
  assert.deepEqual(await ends('/epochs'), [600, 0, 599]);
});

test('the client goes on through the pages, to the newest epoch', async (t) => {
  const { url } = await serve(t, 100_300);
  const sink = { length: 100_000, at: () => first, push: () => sink.length++ };
  await extendLineage(url, info, { timeoutMs: 60_000, maxBytes: 1 << 22 }, sink, () => first);
  assert.equal(sink.length, 100_300);
});
