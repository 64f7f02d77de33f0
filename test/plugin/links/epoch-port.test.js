import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { test } from 'node:test';
import { fetchChainIds } from '../../../dist/plugin/links/chains-port.js';
import { fetchEpochs, NO_EPOCHS } from '../../../dist/plugin/links/epoch-port.js';
import { serveHttp } from '../../support/mock-beacon.js';
import { CHAIN, newKey, openHost } from './hosts.js';

const lineageOf = (length, bytes) => ({
  length,
  reads: 0,
  recordAt(epoch) {
    this.reads++;
    return epoch < length ? new Uint8Array(bytes).fill(epoch) : undefined;
  },
});
const firstBytes = ({ records }) => records.map(([first]) => first);

test('any caller gets epochs of this chain, in batches of bounded count and size', async (t) => {
  const [small, large] = await Promise.all(
    [10, 600_000].map((bytes) => openHost(t, [newKey()], { epochs: lineageOf(70, bytes) })),
  );
  const get = ({ url }, from, chain = CHAIN) => fetchEpochs(url, chain, from, t.signal);
  assert.deepEqual(await get(small, NO_EPOCHS), { count: 70, records: [] });
  assert.equal((await get(small, 0)).records.length, 64);
  assert.deepEqual(firstBytes(await get(small, 67)), [67, 68, 69]);
  assert.deepEqual(firstBytes(await get(large, 5)), [5, 6]);
  assert.equal(await get(small, 0, randomBytes(32)), undefined);
  assert.equal(await get(await openHost(t, [newKey()]), 0), undefined);
});

test('past the budget, callers learn only how many there are', async (t) => {
  const limits = { epochBytesOut: { burst: 100, perSecond: 0.001 } };
  const { url } = await openHost(t, [newKey()], { epochs: lineageOf(3, 50), limits });
  assert.deepEqual(firstBytes(await fetchEpochs(url, CHAIN, 0, t.signal)), [0, 1, 2]);
  assert.deepEqual(await fetchEpochs(url, CHAIN, 0, t.signal), { count: 3, records: [] });
});

test('a connection gets one answer, however many requests it sends', async (t) => {
  const epochs = lineageOf(1, 10);
  const { links } = await openHost(t, [newKey()], { epochs });
  const socket = connect(links.port, '127.0.0.1');
  socket.write(`GET / HTTP/1.1\r\nHost: x\r\nadkg-epochs: ${CHAIN.toString('hex')} 0\r\n\r\n`.repeat(50));
  await once(socket.resume(), 'close');
  assert.equal(epochs.reads, 2);
});

test('an answer that switches protocols ends the request', async (t) => {
  const switching = (_, response) => response.writeHead(101, { connection: 'upgrade', upgrade: 'x' }).end();
  const url = (await serveHttp(t, switching)).url.replace('http', 'ws');
  assert.equal(await fetchEpochs(url, CHAIN, 0, t.signal), undefined);
  assert.equal(await fetchChainIds(url, CHAIN), undefined);
});

test('an answer that is malformed, cut short or too large counts as none', async (t) => {
  const answers = [
    (response) => response.writeHead(200).end(Buffer.of(0)),
    (response) => response.writeHead(200, { 'adkg-epochs': '-1' }).end(Buffer.of(0)),
    (response) => response.writeHead(302, { 'adkg-epochs': 1, location: '/' }).end(Buffer.of(0)),
    (response) => response.writeHead(200, { 'adkg-epochs': 1 }).end(Buffer.of(1, 0, 0, 0, 9)),
    (response) =>
      response
        .writeHead(200, { 'adkg-epochs': 1 })
        .end(Buffer.concat([Buffer.of(1, 1, 0, 0, 0), Buffer.alloc(2 ** 24)])),
    (response) => response.writeHead(200, { 'adkg-epochs': 1 }).write(Buffer.of(1), () => response.destroy()),
  ];
  const server = createServer((_, response) => answers.shift()(response));
  t.after(() => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  while (answers.length > 0)
    assert.equal(await fetchEpochs(`ws://127.0.0.1:${server.address().port}`, CHAIN, 0, t.signal), undefined);
});
