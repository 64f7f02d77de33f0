import assert from 'node:assert/strict';
import { hkdfSync } from 'node:crypto';
import { test } from 'node:test';
import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { numberToBytesLE } from '@noble/curves/utils.js';
import { parseHex, toHex } from '../../../dist/beacon/base/bytes.js';
import { FAST_ARITHMETIC } from '../../../dist/beacon/group/fast-keys.js';
import { createIdentity, identityFromJson, identityToJson } from '../../../dist/beacon/group/identity.js';
import { deriveKeys, publicKeysOf } from '../../../dist/beacon/group/keys.js';
import { checkProofsFast } from '../../../dist/beacon/group/possession/fast.js';
import { proveKeys } from '../../../dist/beacon/group/possession/prove.js';
import { checkProofs } from '../../../dist/beacon/group/possession/reference.js';
import { seededRandom } from '../../support/committee.js';
import {
  assertRefused,
  badEncodingsOf,
  Fr,
  fixture,
  flipped,
  identityLike,
  shifted,
} from '../../support/formats.js';

const json = fixture('identity');
const secret = seededRandom('fixture/validator/1')(32);
const keys = deriveKeys(secret);
const load = (input) => identityFromJson(input, 'alice.json', checkProofsFast);
const identity = load(json);
const refuses = (change, message) =>
  assertRefused(() => load({ ...json, ...change }), 'INVALID_IDENTITY', message);

function assertFlaw(change, flaw) {
  assert.equal(checkProofs({ ...identity, ...change }), flaw);
  assert.equal(checkProofsFast({ ...identity, ...change }), flaw);
}

test('a version 1 identity opens, and its secret still gives its keys', () => {
  assert.deepEqual(identityToJson(identityFromJson(json, 'alice.json')), json);
  assert.deepEqual({ ...identity, ...publicKeysOf(keys, FAST_ARITHMETIC) }, identity);
});

test('keys are derived as the format says', () => {
  const expand = (name, length) =>
    new Uint8Array(hkdfSync('sha256', secret, '', `ADKG-BEACON-V1-KEY-${name}\0`, length));
  const scalar = (name) => Fr.toBytes((BigInt(`0x${toHex(expand(name, 48))}`) % (Fr.ORDER - 1n)) + 1n);
  assert.deepEqual(keys, {
    vote: scalar('VOTE'),
    deal: scalar('DEAL'),
    decryption: scalar('DECRYPTION'),
    link: expand('LINK', 32),
    storage: expand('STORAGE', 32),
  });
  assertRefused(() => deriveKeys(new Uint8Array(31)), 'INVALID_SECRET', /32 bytes, not 31/);
});

test('a new identity passes both checkers, whatever its name', () => {
  const made = createIdentity(
    keys,
    { name: '<script>\x1b[2J', url: 'wss://[::1]:7000/a?b' },
    seededRandom(1),
    FAST_ARITHMETIC,
  );
  assertFlaw(made, undefined);
  assert.deepEqual(load(identityToJson(made)), made);
});

test('both checkers refuse keys that are malformed or the identity', () => {
  for (const name of ['voteKey', 'dealKey', 'encryptionKey']) {
    const key = identity[name];
    for (const bad of [identityLike(key), ...Object.values(badEncodingsOf(key))])
      assertFlaw({ [name]: bad }, name);
  }
});

test('both checkers refuse a changed key or proof', () => {
  assertFlaw({ linkKey: flipped(identity.linkKey, 0) }, 'voteProof');
  assertFlaw({ voteProof: shifted(identity.voteProof) }, 'voteProof');
  assertFlaw({ voteProof: identityLike(identity.voteProof) }, 'voteProof');
  assertFlaw({ dealProof: flipped(identity.dealProof) }, 'dealProof');
  assertFlaw({ encryptionProof: flipped(identity.encryptionProof, 31) }, 'encryptionProof');
  assertFlaw({ dealProof: new Uint8Array(64) }, 'dealProof');
  const unreduced = (BigInt(`0x${json.deal_proof}`) + Fr.ORDER).toString(16).padStart(128, '0');
  assertFlaw({ dealProof: parseHex(unreduced) }, 'dealProof');
});

test('both checkers refuse a key whose secret the prover lacks', () => {
  for (const kind of ['vote', 'deal', 'encryption']) {
    const claimed = { ...identity, [`${kind}Key`]: shifted(identity[`${kind}Key`]) };
    assertFlaw({ ...claimed, ...proveKeys(keys, claimed, seededRandom(2), FAST_ARITHMETIC) }, `${kind}Proof`);
  }
});

test('link keys of low order or in a second spelling are refused', () => {
  const p = 2n ** 255n - 19n;
  const withKey = (u) => ({ link_key: toHex(numberToBytesLE(u, 32)) });
  for (const u of [0n, 1n, p - 1n]) refuses(withKey(u), /link_key .* low order/);
  for (const u of [p, p + 9n, 2n ** 255n + 9n]) refuses(withKey(u), /link_key is not the canonical/);
  for (const torsion of ED25519_TORSION_SUBGROUP.map((hex) => ed25519.Point.fromHex(hex))) {
    const { Fp } = ed25519.Point;
    if (!torsion.is0()) refuses(withKey(Fp.div(Fp.add(1n, torsion.y), Fp.sub(1n, torsion.y))), /low order/);
  }
});

test('hex may have either case and 0x', () => {
  const respelled = { vote_key: `0x${json.vote_key.toUpperCase()}`, link_key: `0X${json.link_key}` };
  assert.deepEqual(load({ ...json, ...respelled }), identity);
});

test('messages name the file, the field and the cause', () => {
  refuses({ deal_key: undefined }, /^alice\.json: deal_key is missing\. Ask its operator/);
  refuses({ deal_key: json.deal_key.slice(1) }, /deal_key must have 96 hex digits, but has 95/);
  refuses({ deal_key: `ab\x1b${json.deal_key}` }, /deal_key must be hex, but digit 3 is "\\u\{1b\}"/);
  refuses({ name: 5 }, /name must be text, but is 5/);
  refuses({ name: '' }, /name must have 1 to 128 characters, but has 0/);
  refuses({ name: 'x'.repeat(129) }, /name must have 1 to 128 characters/);
  refuses({ crypto: {} }, /is a keystore, which must stay private/);
  assertRefused(() => load(fixture('group-vuf')), 'INVALID_IDENTITY', /is a group, not an identity/);
  assertRefused(() => load(123456), 'INVALID_IDENTITY', /the content must be a JSON object\. Ask/);
  assertRefused(() => load([]), 'INVALID_IDENTITY', /must be a JSON object, but is a list/);
  assertRefused(() => load({ version: 2 }), 'NEWER_FORMAT', /version is 2, .* Upgrade/);
});

test('a hostile name is quoted as plain text', () => {
  const change = { name: '"\x1b]0;x\x07\n\u009b\u202e', deal_proof: json.encryption_proof };
  refuses(
    change,
    /deal_proof of "\\"\\u\{1b\}\]0;x\\u\{7\}\\u\{a\}\\u\{9b\}\\u\{202e\}" is not a valid proof/,
  );
});

test('a URL must be a plain WebSocket address, and is never repeated', () => {
  const cases = [
    ['http://hunter2.example', /ws:\/\/ or wss:\/\//],
    ['ws://user:hunter2@host', /no user name or password/],
    ['ws://hunter2:99999', /valid host and port/],
    ['ws://hunter2:0', /valid host and port/],
    ['ws://', /valid host and port/],
    ['ws://hunter2/#', /fragment/],
    ['ws://hunter2\n.example', /control characters/],
    [`ws://host/${'hunter2'.repeat(80)}`, /at most 512/],
  ];
  for (const [url, message] of cases) {
    refuses({ url }, message);
    refuses({ url }, /^(?!.*hunter2)/s);
    assertRefused(
      () => createIdentity(keys, { name: 'a', url }, seededRandom(3), FAST_ARITHMETIC),
      'INVALID_IDENTITY',
      message,
    );
  }
});
