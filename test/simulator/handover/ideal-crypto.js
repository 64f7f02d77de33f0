/** The ceremony's stand-in for the pairings, widened to several committees and to resharing. */

import { equal, ok } from 'node:assert/strict';
import { bitmapBytes, decodeBitmap, encodeBitmap } from '../../../dist/beacon/base/bitmap.js';
import { failed, succeeded } from '../../../dist/beacon/base/job-result.js';
import { SCHEMES } from '../../../dist/beacon/base/schemes.js';
import { Seating } from '../../../dist/beacon/base/seating.js';
import { digestOf, mapKeyOf } from '../../../dist/beacon/crypto/digest.js';
import { joinCertificate } from '../../../dist/beacon/crypto/statement.js';
import { createGroup } from '../../../dist/beacon/group/group.js';
import { createSuccessor } from '../../../dist/beacon/group/successor.js';
import { commitOf, decidersOf, endorsementOfChoice } from '../../../dist/beacon/handover/certificate.js';
import { groupIn } from '../../../dist/beacon/handover/records.js';
import { splitBlsTranscript } from '../../../dist/beacon/schemes/bls/dealing-set.js';
import { agreedValueOf } from '../../../dist/beacon/schemes/verify.js';
import {
  combine,
  dealingBytesOf,
  idealCrypto,
  isSealed,
  same,
  seal,
  sharesOf,
  token,
} from '../ideal-crypto.js';
import { Seats } from '../seats.js';
import { bytesOf, identityOf, isIdentity, lineOf } from './ideal-keys.js';

const PROOF_BYTES = 32;

export function idealHandoverCrypto({ scheme, election, random }) {
  const publicKey = bytesOf(SCHEMES[scheme].publicKeyBytes, 'the key');
  const publicShareOf = (share) => bytesOf(publicKey.length, 'public share', share);
  const publicSharesOf = (total, commitments) =>
    Array.from({ length: total }, (_, place) => publicShareOf(token('share', place + 1, commitments)));
  const presentOf = ({ group, key }) => ({
    predecessor: group,
    publicKey,
    publicShares: publicSharesOf(Seats.of(group).total, key.commitments),
  });
  const setDigestOf = (dealings) => token(...dealings.flatMap(({ from, bytes }) => [from, bytes]));

  /** Every validator checks the same few files. */
  const groups = new Map();
  function groupOf(file) {
    const key = mapKeyOf(file);
    if (!groups.has(key)) groups.set(key, groupIn(file));
    return groups.get(key);
  }

  function checkGroup({ file, commitments }) {
    const { succession, validators } = groupOf(file);
    const stated = succession?.publicShares ?? [];
    const actual = commitments ? publicSharesOf(stated.length, commitments) : stated;
    const follows = stated.every((share, place) => same(share, actual[place]));
    return follows && validators.every(isIdentity) ? succeeded() : failed();
  }

  function checkEpoch({ decision, certified, ...job }) {
    const runIn = (committee, one) => jobsOf({ committee, self: 0 })([one])[0];
    const isSigned = (signed) => runIn(decision.deciders, { kind: 'checkCertificate', ...signed }).ok;
    const isValid = (decision?.certificates ?? []).every(isSigned) && checkGroup(job).ok;
    return isValid ? runIn(groupOf(job.file), { kind: 'auditKey', certified }) : failed();
  }

  /** A dealing shows which share it deals, and whom it cheats. */
  function dealingOf(committee, dealer, share, victims = []) {
    const n = committee.validators.length;
    const parts = [encodeBitmap(n, victims), publicShareOf(share).subarray(0, PROOF_BYTES), random.bytes(8)];
    const payload = Buffer.concat(
      parts,
      scheme === 'bls' ? dealingBytesOf(Seats.of(committee)) - 32 : undefined,
    );
    return seal(payload, 'resharing', committee.hash, dealer);
  }

  function isDealing(committee, { from, bytes }) {
    const dealt = bytes.subarray(bitmapBytes(committee.validators.length)).subarray(0, PROOF_BYTES);
    const due = committee.succession.publicShares[from - 1].subarray(0, PROOF_BYTES);
    return isSealed(bytes, 'resharing', committee.hash, from) && same(dealt, due);
  }

  function jobsOf({ committee, self }) {
    const n = committee.validators.length;
    const seats = Seats.of(committee);
    const run = idealCrypto({ n, seats, scheme, random }).runnerOf(self);
    // The committee's hash stands in every statement, as its context does in a real one.
    const inherited = (job) => {
      const statement = job.statement && {
        ...job.statement,
        digest: token(committee.hash, job.statement.digest),
      };
      return run([statement ? { ...job, statement } : job])[0];
    };
    const needed = committee.predecessor?.threshold;
    const keyOf = (source) => {
      const commitments = token('commitments', committee.hash, source);
      return [publicKey, commitments, ...(self > 0 ? [sharesOf(seats, self, commitments)] : [])];
    };
    const isTranscript = (transcript) => isSealed(transcript, 'key transcript', committee.hash);
    const sourceOf = (transcript) => {
      if (scheme === 'vuf' || !committee.succession) return isTranscript(transcript) && transcript;
      const parts = splitBlsTranscript(
        Seating.of(committee),
        transcript,
        Seats.of(committee.predecessor).total,
      );
      return parts && same(parts.value.setDigest, setDigestOf(parts.dealings)) && parts.value.setDigest;
    };
    const forKey = (handle) => (job) => (job.use.view === 0 ? handle(job) : inherited(job));
    const own = {
      reshare: ({ dealer, share }) => succeeded(dealingOf(committee, dealer, share)),
      aggregate: forKey(({ dealings }) =>
        combine(
          dealings,
          needed,
          (dealing) => isDealing(committee, dealing),
          () => seal(setDigestOf(dealings), 'key transcript', committee.hash),
        ),
      ),
      checkTranscript: forKey(({ transcript }) => (isTranscript(transcript) ? succeeded() : failed())),
      openKey: ({ transcript }) => succeeded(...keyOf(transcript)),
      openDealing({ dealing }) {
        if (!isDealing(committee, dealing)) return failed();
        const victims = decodeBitmap(n, dealing.bytes.subarray(0, bitmapBytes(n)));
        return victims.includes(self) ? succeeded() : succeeded(sharesOf(seats, self, dealing.bytes));
      },
      digestDealings({ dealings }) {
        equal(dealings.length, needed, 'a set of the wrong size reached a job');
        return succeeded(setDigestOf(dealings));
      },
      sumKey({ dealings, shares }) {
        for (const [place, { bytes }] of dealings.entries())
          ok(same(shares[place], sharesOf(seats, self, bytes)), 'wrong share');
        return succeeded(...keyOf(setDigestOf(dealings)));
      },
      auditKey({ certified: { transcript, certificate } }) {
        const source = sourceOf(transcript);
        const digest = digestOf(agreedValueOf(committee, transcript));
        const statement = { vote: 'lock', view: certificate.view, digest };
        const commit = { kind: 'checkCertificate', statement, certificate: joinCertificate(n, certificate) };
        const isValid = source && (!committee.succession || inherited(commit).ok);
        return isValid ? succeeded(...keyOf(source).slice(0, 2)) : failed();
      },
      checkGroup,
      checkEpoch,
      checkIdentity: ({ identity }) => (isIdentity(identity) ? succeeded() : failed()),
    };
    return (batch) => batch.map((job) => (own[job.kind] ?? inherited)(job));
  }

  return {
    identityOf,
    lineOf,
    async found(members, threshold, seats) {
      const settings = { scheme, election, threshold, seats, periodSeconds: 3, genesisTime: 1_700_000_000 };
      const group = createGroup({ ...settings, identities: members.map(identityOf), nonce: token('nonce') });
      const transcript = seal(token('first'), 'key transcript', group.hash);
      const certificate = { view: 1, signers: [1], signature: new Uint8Array(96) };
      const commitments = token('commitments', group.hash, transcript);
      const key = { transcript, certificate, publicKey, commitments };
      return {
        group,
        outcomes: members.map((_, place) => ({
          ...key,
          share: sharesOf(Seats.of(group), place + 1, commitments),
        })),
      };
    },
    presentOf,
    successorOf: (epoch, settings) => createSuccessor({ ...settings, ...presentOf(epoch) }),
    runnerOf: (_number, participant) => jobsOf(participant),
    isGenuine(old, handover) {
      const n = old.validators.length;
      const checks = [
        [endorsementOfChoice(handover), handover.endorsements],
        [commitOf(n, handover), handover.commit],
      ].map(([statement, signed]) => ({
        kind: 'checkCertificate',
        statement,
        certificate: joinCertificate(n, signed),
      }));
      return jobsOf({ committee: decidersOf(old), self: 0 })(checks).every((result) => result.ok);
    },
    otherShare: () => random.bytes(32),
    cheatingDealing: ({ committee, dealer, share, victims }) => dealingOf(committee, dealer, share, victims),
    checkShares({ group, key }, shares) {
      for (const [index, share] of shares)
        ok(same(share, sharesOf(Seats.of(group), index, key.commitments)), 'a share is wrong');
    },
  };
}
