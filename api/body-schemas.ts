/** The schemas of the JSON that the routes answer with. */
import { MAX_CONFIRMATIONS } from '../beacon/attestations/block.js';
import { SCHEME_IDS, SCHEME_NAMES } from '../beacon/base/schemes.js';
import { NO_SEAT } from '../beacon/roster/reasons.js';
import { LACKS } from './block-answers.js';

export type Schema = Record<string, unknown>;

export const hex = { type: 'string', pattern: '^([0-9a-f]{2})+$' };
export const text = { type: 'string' };
export const integer = { type: 'integer' };
const number = { type: 'number' };
const scheme = { type: 'string', enum: SCHEME_NAMES };
const schemeId = { type: 'string', enum: SCHEME_IDS };
export const list = (items: Schema) => ({ type: 'array', items });
const nullable = (schema: Schema) => ({ ...schema, nullable: true });

export function object(required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}

export const round = {
  ...object({ round: integer, randomness: hex, signature: hex }),
  additionalProperties: false,
};
export const health = object(
  { current: integer, expected: integer },
  { reason: { type: 'string', enum: ['candidate', 'retiring', 'retired', 'lost'] } },
);
const seats = { ...integer, description: '1 if it is missing' };
export const inSeats = { ...integer, description: 'In seats' };
const identity = { index: integer, name: text, url: text };

export const info = object({
  public_key: hex,
  period: integer,
  genesis_time: integer,
  hash: hex,
  groupHash: hex,
  schemeID: schemeId,
  metadata: object({ beaconID: text }),
});

const groupFields = {
  version: integer,
  hash: hex,
  id: text,
  scheme,
  threshold: inSeats,
  period: integer,
  genesis_time: integer,
  epoch: integer,
  validators: list(
    object({ ...identity, vote_key: hex, deal_key: hex, encryption_key: hex, link_key: hex }, { seats }),
  ),
};
export const group = object({ ...groupFields, nonce: hex }, { election: text });

const signed = { signers: list(integer), signature: hex };
const commit = object({ view: integer, ...signed });

export const transcript = object(
  {
    version: integer,
    scheme,
    group_hash: hex,
    epoch: integer,
    public_key: hex,
    certificate: commit,
  },
  {
    commitments: list(hex),
    encrypted_shares: list(hex),
    u: hex,
    contributions: list(object({ dealer: integer, commitment: hex, proof: hex })),
    dealings: list(object({ dealer: integer })),
  },
);

export const epoch = object(
  {
    group: object(groupFields, {
      nonce: hex,
      attempt: integer,
      election: text,
      first_group_hash: hex,
      public_key: hex,
      predecessor_hash: hex,
      public_shares: list(hex),
      predecessor: object(groupFields),
    }),
    transcript,
    handover: nullable(
      object({
        version: integer,
        attempt: integer,
        successor_hash: hex,
        digest: hex,
        endorsements: object(signed),
        commit,
      }),
    ),
  },
  { seal: hex },
);

export const announced = object({
  version: integer,
  name: text,
  url: text,
  vote_key: hex,
  deal_key: hex,
  encryption_key: hex,
  link_key: hex,
  vote_proof: hex,
  deal_proof: hex,
  encryption_proof: hex,
  rotation: object({ previous_vote_key: hex, signature: hex }),
});

const handover = object(
  {
    epoch: integer,
    attempt: integer,
    group_hash: hex,
    phase: text,
    approvals: list(text),
    approved_seats: integer,
    approvals_needed: inSeats,
    waiting_for: list(object({ name: text, link_key: hex, reason: text })),
    phase_seconds: number,
  },
  { lacks_own_approval: { type: 'boolean' }, joins: list(text), leaves: list(text) },
);

const peer = object(
  {
    ...identity,
    connected: { type: 'boolean' },
    error: nullable(text),
    clock_offset_ms: nullable(number),
    round_trip_ms: nullable(number),
    bytes_sent: integer,
    bytes_received: integer,
    missed_rounds: integer,
  },
  { seats, other_key: { type: 'boolean' }, silent_seconds: integer, refuses_key: { type: 'boolean' } },
);

const committee = object({
  validators: integer,
  seats: integer,
  threshold: inSeats,
  faulty_seats: integer,
  linked_seats: nullable(integer),
});

export const confirmations = {
  oneOf: [
    { type: 'integer', minimum: 0, maximum: MAX_CONFIRMATIONS },
    { type: 'string', enum: ['finalized'] },
  ],
};
export const blockHash = { type: 'string', pattern: '^(0x)?[0-9a-fA-F]{64}$' };
export const block = object({
  chain_id: integer,
  number: integer,
  hash: blockHash,
  confirmations,
  signature: hex,
  randomness: hex,
});
export const missing = list(object({ name: text, reason: { type: 'string', enum: Object.keys(LACKS) } }));

const roster = object({
  chain_id: nullable(integer),
  address: nullable(text),
  operator: nullable(text),
  role: { type: 'string', enum: ['member', 'candidate'] },
  checkpoint: nullable(integer),
  checkpoint_time: nullable(integer),
  seats: integer,
  tolerated: nullable(number),
  problem: nullable(text),
  unseated: list(
    object({
      operator: text,
      name: nullable(text),
      stake: text,
      reason: { type: 'string', enum: Object.keys(NO_SEAT) },
    }),
  ),
  holds_old_keys: { type: 'boolean' },
  installed_epoch: nullable(integer),
  waiting_seconds: nullable(integer),
  waiting_for: list(object({ name: text, reason: text })),
  error: nullable(text),
});

export const status = object(
  {
    role: { type: 'string', enum: ['validator', 'follower'] },
    version: { type: 'string' },
    index: nullable(integer),
    name: nullable(text),
    scheme: nullable(text),
    group_hash: nullable(hex),
    chain_hash: nullable(hex),
    public_key: nullable(hex),
    ceremony: object({ phase: text, view: integer, waiting_for: list(integer) }),
    epoch: integer,
    handover: nullable(handover),
    peers: list(peer),
    faults: list(object({ peer: integer, name: text, kind: text, count: integer, last_seen: number })),
    rounds: object({ latest: integer, expected: integer, missing: integer, future: integer }),
    chain: object(
      {
        state: text,
        reason: nullable(text),
        registry: nullable(text),
        transaction: nullable(text),
      },
      { chain_id: integer },
    ),
    warnings: list(text),
    warning_codes: list(text),
  },
  {
    time: number,
    file_chain_hash: hex,
    missing_epochs: integer,
    contracts: list(object({ name: text, address: text, chain_id: integer })),
    committee,
    roster,
    blocks: list(
      object({
        chain_id: integer,
        seats: integer,
        seats_needed: integer,
        calls: integer,
        error: nullable(text),
      }),
    ),
  },
);

export const v2Info = object({
  public_key: hex,
  period: integer,
  genesis_time: integer,
  genesis_seed: hex,
  chain_hash: hex,
  scheme: schemeId,
  beacon_id: text,
});

export const v2Round = {
  ...object({ round: integer, signature: hex }, { randomness: { ...hex, description: 'Only under `vuf`' } }),
  additionalProperties: false,
};
