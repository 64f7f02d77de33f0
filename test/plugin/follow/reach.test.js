// Every address that is dialled here, or would be without the guard, is that of the test's own server.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fetchJson } from '../../../dist/api/client/http.js';
import { zoneOf } from '../../../dist/plugin/links/guard.js';
import { Reach } from '../../../dist/plugin/node/reach.js';
import { flood, hang, serveHttp } from '../../support/mock-beacon.js';

const PUBLIC_SOURCE = 'https://beacon.example.org';
const LOOPBACK = [{ address: '127.0.0.1', family: 4 }];

async function setUp(t, given, answers = () => LOOPBACK) {
  const [requests, lookups] = [[], []];
  const routes = {
    '/moved': (response) => response.writeHead(302, { location: `${server.url}/elsewhere` }).end(),
    '/switch': (response) => response.writeHead(101, { connection: 'upgrade', upgrade: 'x' }).end(),
    '/odd': (response) => response.writeHead(999).end(),
    '/missing': (response) => response.writeHead(404).end(),
    '/flood': flood,
    '/hang': hang,
  };
  const server = await serveHttp(t, ({ url }, response) => {
    requests.push(url);
    if (routes[url]) routes[url](response);
    else response.setHeader('connection', 'close').end('7');
  });
  const reach = new Reach(given, async (host) => answers(lookups.push(host)));
  t.after(() => reach.close());
  const get = (host, path = '/', timeoutMs = 30_000) =>
    fetchJson(`${host}:${new URL(server.url).port}${path}`, {
      timeoutMs,
      maxBytes: 1024,
      transport: reach.transport,
    });
  return { get, requests, lookups };
}

test('addresses fall into zones, and special ones into none', () => {
  const zones = [
    ['public', '1.2.3.4 172.32.0.1 2606:4700::1 ::ffff:1.2.3.4'],
    ['private', '10.0.0.1 172.16.0.1 192.168.1.1 100.64.0.1 fd12::1 ::ffff:10.0.0.1 ::ffff:a00:1'],
    ['loopback', '127.0.0.1 127.9.9.9 ::1 ::ffff:7f00:1'],
    [undefined, '0.0.0.0 :: 169.254.1.1 ::ffff:169.254.1.1 fe80::1 fe80::1%1 fec0::1 224.0.0.1 ff02::1'],
    [undefined, '255.255.255.255 240.0.0.1 192.0.0.1 198.18.0.1 ::7f00:1 ::127.0.0.1 64:ff9b::7f00:1'],
    [undefined, '2002:7f00:1:: 2001::1 4000::1 168.63.129.16 100.100.100.200 fd00:ec2:0::254 0x7f.1 name'],
  ];
  for (const [zone, addresses] of zones)
    for (const address of addresses.split(' ')) assert.equal(zoneOf(address), zone, address);
});

test("a zone is open only if all of the operator's sources are outside the public one", () => {
  const admitted = (...given) =>
    ['1.2.3.4', '10.0.0.1', '127.0.0.1', '169.254.1.1']
      .map((host) => Number(new Reach(given).admits(`http://${host}`)))
      .join('');
  assert.equal(admitted(PUBLIC_SOURCE), '1000');
  assert.equal(admitted(PUBLIC_SOURCE, 'http://127.0.0.1', 'http://10.0.0.2'), '1000');
  assert.equal(admitted('http://localhost.example.org'), '1000');
  assert.equal(admitted('http://169.254.1.1'), '1000');
  assert.equal(admitted('http://localhost', 'http://[::1]'), '1010');
  assert.equal(admitted('http://10.0.0.2', 'http://validator-1', 'http://a.svc.cluster.local'), '1100');
});

test('with a public source, no spelling and no name leads to loopback', async (t) => {
  const { get, requests } = await setUp(t, [PUBLIC_SOURCE]);
  for (const host of ['127.0.0.1', '2130706433', '0x7f.1', '0177.0.0.1', '[::ffff:127.0.0.1]', 'member.test'])
    for (const scheme of ['http', 'https'])
      await assert.rejects(get(`${scheme}://${host}`), { code: 'FORBIDDEN_ADDRESS' }, host);
  assert.deepEqual(requests, []);
});

test('each connection goes to the one answer that was checked for it', async (t) => {
  const { get, requests, lookups } = await setUp(t, ['http://127.0.0.1'], (count) =>
    count === 1 ? LOOPBACK : [],
  );
  assert.equal(await get('http://member.test'), 7);
  await assert.rejects(get('http://member.test'), { code: 'FORBIDDEN_ADDRESS' });
  assert.deepEqual([lookups.length, requests.length], [2, 1]);
});

test('a redirect is not followed, and an odd or endless answer is an error', async (t) => {
  const { get, requests } = await setUp(t, ['http://127.0.0.1']);
  const codes = {
    moved: 'REDIRECTED',
    switch: 'UNREACHABLE',
    odd: 'UNREACHABLE',
    missing: 'HTTP_ERROR',
    flood: 'ANSWER_TOO_LARGE',
  };
  for (const [path, code] of Object.entries(codes))
    await assert.rejects(get('http://member.test', `/${path}`), { code }, path);
  await assert.rejects(get('http://member.test', '/hang', 50), { code: 'TIMEOUT' });
  assert.ok(!requests.includes('/elsewhere'));
});
