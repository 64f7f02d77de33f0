// An identity's bytes, and the verdict on them. No verdict is remembered here.
import { deepEqual, equal, throws } from 'node:assert/strict';
import { test } from 'node:test';
import { FAST_ARITHMETIC } from '../../../dist/beacon/group/fast-keys.js';
import { proveKeys } from '../../../dist/beacon/group/possession/prove.js';
import {
  decodeRegistration,
  encodeRegistration,
  MAX_IDENTITY_BYTES,
  sameListing,
} from '../../../dist/beacon/roster/identity.js';
import { judgeIdentity } from '../../../dist/beacon/roster/verdict.js';
import { fixedRandom, party, ROSTER, registered } from '../../support/roster.js';

const own = party('own', { apiUrl: 'https://own.example.org' });
const bytes = registered(own);
const registration = decodeRegistration(bytes);
const withFields = (fields) =>
  encodeRegistration({ ...registration, identity: { ...registration.identity, ...fields } });

test('a registration reads back, with an API URL only if it has one', () => {
  deepEqual(decodeRegistration(bytes).identity, own.identity);
  equal('apiUrl' in decodeRegistration(withFields({ apiUrl: undefined })).identity, false);
});

test('another version, a wrong length, and a text that is not UTF-8 do not decode', () => {
  const short = withFields({ name: 'n', url: 'u', apiUrl: 'a' });
  const badTexts = [-7, -4, -1].map((place) => short.with(place, 0xff));
  for (const bad of [bytes.with(0, 2), bytes.subarray(0, -1), Uint8Array.of(...bytes, 0), ...badTexts])
    equal(decodeRegistration(bad), undefined);

  const room = MAX_IDENTITY_BYTES - withFields({ name: '' }).length;
  const decodes = (length) => decodeRegistration(withFields({ name: 'n'.repeat(length) })) !== undefined;
  deepEqual([decodes(room), decodes(room + 1)], [true, false]);
});

test('each flaw has its verdict', () => {
  const { voteProof, encryptionProof } = own.identity;
  const badLink = { ...own.identity, linkKey: new Uint8Array(32) };
  const withSignatures = (signatures) => encodeRegistration({ ...registration, ...signatures });
  for (const [verdict, given] of [
    ['sound', bytes],
    ['malformed', bytes.subarray(1)],
    ['bad-address', withFields({ apiUrl: 'file:///etc' })],
    ['bad-keys', registered(party('own', {}, { deal: own.secrets.vote }))],
    ['bad-keys', withFields({ dealProof: encryptionProof })],
    [
      'bad-keys',
      withFields({ ...badLink, ...proveKeys(own.secrets, badLink, fixedRandom, FAST_ARITHMETIC) }),
    ],
    ['not-signed', withSignatures({ voteSignature: voteProof })],
    ['not-signed', withSignatures({ voteSignature: new Uint8Array(96) })],
    ['not-signed', withSignatures({ linkSignature: new Uint8Array(64) })],
  ])
    equal(judgeIdentity({ roster: ROSTER, operator: own.operator }, given), verdict);
});

test('an identity that would get no seat is not signed, and the error names the setting', () => {
  throws(() => registered({ ...own, identity: { ...own.identity, apiUrl: 'file:///etc' } }), {
    code: 'INVALID_IDENTITY',
    message: /its API URL/,
  });
});

test('a listing is the same only with the same name and both URLs', () => {
  const { identity } = own;
  const changes = [{ voteKey: undefined }, { name: 'other' }, { url: 'ws://other' }, { apiUrl: undefined }];
  deepEqual(
    changes.map((change) => sameListing(identity, { ...identity, ...change })),
    [true, false, false, false],
  );
});
