import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { chainInfoOf, infoToJson } from '../../dist/beacon/group/info.js';
import { encodeEpoch } from '../../dist/beacon/handover/epoch-record.js';
import { epochSummary } from '../../dist/beacon/handover/lineage-json.js';
import { Cell } from '../../dist/storage/cell.js';
import { jsonCodec } from '../../dist/storage/codec.js';
import { openDatabase } from '../../dist/storage/database.js';
import { openFolder } from '../../dist/storage/folder.js';
import { FORMAT_VERSION, versionCell } from '../../dist/storage/version.js';
import { memberOf } from '../support/committee.js';
import { entriesOf, flipBit } from '../support/database.js';
import { makeLineage, rotatedMember } from '../support/lineage.js';
import { tempFolder } from '../support/processes.js';

const FOLLOWER = { role: 'follower', chainHash: new Uint8Array(32).fill(7) };
// Validator 2 becomes 12, and then 22. Validator 1 leaves, and then signs the keys of a joiner.
const made = await makeLineage({ n: 4, scheme: 'bls' }, [
  { members: [rotatedMember(2, 12), 3, 4, 5] },
  { members: [rotatedMember(12, 22), 3, 4, rotatedMember(1, 11)] },
]);
const epochs = made.map(({ epoch }) => epoch);
const voteKey = (number) => memberOf(0, number).identity.voteKey;

async function withLineage(path, use) {
  const database = await openDatabase(path, FOLLOWER);
  try {
    return await use(database.lineage);
  } finally {
    await database.close();
  }
}

async function filled(t, count = epochs.length) {
  const path = join(await tempFolder(t), 'db');
  await withLineage(path, (lineage) => lineage.put(epochs.slice(0, count)));
  return path;
}

function assertHolds(lineage, expected) {
  assert.equal(lineage.length, expected.length);
  for (const [number, epoch] of expected.entries()) {
    assert.deepEqual(lineage.recordAt(number), encodeEpoch(epoch));
    assert.deepEqual(encodeEpoch(lineage.at(number - expected.length)), encodeEpoch(epoch));
    assert.deepEqual(lineage.summaryAt(number), epochSummary(epoch));
  }
  for (const outside of [expected.length, -expected.length - 1, 0.5])
    assert.equal(lineage.at(outside), undefined);
}

test('keeps epochs, and replaces one without shortening', async (t) => {
  const path = await filled(t, 1);
  const { group } = epochs[1];
  const validators = group.validators.map((one) => ({ ...one, url: `ws://moved:${one.index}` }));
  const moved = { ...epochs[1], group: { ...group, validators } };
  await withLineage(path, async (lineage) => {
    await Promise.all([lineage.put([epochs[1]]), lineage.put([epochs[2]]), lineage.put([moved])]);
    assertHolds(lineage, epochs.with(1, moved));
  });
  await withLineage(path, (lineage) => {
    assertHolds(lineage, epochs.with(1, moved));
    assert.equal(lineage.at(-1), lineage.at(2));
  });
});

test("a key leads to its member's first, through rotations by members of the predecessor alone", async (t) => {
  await withLineage(await filled(t), async (lineage) => {
    for (const [key, origin] of Object.entries({ 1: 1, 2: 2, 12: 2, 22: 2, 5: 5, 11: 11 }))
      assert.deepEqual(lineage.originOf(voteKey(+key)), voteKey(origin), key);
    assert.equal(lineage.originOf(voteKey(6)), undefined);
    await lineage.truncate(2);
    assert.equal(lineage.originOf(voteKey(22)), undefined);
    assertHolds(lineage, epochs.slice(0, 2));
  });
});

test('skipped epochs are missing until they come, and the origins then are as if none had been', async (t) => {
  const path = await filled(t, 0);
  await withLineage(path, async (lineage) => {
    await assert.rejects(lineage.put([epochs[2]]), /has its first epoch/);
    await lineage.put([epochs[0], epochs[2]]);
  });
  await withLineage(path, async (lineage) => {
    assert.deepEqual([lineage.length, lineage.missing, lineage.at(-1).group.epoch], [3, 1, 2]);
    for (const read of ['at', 'recordAt', 'summaryAt']) assert.equal(lineage[read](1), undefined);
    assert.deepEqual([lineage.originOf(voteKey(22)), lineage.originOf(voteKey(5))], [voteKey(12), undefined]);
    await lineage.put([epochs[1]]);
  });
  await withLineage(path, (lineage) => {
    assertHolds(lineage, epochs);
    assert.equal(lineage.missing, 0);
    for (const [key, origin] of Object.entries({ 1: 1, 12: 2, 22: 2, 5: 5, 11: 11 }))
      assert.deepEqual(lineage.originOf(voteKey(+key)), voteKey(origin), key);
  });
});

test('an epoch that adjoins no stored one leaves only itself and the first', async (t) => {
  const numbered = (epoch) => ({ ...epochs[1], group: { ...epochs[1].group, epoch } });
  await withLineage(await filled(t), async (lineage) => {
    const extents = [];
    for (const number of [9, 10, 8, 0, 5, 1]) {
      await lineage.put([number === 0 ? epochs[0] : numbered(number)]);
      extents.push(`${lineage.missing} ${lineage.length}`);
    }
    assert.deepEqual(extents, ['8 10', '8 11', '7 11', '7 11', '4 6', '0 2']);
  });
});

test('keeps one announcement of each member, for the newest epoch alone', async (t) => {
  const path = await filled(t, 2);
  const [passedOver, next, other] = [rotatedMember(3, 13), rotatedMember(3, 23), rotatedMember(4, 14)].map(
    ({ identity }) => identity,
  );
  await withLineage(path, async (lineage) => {
    for (const identity of [passedOver, next, other]) await lineage.announce(1, identity);
    await lineage.announce(0, passedOver);
    assert.deepEqual(lineage.announced(), [next, other]);
  });
  await withLineage(path, async (lineage) => {
    assert.deepEqual(new Set(lineage.announced()), new Set([next, other]));
    await lineage.put([epochs[2]]);
    assert.deepEqual(lineage.announced(), []);
  });
  const keys = (await entriesOf(join(path, 'lineage'))).map(([key]) => key.toString());
  assert.ok(!keys.some((key) => key.startsWith('!identities!')));
});

test('a damaged epoch is named when it is read, and no opening reads it', async (t) => {
  const path = await filled(t);
  await flipBit(join(path, 'lineage'), '!epochs!\0\0\0\x01', 100);
  await withLineage(path, async (lineage) => {
    assert.equal(lineage.at(-1).group.epoch, 2);
    for (const read of ['at', 'recordAt'])
      assert.throws(() => lineage[read](1), { code: 'DATABASE_DAMAGED' });
    await lineage.put([epochs[1]]);
    assertHolds(lineage, epochs);
  });
});

test("a follower's cells move into the store, also after a crash midway, and up to a damaged one", async (t) => {
  for (const [version, copied, damaged, kept] of [
    [1, 0, false, 3],
    [2, 2, false, 3],
    [2, 0, true, 2],
  ]) {
    const path = await filled(t, copied);
    const old = await openFolder(path, false);
    const info = infoToJson(chainInfoOf(epochs[0].group, epochs[0].key.publicKey));
    const { group, transcript } = made[0].json;
    const cells = { info, group, transcript, 'epoch 1': made[1].json, 'epoch 2': made[2].json };
    for (const [name, json] of Object.entries(cells)) await new Cell(old.root, name, jsonCodec).put(json);
    await versionCell(old.root).put(version);
    await old.close();
    if (damaged) await flipBit(path, '!meta!epoch 2');

    await withLineage(path, (lineage) => assertHolds(lineage, epochs.slice(0, kept)));
    const entries = new Map((await entriesOf(path)).map(([key, value]) => [key.toString(), value]));
    assert.equal(entries.get('!meta!version').readUInt32BE(), FORMAT_VERSION);
    assert.ok(!entries.has('!meta!epoch 1') && !entries.has('!meta!epoch 2'));
  }
});
