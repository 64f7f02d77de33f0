// Addresses off loopback are only judged here. No socket is given one.
import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { identityToJson } from '../../../dist/beacon/group/identity.js';
import { rosterGroupPath, writeRosterRecord } from '../../../dist/plugin/files/roster-record.js';
import { peerGuardOf } from '../../../dist/plugin/node/peer-guard.js';
import { preflight } from '../../../dist/plugin/tools/preflight/preflight.js';
import { countConnections } from '../../support/counter.js';
import { tempFolder, waitFor } from '../../support/processes.js';
import { checkpointOf, party, ROSTER, registered } from '../../support/roster.js';
import { PASSWORD } from '../handover/members.js';
import { createParties } from './parties.js';

const IDENTITY = identityToJson(party('own').identity);
const ADDRESSES = { public: '1.2.3.4', ten: '10.0.0.9', home: '192.168.0.9', loopback: '127.0.0.9' };
const ALL = { ...ADDRESSES, linkLocal: '169.254.1.1', six: '[fd12::1]' };
const wsOf = (host) => `ws://${host}:7000`;

async function guardIn(dir, own, hosts, { isDecided = false, stored, succession, ...options } = {}) {
  await writeFile(join(dir, 'identity.json'), JSON.stringify({ ...IDENTITY, url: wsOf(own) }));
  const file = { succession, validators: hosts.map((host) => ({ url: wsOf(host) })) };
  const resolve = async () => [{ address: ADDRESSES.ten, family: 4 }];
  return peerGuardOf({ dir, roster: {}, ...options }, { file, isDecided }, stored, resolve);
}

const openTo = (guard) =>
  Object.keys(ALL)
    .filter((name) => guard.admits(wsOf(ALL[name])))
    .join(' ');
const fetchedFrom = (...beacons) => ({ isDecided: true, roster: { rpcUrl: '', beacons } });
const lookUp = (guard, host) =>
  new Promise((resolve) =>
    guard.socketOptions(wsOf(host)).lookup(host, {}, (error, address) => resolve(error?.code ?? address)),
  );

test('a zone is open only to a validator whose own URL, group and beacons are all not public', async (t) => {
  const dir = await tempFolder(t);
  const cases = [
    ['public loopback', '127.0.0.1', ['localhost', '127.0.0.1']],
    ['public ten home six', 'validator-1', ['validator-3', '10.1.1.1']],
    ['public', 'a.example.org', ['validator-3']],
    ['public', '10.1.1.1', ['10.1.1.2', 'b.example.org']],
    ['public ten home six', 'validator-7', ['localhost'], fetchedFrom('http://localhost')],
    ['public', 'validator-7', ['validator-3'], fetchedFrom('https://beacon.example.org')],
    ['public', 'localhost', ['b.example.org'], fetchedFrom('http://localhost')],
    ['public', 'a.example.org', Object.values(ALL), fetchedFrom('http://localhost')],
    ['public', 'localhost', ['localhost'], { privatePeers: 'none' }],
    ['public ten six', 'a.example.org', [], { privatePeers: '10.0.0.0/24, fd12::1' }],
    ['public ten home loopback', 'a.example.org', [], { privatePeers: '0.0.0.0/0' }],
  ];
  for (const [open, ...rest] of cases)
    assert.equal(openTo(await guardIn(dir, ...rest)), open, JSON.stringify(rest));
  for (const privatePeers of ['', '10/8', '10.0.0.0/33', 'none,10.0.0.1', 'a.example.org', ['10.0.0.1']])
    await assert.rejects(guardIn(dir, 'localhost', [], { privatePeers }), { code: 'BAD_OPTION' });
});

test("a name that resolves privately passes in the operator's file, or with the option", async (t) => {
  const dir = await tempFolder(t);
  await writeFile(rosterGroupPath(dir), '');
  const found = async (options) => {
    const guard = await guardIn(dir, 'a.example.org', ['b.example.org'], options);
    return `${await lookUp(guard, 'b.example.org')} ${await lookUp(guard, 'c.example.org')}`;
  };
  assert.equal(await found(), '10.0.0.9 FORBIDDEN_ADDRESS');
  for (const fetched of [
    { isDecided: true },
    { succession: { roster: ROSTER } },
    { roster: undefined, group: `${dir}/./roster-group.json` },
  ])
    assert.equal(await found(fetched), 'FORBIDDEN_ADDRESS FORBIDDEN_ADDRESS');
  assert.equal(await found({ isDecided: true, privatePeers: '10.0.0.0/8' }), '10.0.0.9 10.0.0.9');
});

test("nothing is guarded until a roster has had a say in the folder's URLs", async (t) => {
  const dir = await tempFolder(t);
  const without = (stored) =>
    guardIn(dir, 'a.example.org', [], { roster: undefined, group: 'g.json', stored });
  assert.equal(await without({ succession: {} }), undefined);
  const roster = { ...ROSTER, checkpoint: 1, operators: [ROSTER.address] };
  assert.equal(openTo(await without({ succession: { roster } })), 'public');
  await writeRosterRecord(dir, { roster: ROSTER });
  assert.equal(openTo(await without()), 'public');
});

test("a validator asks a staker's port for epochs only if its address is open, and so does preflight", async (t) => {
  const server = await countConnections(t);
  const { parties, group } = await createParties(t, ['a', 'b', 'c', 'd', 'e']);
  const [founder, candidate] = [parties[0], parties[4]];
  const staker = party('staker', { url: `ws://127.0.0.1:${server.port}/staker` });
  async function* checkpoints() {
    yield checkpointOf([{ operator: staker.operator, stake: 1n, identity: registered(staker) }]);
  }
  const validators = group.validators.map((member, place) =>
    place === 1 ? { ...member, url: `ws://127.0.0.1:${server.port}/member` } : member,
  );
  for (const { dir } of [founder, candidate])
    await writeFile(rosterGroupPath(dir), JSON.stringify({ ...group, validators }));

  candidate.options = { roster: { checkpoints: checkpoints() }, privatePeers: 'none' };
  await candidate.start(rosterGroupPath(candidate.dir));
  await candidate.until('the reason', ({ peers }) => /--private-peers/.test(peers[1].error));
  await candidate.stop();
  const { members } = await preflight({
    ...{ dir: founder.dir, password: PASSWORD, group: rosterGroupPath(founder.dir), privatePeers: 'none' },
    ...{ api: { host: '127.0.0.1', port: 0 }, waitMs: 0, signal: t.signal },
  });
  assert.deepEqual([members[1].findings[0].code, server.count], ['forbidden-address', 0]);

  candidate.options = { roster: { checkpoints: checkpoints() } };
  await candidate.start(group);
  await waitFor('a call on loopback', () => server.count > 0);
});
