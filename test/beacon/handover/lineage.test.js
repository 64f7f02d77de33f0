import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import { sha256 } from '@noble/hashes/sha2.js';
import { toHex } from '../../../dist/beacon/base/bytes.js';
import { groupFromJson, groupToJson } from '../../../dist/beacon/group/group.js';
import { checkProofsFast } from '../../../dist/beacon/group/possession/fast.js';
import { withSuccessorHash } from '../../../dist/beacon/group/successor.js';
import { decidersOf, endorsementOfChoice } from '../../../dist/beacon/handover/certificate.js';
import { checkedEpoch, checkOfEpoch } from '../../../dist/beacon/handover/epoch-check.js';
import { decodeEpoch, encodeEpoch } from '../../../dist/beacon/handover/epoch-record.js';
import { verifyEpoch } from '../../../dist/beacon/handover/lineage.js';
import {
  epochFromJson,
  epochToJson,
  handoverToJson,
  sealFromJson,
} from '../../../dist/beacon/handover/lineage-json.js';
import { createJobRunner } from '../../../dist/beacon/schemes/runner.js';
import { lineages, targets } from '../../fuzz/targets/lineage.js';
import { makeWorkers } from '../../support/committee.js';
import { testDecoder } from '../../support/decoders.js';
import { assertRefused, edited, flipped, flippedHex, G2, shifted } from '../../support/formats.js';
import { handOver, makeHandover } from '../../support/lineage.js';

const [first, second, third] = lineages.vuf;
const run = await createJobRunner({ random: randomBytes });

function checked(previous, offered) {
  const job = checkOfEpoch(previous?.epoch, offered);
  return job && checkedEpoch(offered, run([job])[0]);
}

function readable(json) {
  try {
    return epochFromJson(json, 'it');
  } catch (error) {
    assert.match(error.code, /^INVALID_|NEWER_FORMAT/);
  }
}

/** By the reference and by the job. */
function refused(previous, json, message, code = 'INVALID_EPOCH') {
  assertRefused(() => verifyEpoch(previous?.epoch, json, 'it'), code, message);
  const offered = readable(json);
  assert.equal(offered && checked(previous, offered), undefined, `${message}`);
}
const refusedEdit = (edit, message, code) => refused(first, edited(second.json, edit), message, code);

const unnamed = ({ validators, predecessor, ...group }) => ({
  ...group,
  validators: validators.map(({ name: _, url: __, rotation: ___, ...keys }) => keys),
  predecessor: predecessor && unnamed(predecessor),
});

/** Epoch 1 with another group, which agrees with its own hash and which the old committee has decided for. */
async function decidedWith(settings, succession) {
  const { hash: _, ...group } = second.group;
  const changed = withSuccessorHash({
    ...group,
    ...settings,
    succession: { ...group.succession, ...succession },
  });
  const handover = await makeHandover(first, { ...second.epoch.handover, successorHash: changed.hash });
  return { ...second.json, group: groupToJson(changed), handover: handoverToJson(handover) };
}

for (const target of targets) testDecoder(target);

for (const [scheme, lineage] of Object.entries(lineages)) {
  test(`${scheme}: each epoch verifies against the one before, to the key and the shares that its members hold`, () => {
    let previous = lineage[0].epoch;
    for (const { json, outcomes } of lineage.slice(1)) {
      previous = verifyEpoch(previous, JSON.parse(JSON.stringify(json)), 'it');
      assert.equal(toHex(previous.key.publicKey), toHex(lineage[0].outcomes[0].publicKey));
      assert.equal(toHex(previous.key.commitments), toHex(outcomes[0].commitments));
    }
  });

  test(`${scheme}: the job gives each epoch's true key, whatever its record states`, () => {
    for (const [place, { epoch, json }] of lineage.entries()) {
      const record = encodeEpoch(epoch);
      const offered = decodeEpoch(record);
      assert.deepEqual(epochToJson(offered), json);
      const key = { ...offered.key, publicKey: randomBytes(48), commitments: randomBytes(96) };
      assert.deepEqual(encodeEpoch(checked(lineage[place - 1], { ...offered, key })), record);
    }
  });

  test(`${scheme}: no changed byte of a record passes, but in names, URLs and the stated key`, () => {
    for (const [place, { epoch }] of lineage.slice(0, 2).entries()) {
      const record = encodeEpoch(epoch);
      const signed = ({ group, ...rest }) => epochToJson({ ...rest, group: unnamed(group) });
      const step = (from) => (from < record.length - 500 ? 211 : 11);
      for (let at = 0; at < record.length; at += step(at)) {
        assert.equal(decodeEpoch(record.subarray(0, at)), undefined);
        const offered = decodeEpoch(record.with(at, record[at] ^ 1));
        const passed = offered && checked(lineage[place - 1], offered);
        if (passed) assert.deepEqual(signed(passed), signed(epoch), `byte ${at}`);
      }
    }
  });

  test(`${scheme}: a successor needs the true public shares, and true proofs`, async () => {
    const [before, { group, json }] = lineage;
    const publicShares = group.succession.publicShares.toReversed();
    const { hash: _, ...unhashed } = group;
    const reordered = withSuccessorHash({ ...unhashed, succession: { ...group.succession, publicShares } });
    const job = checkOfEpoch(before.epoch, lineage[1].epoch);
    const file = Buffer.from(JSON.stringify(groupToJson(reordered)));
    assert.deepEqual(
      run([job, { ...job, file, kind: 'checkGroup' }, { ...job, commitments: flipped(job.commitments) }]).map(
        ({ ok }) => ok,
      ),
      [true, false, false],
    );

    // A member that stays, one that joins, and one that leaves.
    for (const memberIn of [
      (copy) => copy.validators[0],
      (copy) => copy.validators[4],
      (copy) => copy.predecessor.validators[0],
    ]) {
      const changed = edited(json, ({ group: copy }) => {
        memberIn(copy).deal_proof = flippedHex(memberIn(copy).deal_proof);
      });
      refused(before, changed, /deal_proof/, 'INVALID_GROUP');
    }
  });
}

test('a first epoch verifies alone, and the next against its published form, which has no commitments', () => {
  const [one, two] = lineages.bls;
  const { key, ...verified } = verifyEpoch(undefined, epochToJson(one.epoch), 'it');
  const { commitments: _, ...published } = key;
  assert.equal(verifyEpoch({ ...verified, key: published }, epochToJson(two.epoch), 'it').group.epoch, 1);
});

test('an answer reads back, with no certificate in the first epoch, and with a seal only if it was given one', () => {
  const [one, two] = lineages.bls;
  assert.equal(epochFromJson(one.json, 'it').handover, undefined);
  const seal = new Uint8Array(48).fill(7);
  assert.deepEqual(sealFromJson(epochToJson(two.epoch, seal), 'it'), seal);
  assert.equal(sealFromJson(epochToJson(two.epoch), 'it'), undefined);
  assertRefused(() => sealFromJson({ ...two.json, seal: '07' }, 'it'), 'INVALID_EPOCH', /seal/);
});

test('a valid transcript is refused unless it is the one that was decided', async () => {
  const { transcript } = (await handOver(first, second, { seed: 1 })).json;
  refused(first, { ...second.json, transcript }, /is not the one that the committee before decided for/);
});

test('an epoch is refused out of its place, or with a part missing', () => {
  refused(undefined, second.json, /a lineage begins with epoch 0/);
  refused(undefined, { ...first.json, handover: second.json.handover }, /must be null/);
  refused(first, first.json, /the first group of a chain, not a successor/);
  refused(first, third.json, /for epoch 2, but epoch 0 is followed by epoch 1/);
  refused(second, second.json, /for epoch 1, but epoch 1 is followed by epoch 2/);
  refused(lineages.bls[0], second.json, /its first group is/);
  for (const json of [null, [], 'text']) refused(first, json, /it/);
  refusedEdit((json) => delete json.group, /in group/, 'INVALID_GROUP');
  refusedEdit((json) => Object.assign(json, { handover: null }), /in handover/, 'INVALID_HANDOVER');
  refusedEdit((json) => json.handover.version++, /version is 2/, 'NEWER_FORMAT');
});

test("a successor is refused if it changes the chain, though the old committee's certificate is true", async () => {
  const { genesisTime, succession } = second.group;
  for (const [message, settings, inSuccession] of [
    [/its genesis time is/, { genesisTime: genesisTime - 3 }],
    [/its period is/, { periodSeconds: 1 }],
    [/its id is/, { id: 'other' }],
    [/its first group is/, {}, { firstGroupHash: flipped(succession.firstGroupHash) }],
    [/it succeeds the group/, {}, { predecessorHash: flipped(succession.predecessorHash) }],
  ]) {
    refused(first, await decidedWith(settings, inSuccession), message, 'INVALID_GROUP');
  }
  // A first group's file has no key, so these two agree with themselves.
  const otherKey = await decidedWith(
    {},
    {
      publicKey: shifted(succession.publicKey),
      publicShares: succession.publicShares.map((P) => shifted(P)),
    },
  );
  const otherShares = await decidedWith(
    {},
    { publicShares: succession.publicShares.map((P, place) => shifted(P, BigInt(place + 1))) },
  );
  for (const { group } of [otherKey, otherShares]) groupFromJson(group, 'it', checkProofsFast);
  refused(first, otherKey, /its public key is/);
  refused(first, otherShares, /public_shares that are not those of the transcript of epoch 0/);
});

test('a certificate is refused unless n-f of the old committee endorsed and committed this successor', async () => {
  const { handover } = second.epoch;
  const refusedWith = (other, message) =>
    refused(first, { ...second.json, handover: handoverToJson(other) }, message);
  const elsewhere = await makeHandover(first, { ...handover, successorHash: third.group.hash });
  refusedWith(elsewhere, /is for the successor/);
  refusedWith(await makeHandover(first, { ...handover, attempt: 2 }), /is for attempt 2/);
  refusedWith({ ...handover, digest: sha256(handover.digest) }, /bad certificate of endorsements/);
  refusedWith({ ...handover, commit: elsewhere.commit }, /bad commit/);
  refusedWith({ ...handover, commit: { ...handover.commit, view: 2 } }, /bad commit/);
  refusedWith({ ...handover, commit: { view: 1, ...handover.endorsements } }, /bad commit/);
  refusedWith(await makeHandover(first, handover, first.group), /bad certificate of endorsements/);
  const selfMade = { ...decidersOf(first.group), validators: third.group.validators };
  refusedWith(await makeHandover(third, handover, selfMade), /bad certificate of endorsements/);

  const workers = await makeWorkers({ group: decidersOf(first.group), keys: first.keys.slice(0, 2) });
  const [one, two] = workers.map((run) =>
    G2.fromBytes(run({ kind: 'vote', statement: endorsementOfChoice(handover) })[0]),
  );
  const endorsements = { signers: [1, 2], signature: one.add(two).toBytes() };
  refusedWith({ ...handover, endorsements }, /it has 2 signers and needs 3/);
});

test('what no hash covers is checked too: proofs, a change of keys and the commit of the transcript', () => {
  const refusedMember = (place, edit, message) =>
    refusedEdit(({ group }) => edit(group.validators[place], group.validators[0]), message, 'INVALID_GROUP');
  // The first member stays, and its proofs are passed over only while they are the same.
  refusedMember(0, (own) => Object.assign(own, { deal_proof: flippedHex(own.deal_proof) }), /deal_proof/);
  refusedMember(1, (own, other) => Object.assign(own.rotation, { signature: other.vote_proof }), /rotation/);
  refusedMember(1, (own, other) => Object.assign(own, { vote_proof: other.vote_proof }), /vote_proof/);
  // Two false signatures with the sum of the true ones.
  const swapped = (own) =>
    Object.assign(own, {
      vote_proof: own.rotation.signature,
      rotation: { ...own.rotation, signature: own.vote_proof },
    });
  refusedMember(1, swapped, /vote_proof/);
  for (const field of ['deal_proof', 'encryption_proof']) {
    for (const edit of [
      flippedHex,
      (hex) => '0'.repeat(64) + hex.slice(64),
      (hex) => hex.slice(0, 64) + '0'.repeat(64),
      () => '0'.repeat(128),
    ])
      refusedMember(1, (own) => Object.assign(own, { [field]: edit(own[field]) }), new RegExp(field));
  }
  refusedEdit((json) => json.transcript.certificate.view++, /certificate fails/, 'INVALID_TRANSCRIPT');
});
