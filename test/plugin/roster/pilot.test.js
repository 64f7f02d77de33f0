// The pilot and the contract's feed, one look at a time. The test plays the hand-over and the contract's reader.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sha256 } from '@noble/hashes/sha2.js';
import { toHex, utf8 } from '../../../dist/beacon/base/bytes.js';
import { decodeRegistration } from '../../../dist/beacon/roster/identity.js';
import { readBinding, writeBinding } from '../../../dist/plugin/files/roster-record.js';
import { SecretLine } from '../../../dist/plugin/files/secret-line.js';
import { ContractFeed } from '../../../dist/plugin/services/roster/contract.js';
import { Pilot } from '../../../dist/plugin/services/roster/pilot.js';
import { tempFolder } from '../../support/processes.js';
import { checkpointOf, party, ROSTER } from '../../support/roster.js';

const { operator, identity } = party('a');
const line = new SecretLine(sha256(utf8('a')));
const [key, next] = [0, 1].map((step) => ({ line, step, id: toHex(line.keysAt(step).linkKey) }));

function validator(url = identity.url, dir) {
  const node = {
    ...{ address: { name: 'a', url }, blocks: {}, given: { folder: { dir } } },
    ...{ epochs: { on() {} }, logger: { info() {} }, announce() {} },
  };
  const { signal } = new AbortController();
  const pilot = new Pilot(node, undefined, ROSTER, signal);
  // Nothing dials it.
  const options = { ...ROSTER, rpcUrl: 'http://node.invalid', privateKey: '11'.repeat(32) };
  return { pilot, feed: new ContractFeed(node, options, pilot, signal) };
}

/** Gives the URL of the next identity, once our keys are due and the roster is known to have `registered`. */
async function nextUrl(pilot, registered) {
  pilot.machine.setOperator(operator);
  await pilot.prepareRotation({ keysAfter: async () => next }, { rotate: { key, identity: registered } });
  return pilot.rotation && decodeRegistration(pilot.rotation.identity).identity.url;
}

test('a rotation that was signed before the roster was read does not undo a registered URL', async () => {
  const { pilot, feed } = validator();
  const latest = { ...identity, url: 'ws://moved.example.org:7000' };
  assert.equal(await nextUrl(pilot, undefined), identity.url);
  feed.registration.now = { operator, nonce: 2, latest };
  assert.equal(feed.rotate(), undefined);
  assert.equal(await nextUrl(pilot, latest), latest.url);
  assert.equal(feed.rotate().name, 'rotate 2');
});

test('an identity file whose URL no roster takes does not stop a validator whose keys are due', async () => {
  const { pilot } = validator('ws://xn--bcher-kva.example:7000');
  assert.deepEqual(
    [await nextUrl(pilot, undefined), await nextUrl(pilot, identity)],
    [undefined, identity.url],
  );
});

test('a `register` that comes while old keys are being given up is seen before they are released', async (t) => {
  const dir = await tempFolder(t);
  const { pilot } = validator(undefined, dir);
  const voteKey = toHex(identity.voteKey);
  const seen = [];
  pilot.machine.noteOutlived = (one) => seen.push(one);
  pilot.machine.decide = () => {
    seen.push([pilot.machine.operator, pilot.machine.replaces]);
    return { orders: { addresses: [] }, outlive: pilot.machine.operator ? undefined : { key, voteKey } };
  };
  async function keysAfter() {
    await writeBinding(dir, { roster: ROSTER, operator, replaces: '' });
    seen.push('on disk');
  }
  for (const _ of [1, 2]) await pilot.look({ view: () => ({}), follow() {}, keysAfter });
  assert.deepEqual(seen, [[undefined, undefined], 'on disk', voteKey, [operator, '']]);
});

test('a `register` for another roster is left in place, and keeps all keys', async (t) => {
  const dir = await tempFolder(t);
  const { pilot } = validator(undefined, dir);
  const binding = { roster: { ...ROSTER, chainId: ROSTER.chainId + 1 }, operator, replaces: '' };
  await writeBinding(dir, binding);
  pilot.machine.setOperator(operator);
  pilot.machine.decide = () => ({ orders: { addresses: [], seatable: [] } });
  const orders = [];
  await pilot.look({ view: () => ({}), follow: (given) => orders.push(given) });
  assert.deepEqual([await readBinding(dir), orders], [binding, [{ addresses: [], seatable: undefined }]]);
});

test('a chain that makes no block while a checkpoint waits for one shows in the status', () => {
  const errorAfter = (idleMs, lastCheckpoint, hash = 'last') => {
    const { feed } = validator();
    feed.lastBlock = { hash: 'last', sinceMs: performance.now() - idleMs };
    feed.noteIdleChain({ hash }, lastCheckpoint);
    return feed.report().error;
  };
  assert.match(errorAfter(120_000, 1), /no new block for two minutes/);
  for (const args of [
    [0, 1],
    [120_000, 0],
    [120_000, 1, 'new'],
  ])
    assert.equal(errorAfter(...args), undefined);
});

test('checkpoints that are all overwritten before they are final show in the status', async () => {
  const { feed } = validator();
  async function errorAt(last, final) {
    Object.assign(feed.roster, {
      lastCheckpoint: async () => last,
      committee: async () => ({ epoch: 0 }),
      finalCheckpoint: async () => final && checkpointOf([], { number: final }),
    });
    await feed.readAt({ number: last, hash: `${last}` }, { id: ROSTER });
    return feed.report().error;
  }
  assert.equal(await errorAt(7), undefined);
  assert.match(await errorAt(8), /None of the eight checkpoints that it keeps is final/);
  assert.equal(await errorAt(9, 2), undefined);
});
