/** A chain's committees as /epochs serves them. */
import { toHex } from '../base/bytes.js';
import { MAX_ATTEMPT, MAX_VALIDATORS } from '../base/committee.js';
import { JsonField } from '../base/json-field.js';
import type { CertifiedTranscript } from '../base/outcome.js';
import { SCHEMES } from '../base/schemes.js';
import { Seating } from '../base/seating.js';
import { type CertificateJson, readCertificate, writeCertificate } from '../crypto/certificate-json.js';
import { DIGEST_BYTES } from '../crypto/encoding.js';
import { MAX_VIEW } from '../crypto/statement.js';
import { type GroupJson, groupToJson, type SuccessorJson, uncheckedGroupFromJson } from '../group/group.js';
import { type TranscriptJson, transcriptFromJson, transcriptToJson } from '../schemes/transcript-json.js';
import type { HandoverCertificate } from './certificate.js';
import type { Epoch, PublishedEpoch } from './types.js';

const HANDOVER_VERSION = 1;

export interface HandoverJson {
  version: number;
  attempt: number;
  successor_hash: string;
  digest: string;
  endorsements: CertificateJson;
  commit: CertificateJson & { view: number };
}

export interface EpochJson {
  group: GroupJson | SuccessorJson;
  transcript: TranscriptJson;
  /** The predecessor's certificate; null for the first epoch. */
  handover: HandoverJson | null;
  /** The chain's signature of this committee. Left out under `vuf`, and while the node lacks it. */
  seal?: string;
}

/** An epoch that nobody has verified yet. Any key that it states counts for nothing. */
export interface OfferedEpoch extends Omit<PublishedEpoch, 'key'> {
  readonly key: CertifiedTranscript;
}

/** An array is one, and so is a store that reads each epoch when it is asked for. */
export interface EpochList<Entry = PublishedEpoch> {
  readonly length: number;
  /** It lacks the epochs from 1 to this one. */
  readonly missing?: number;
  at(epoch: number): Entry | undefined;
  /** Spares the reading of a whole epoch. */
  summaryAt?(epoch: number): EpochSummary | undefined;
  sealAt?(epoch: number): Uint8Array | undefined;
}

export interface EpochSummary {
  epoch: number;
  group_hash: string;
  /** How many. */
  validators: number;
  seats: number;
  /** In seats. */
  threshold: number;
}

export function epochSummary({ group }: Pick<Epoch, 'group'>): EpochSummary {
  const { epoch, hash, validators, threshold } = group;
  return {
    epoch,
    group_hash: toHex(hash),
    validators: validators.length,
    seats: Seating.of(group).total,
    threshold,
  };
}

export function epochToJson({ group, key, handover }: PublishedEpoch, seal?: Uint8Array): EpochJson {
  return {
    group: groupToJson(group),
    transcript: transcriptToJson(group, key),
    handover: handover ? handoverToJson(handover) : null,
    ...(seal && { seal: toHex(seal) }),
  };
}

export function epochField(json: unknown, source: string): JsonField {
  return new JsonField(json, {
    source,
    code: 'INVALID_EPOCH',
    remedy: 'Do not trust it; fetch the epoch from another validator.',
  });
}

/** Checks the shape and the group's hashes alone. */
export function epochFromJson(json: unknown, source: string): OfferedEpoch {
  const root = epochField(json, source);
  const group = uncheckedGroupFromJson(root.get('group').value, `${source}, in group`);
  const { value } = root.get('handover');
  const deciders = group.predecessor?.validators.length;
  return {
    group,
    handover: value === null ? undefined : handoverFromJson(value, `${source}, in handover`, deciders),
    key: transcriptFromJson(group, root.get('transcript').value, `${source}, in transcript`),
  };
}

/** The `seal` of an answer, not verified. Undefined if it has none. */
export function sealFromJson(json: unknown, source: string): Uint8Array | undefined {
  const field = epochField(json, source).get('seal');
  return field.value === undefined ? undefined : field.hex(SCHEMES.bls.signatureBytes);
}

export function handoverToJson(certificate: HandoverCertificate): HandoverJson {
  const { attempt, successorHash, digest, endorsements, commit } = certificate;
  return {
    version: HANDOVER_VERSION,
    attempt,
    successor_hash: toHex(successorHash),
    digest: toHex(digest),
    endorsements: writeCertificate(endorsements),
    commit: { view: commit.view, ...writeCertificate(commit) },
  };
}

/** Checks the shape alone. `n` is the size of the committee that signed, where the caller knows it. */
export function handoverFromJson(json: unknown, source: string, n = MAX_VALIDATORS): HandoverCertificate {
  const root = new JsonField(json, {
    source,
    code: 'INVALID_HANDOVER',
    remedy: "Fetch the epoch again from another validator's /epochs.",
  });
  root.checkVersion(HANDOVER_VERSION);
  const commit = root.get('commit');
  return {
    attempt: root.get('attempt').integer({ min: 1, max: MAX_ATTEMPT }),
    successorHash: root.get('successor_hash').hex(DIGEST_BYTES),
    digest: root.get('digest').hex(DIGEST_BYTES),
    endorsements: readCertificate(n, root.get('endorsements')),
    commit: { view: commit.get('view').integer({ min: 1, max: MAX_VIEW }), ...readCertificate(n, commit) },
  };
}
