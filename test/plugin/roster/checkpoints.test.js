import assert from 'node:assert/strict';
import { EventEmitter, on } from 'node:events';
import { cp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { toHex } from '../../../dist/beacon/base/bytes.js';
import { decodeRegistration } from '../../../dist/beacon/roster/identity.js';
import { readBackupRecord } from '../../../dist/plugin/files/backup-record.js';
import { signIdentity } from '../../../dist/plugin/index.js';
import { refuseIfRetiring } from '../../../dist/plugin/tools/old-keys.js';
import { LONG } from '../../support/long.js';
import { waitFor } from '../../support/processes.js';
import { checkpointOf, ROSTER } from '../../support/roster.js';
import { PASSWORD, readJson, seated } from '../handover/members.js';
import { createParties, seatsIn, voteKeyOnDisk } from './parties.js';

/** A host's chain, which records each identity that it is told to. */
async function hostedChain(t) {
  const made = await createParties(t, ['a', 'b', 'c', 'd', 'e']);
  const blocks = new EventEmitter();
  let last;
  for (const [place, party] of made.parties.entries()) {
    party.operator = `0x${String(place + 1).repeat(40)}`;
    party.registered = await signIdentity({ ...party, password: PASSWORD, roster: ROSTER });
  }
  async function* checkpoints() {
    const later = on(blocks, 'checkpoint');
    if (last) yield last;
    for await (const [checkpoint] of later) yield checkpoint;
  }
  return {
    ...made,
    async start(party, more) {
      party.options = { roster: { checkpoints: checkpoints(), ...more } };
      party.next = undefined;
      await party.start(made.group);
      party.run.on('identity', ({ identity }) => {
        party.next = identity;
      });
    },
    async recordNext(party) {
      party.registered = await waitFor(`the next identity of ${party.name}`, () => party.next);
      party.next = undefined;
    },
    checkpoint(stakes) {
      const entries = made.parties.map(({ name, operator, registered }) => {
        return { operator, stake: BigInt(stakes[name] ?? 0), identity: registered };
      });
      last = checkpointOf(entries, { number: (last?.number ?? 0) + 1, time: Math.floor(Date.now() / 1000) });
      blocks.emit('checkpoint', last);
    },
  };
}

test('a candidate joins, and a member leaves and comes back, with its old keys and with its next', async (t) => {
  const { parties, founders, start, checkpoint, recordNext } = await hostedChain(t);
  const [a, b, c, d, e] = parties;
  await Promise.all(parties.map((party) => start(party)));
  await seated(founders, 0);
  const { public_key: key } = a.status();
  const firstKey = await voteKeyOnDisk(d);

  checkpoint({ a: 90, b: 4, c: 3, d: 3 });
  const { roster, warnings } = await a.until('the problem', (now) => now.roster.problem);
  assert.deepEqual([roster.checkpoint, roster.operator, roster.seats], [1, a.operator, 0]);
  assert.match(warnings.join(), /Checkpoint 1 gives no committee.*must tolerate 20%/);

  checkpoint({ a: 1, b: 1, c: 1, e: 1 });
  await seated([a, b, c, e], 1);
  const left = await d.until('candidacy', (now) => now.epoch === 1 && now.handover === null);
  assert.equal(left.roster.role, 'candidate');
  assert.deepEqual(left.roster.unseated, [
    { operator: d.operator, name: 'd', stake: '0', reason: 'little-stake' },
  ]);

  // The chain has not recorded the next identity, so it seats the keys that have left. A restart loses none.
  await waitFor('the next identity', () => d.next);
  await d.until('the hold', (now) => now.roster.holds_old_keys);
  await d.stop();
  assert.equal(await voteKeyOnDisk(d), firstKey);
  await assert.rejects(refuseIfRetiring(d.dir), { code: 'KEYS_NEEDED' });
  await start(d);
  checkpoint({ a: 1, b: 1, c: 1, d: 1 });
  await seated(founders, 2);
  assert.equal(await voteKeyOnDisk(d), firstKey);

  const joinersKey = await voteKeyOnDisk(e);
  await recordNext(e);
  checkpoint({ a: 1, b: 1, c: 1, d: 1 });
  await waitFor('the next keystore', async () => (await voteKeyOnDisk(e)) !== joinersKey);
  checkpoint({ a: 30, b: 25, c: 20, d: 15, e: 10 });
  await seated(parties, 3);
  assert.deepEqual(seatsIn(e), { a: 2, b: 2, c: 1, d: 1, e: 1 });
  for (const party of parties)
    assert.deepEqual([party.status().public_key, party.status().warnings], [key, []]);

  // An API's URL comes and goes with no hand-over.
  for (const apiUrl of ['https://api.example.org', undefined]) {
    const identity = { ...(await readJson(b.dir, 'identity.json')), api_url: apiUrl };
    await writeFile(join(b.dir, 'identity.json'), JSON.stringify(identity));
    b.registered = await signIdentity({ ...b, password: PASSWORD, roster: ROSTER });
    checkpoint({ a: 30, b: 25, c: 20, d: 15, e: 10 });
    const served = () => a.run.source.epochs().at(-1).group;
    await waitFor("the API's URL", () => served().validators[1].apiUrl === apiUrl);
    assert.equal(served().epoch, 3);
  }
});

test(
  'a leaver that has not registered erases its keys, and at any moment signs only keys that stay',
  LONG,
  async (t) => {
    const { parties, founders, start, checkpoint } = await hostedChain(t);
    const [a, b, c, d, e] = parties;
    const firstKey = await voteKeyOnDisk(d);
    const copy = `${d.dir}-copy`;
    await rm(join(d.dir, 'roster-operator.json'));
    await cp(d.dir, copy, { recursive: true });
    d.registered = undefined;
    await Promise.all(parties.map((party) => start(party)));
    await seated(founders, 0);
    checkpoint({ a: 1, b: 1, c: 1, e: 1 });
    await seated([a, b, c, e], 1);
    await waitFor('the next keystore', async () => (await voteKeyOnDisk(d)) !== firstKey);

    // The folder as it was just before: the record has let the keys go, and the keystore still has them.
    await d.stop();
    for (const name of ['keystore.json', 'identity.json']) await cp(join(copy, name), join(d.dir, name));
    const { identity } = decodeRegistration(await signIdentity({ ...d, password: PASSWORD, roster: ROSTER }));
    assert.notEqual(toHex(identity.voteKey), firstKey);
    await start(d);
    await waitFor('the signed keys', async () => (await voteKeyOnDisk(d)) === toHex(identity.voteKey));
  },
);

test(
  'keys that have served are replaced, a stall is called off, and a bare keystore rejoins',
  LONG,
  async (t) => {
    const { root, parties, founders, start, checkpoint, recordNext } = await hostedChain(t);
    const [a, b, c, d, e] = parties;
    const equal = { a: 1, b: 1, c: 1, d: 1 };
    await Promise.all(founders.map((party) => start(party, party === a && { rotateAfter: 1 })));
    await seated(founders, 0);
    const firstKey = await voteKeyOnDisk(a);
    checkpoint(equal);
    await seated(founders, 1);
    await recordNext(a);
    checkpoint(equal);
    await seated(founders, 2);
    await waitFor('the next keystore', async () => (await voteKeyOnDisk(a)) !== firstKey);

    // With the offline candidate and the stopped member, the successor lacks two of its four.
    await d.stop();
    checkpoint({ a: 1, b: 1, d: 1, e: 1 });
    const awaited = ({ roster }) => roster.waiting_for.map(({ name }) => name).join();
    await a.until('the stall', (now) => now.handover?.phase === 'sharing' && awaited(now) === 'd,e');
    checkpoint(equal);
    checkpoint(equal);
    await seated([a, b, c], 3);
    assert.deepEqual(seatsIn(a), equal);

    const bare = join(root, 'bare');
    for (const name of ['keystore.json', 'identity.json']) await cp(join(d.dir, name), join(bare, name));
    await rm(d.dir, { recursive: true });
    await cp(bare, d.dir, { recursive: true });
    await start(d);
    await seated([d], 3);
    assert.equal((await readJson(d.dir, 'backup.json')).takes_part_from, null);
    await sleep(1100);
    await start(e);
    checkpoint({ ...equal, e: 1 });
    await seated(parties, 4);
    await waitFor('the rejoining', async () => (await readBackupRecord(d.dir)).takesPartFrom.epoch === 5);
    await c.stop();
    checkpoint({ a: 1, b: 1, d: 1, e: 1 });
    await seated([a, b, d, e], 5);
  },
);
