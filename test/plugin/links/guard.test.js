// Every address that is dialled here, or would be without the guard, is that of the test's own server.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fetchChainIds } from '../../../dist/plugin/links/chains-port.js';
import { Guard } from '../../../dist/plugin/links/guard.js';
import { knock } from '../../../dist/plugin/tools/preflight/knock.js';
import { countConnections } from '../../support/counter.js';
import { CHAIN, contact, newKey, openHost } from './hosts.js';

const LOOPBACK = [{ address: '127.0.0.1', family: 4 }];
const FORBIDDEN = /its address is not public.*--private-peers/;
const guardOf = (options) =>
  new Guard({ opening: () => false, remedy: 'Mend it.', resolve: async () => LOOPBACK, ...options });

test('no link, fetch or knock reaches a closed address, by any spelling or name', async (t) => {
  const [server, own, guard] = [await countConnections(t), newKey(), guardOf()];
  const host = await openHost(t, [own], { guard });
  for (const name of ['127.0.0.1', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]', 'localhost']) {
    for (const scheme of ['ws', 'WSS']) {
      const [url, peer] = [`${scheme}://${name}:${server.port}`, newKey()];
      host.setContacts(own, [contact(peer, { url })]);
      await host.down(own, peer, FORBIDDEN);
      assert.equal(await host.links.fetchEpochs(url, 0, t.signal), undefined);
      assert.equal(await fetchChainIds(url, CHAIN, guard), undefined);
      assert.match((await knock(url, t.signal, guard)).text, FORBIDDEN);
    }
  }
  assert.equal(server.count, 0);
});

test("the operator's own URL is dialled, and no other port or path of its host", async (t) => {
  const [server, own, peer, stranger] = [await countConnections(t), newKey(), newKey(), newKey()];
  const other = await openHost(t, [peer]);
  other.setContacts(peer, [contact(own)]);
  const url = `ws://localhost:${other.links.port}`;
  const host = await openHost(t, [own], { guard: guardOf({ trusted: [url] }) });
  for (const near of [`ws://localhost:${server.port}`, `${url}/admin`]) {
    host.setContacts(own, [contact(peer, { url })]);
    host.setContacts(own, [contact(peer, { url }), contact(stranger, { url: near })]);
    await Promise.all([host.linked(own, peer), host.down(own, stranger, FORBIDDEN)]);
  }
  assert.equal(server.count, 0);
});

test('a peer that is not dialled can still call', async (t) => {
  const [own, peer] = [newKey(), newKey()];
  const [host, other] = [await openHost(t, [own], { guard: guardOf() }), await openHost(t, [peer])];
  host.setContacts(own, [contact(peer, other)]);
  await host.down(own, peer, FORBIDDEN);
  other.setContacts(peer, [contact(own, host)]);
  await host.linked(own, peer);
});

test('each fetch goes to the answer that was checked for it, and a refusal shows without a route', async (t) => {
  const [server, own, member] = [await countConnections(t), newKey(), newKey()];
  const url = `ws://localhost:${server.port}`;
  const answers = [[], [], LOOPBACK];
  const guard = guardOf({ opening: () => true, resolve: async () => answers.shift() });
  const host = await openHost(t, [], { guard, urlOf: (id) => (id === member.id ? url : undefined) });
  const outcomes = [];
  while (answers.length > 0) {
    await host.links.fetchEpochs(url, 0, t.signal);
    outcomes.push(`${server.count} ${FORBIDDEN.test(host.status(own, member).error)}`);
    assert.match(host.status(own, newKey()).error, /in no committee/);
  }
  assert.deepEqual(outcomes, ['0 true', '0 true', '1 false']);
  assert.match(host.logs.join('\n'), /^cannot ask a peer for epochs: .* at localhost .* Mend it\.$/);
});
