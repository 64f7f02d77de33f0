import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { fetchEpochs } from '../../../dist/plugin/links/epoch-port.js';
import { CatchUp } from '../../../dist/plugin/services/handover/catch-up.js';

test("a sweep of many peer ports puts no warning of Node's into the log", async (t) => {
  const server = createServer((_, response) => response.writeHead(404).end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.after(() => server.close());
  const emitWarning = t.mock.method(process, 'emitWarning', () => {});
  const url = `ws://127.0.0.1:${server.address().port}`;
  const sources = Array.from({ length: 40 }, (_, id) => ({ id, name: `${id}`, url }));
  let catchUp;
  await new Promise((input, fail) => {
    const current = { group: { epoch: 0, validators: sources } };
    const links = { fetchEpochs: (url, from, signal) => fetchEpochs(url, new Uint8Array(32), from, signal) };
    const node = { links, database: { lineage: [] }, fail };
    catchUp = new CatchUp(node, { view: { isBehind: true, sources, current }, input });
    catchUp.start();
  });
  await catchUp.stop();
  assert.equal(emitWarning.mock.callCount(), 0);
});
