/** Each route's schema, from which `/openapi.json` is made. Tests hold the answers to them. */

import type { FastifySchema } from 'fastify';
import { MAX_RANGE_ROUNDS } from '../beacon/group/ranges.js';
import {
  announced,
  block,
  blockHash,
  confirmations,
  epoch,
  group,
  health,
  hex,
  info,
  inSeats,
  integer,
  list,
  missing,
  object,
  round,
  type Schema,
  status,
  text,
  transcript,
  v2Info,
  v2Round,
} from './body-schemas.js';
import { EPOCHS_PER_PAGE, MAX_WHOLE_LIST } from './client/epoch-list.js';

const error = (description: string) => ({ description, ...object({ error: text, message: text }) });
const ok = (description: string, schema: Schema) => ({ description, ...schema });
const stream = (description: string, type: string) => ({
  description,
  content: { [type]: { schema: text } },
});

const noKey = error('There is no key yet');

const noEpochs = error('The node has no key yet, or still fetches epochs that it has skipped');
const epochList = ok(
  '`validators` and `seats` are counts',
  list(object({ epoch: integer, group_hash: hex, validators: integer, seats: integer, threshold: inSeats })),
);

export const SCHEMAS = {
  '/info': {
    operationId: 'getInfo',
    summary: "The chain's key and schedule",
    response: { 200: ok('Recompute `hash` and compare it with the one that you pinned', info), 503: noKey },
  },
  '/public/latest': {
    operationId: 'getLatestRound',
    summary: 'The newest round',
    response: { 200: ok('Cacheable until the next is due', round), 503: error('There is no round yet') },
  },
  '/public/:round': {
    operationId: 'getRound',
    summary: 'One round. Waits for the next round, and for one that is due and not stored',
    params: object({ round: { type: 'integer', minimum: 0, description: '0 means the newest' } }),
    response: {
      200: ok('Immutable', round),
      400: error('The round is malformed'),
      425: error('The round is later than the next'),
      429: error('This client is at a limit'),
      503: error('There is no key yet, the node is busy, or the round did not come in time'),
    },
  },
  '/range/:first/:last': {
    operationId: 'getRange',
    summary: `The stored rounds from the first to the last, which are at most ${MAX_RANGE_ROUNDS}`,
    params: object({ first: { type: 'integer', minimum: 1 }, last: { type: 'integer', minimum: 1 } }),
    response: {
      200: ok('Rising. Immutable if none is missing, and otherwise not cacheable', list(round)),
      400: error('The range is malformed or too long'),
      425: error('The last round is not due'),
      429: error('This client is at its limit'),
      503: error('There is no key yet, or the node is busy'),
    },
  },
  '/blocks/:chain_id/:hash': {
    operationId: 'getBlock',
    summary: "The committee's signature of an Ethereum block that is deep enough",
    params: object({ chain_id: { type: 'integer', minimum: 1 }, hash: blockHash }),
    querystring: object({ confirmations }),
    response: {
      200: ok('Immutable', block),
      400: error('The chain id, the hash or the confirmations are malformed'),
      404: error('The block is not on the chain, or that chain is not served'),
      425: error('The block is not deep enough, or not finalized'),
      429: error('This client is at a limit'),
      503: ok(
        'Too few validators have signed, the node is busy or has no key, or its Ethereum node fails',
        object({ error: text, message: text }, { missing }),
      ),
    },
  },
  '/chains': {
    operationId: 'listChains',
    summary: 'The chain hashes served here',
    response: { 200: ok('Empty with no key', list(hex)) },
  },
  '/health': {
    operationId: 'getHealth',
    summary: 'The newest stored round and the one that is due',
    response: {
      200: ok('At most one round behind', health),
      503: ok('Further behind, no key, or no part in the rounds', health),
    },
  },
  '/group': {
    operationId: 'getGroup',
    summary: "The first committee's group file",
    response: {
      200: ok('The validators with their keys and proofs', group),
      404: error('A follower lacks it'),
    },
  },
  '/transcript': {
    operationId: 'getTranscript',
    summary: "The first ceremony's transcript and its commit certificate",
    response: {
      200: ok('The fields depend on the scheme', transcript),
      404: error('A follower lacks it'),
      503: noKey,
    },
  },
  '/epochs': {
    operationId: 'listEpochs',
    summary: `The chain's committees, from the first. With more than ${MAX_WHOLE_LIST} entries it is not whole`,
    response: { 200: epochList, 404: error('A follower lacks them'), 503: noEpochs },
  },
  '/epochs/from/:first': {
    operationId: 'listEpochsFrom',
    summary: `Up to ${EPOCHS_PER_PAGE} of the chain's committees, and none past the newest`,
    params: object({ first: { type: 'integer', minimum: 0 } }),
    response: {
      200: epochList,
      400: error('The epoch is malformed'),
      404: error('A follower lacks them'),
      429: error('This address has too many long answers under way'),
      503: noEpochs,
    },
  },
  '/epochs/latest': {
    operationId: 'getLatestEpoch',
    summary: 'The record of the newest committee',
    response: { 200: ok('As for its number', epoch), 404: error('A follower lacks it'), 503: noKey },
  },
  '/epochs/:epoch': {
    operationId: 'getEpoch',
    summary: "One committee's group and transcript, and its predecessor's hand-over certificate",
    params: object({ epoch: { type: 'integer', minimum: 0 } }),
    response: {
      200: ok(
        '`handover` is null for epoch 0. `seal` is left out under vuf, and while the node lacks it',
        epoch,
      ),
      400: error('The epoch is malformed'),
      404: error('This node knows of no such epoch'),
      429: error('This address has too many long answers under way'),
      503: noEpochs,
    },
  },
  '/seals/:epoch': {
    operationId: 'getSeal',
    summary: "The chain's signature of one committee, without its record",
    params: object({ epoch: { type: 'integer', minimum: 0 } }),
    response: {
      200: ok('As in the record', object({ epoch: integer, seal: hex })),
      400: error('The epoch is malformed'),
      404: error('This node has no seal of that epoch'),
      503: noKey,
    },
  },
  '/identities': {
    operationId: 'listIdentities',
    summary: 'The identities that members of the newest committee have announced for the next',
    response: { 200: ok('Identity files', list(announced)), 503: noKey },
  },
  '/status': {
    operationId: 'getStatus',
    summary: "The node's state",
    response: { 200: ok('Works from the first moment', status) },
  },
  '/events': {
    operationId: 'streamRounds',
    summary: 'Server-sent events, one for each round, in order and with no gap',
    headers: object(
      {},
      { 'last-event-id': { type: 'integer', minimum: 0, description: 'Resume after this round' } },
    ),
    response: {
      200: stream("`id` is the round's number and `data` its JSON", 'text/event-stream'),
      400: error('Last-Event-ID is malformed'),
      429: error('This client is at its limit'),
      503: error('There is no key yet, or the node is busy'),
    },
  },
  '/metrics': {
    operationId: 'getMetrics',
    summary: 'Metrics',
    response: { 200: stream('The Prometheus text format', 'text/plain') },
  },
  '/openapi.json': {
    operationId: 'getOpenApi',
    summary: 'This description',
    response: { 200: ok('OpenAPI 3', object({ openapi: text })) },
  },
} satisfies Record<string, FastifySchema>;

export const PAGE_SCHEMA: FastifySchema = {
  operationId: 'getStatusPage',
  summary: 'The status page',
  response: { 200: stream('For a browser', 'text/html') },
};

export const V2_LIST_SCHEMAS = {
  '/v2/chains': { ...SCHEMAS['/chains'], operationId: 'listChainsV2' },
  '/v2/beacons': {
    operationId: 'listBeaconsV2',
    summary: 'The beacon ids served here',
    response: { 200: ok('Empty with no key', list(text)) },
  },
} satisfies Record<string, FastifySchema>;

const { '/public/latest': latestRoute, '/public/:round': roundRoute } = SCHEMAS;

/** Under a chain's hash or a beacon's id, as `schemaUnder` completes them. */
export const V2_CHAIN_SCHEMAS = {
  '/info': {
    ...SCHEMAS['/info'],
    response: {
      200: ok('Recompute `chain_hash` and compare it with the one that you pinned', v2Info),
      503: noKey,
    },
  },
  '/health': {
    ...SCHEMAS['/health'],
    response: {
      ...SCHEMAS['/health'].response,
      503: ok('Further behind, no key, or no part in the rounds', {
        oneOf: [health, object({ error: text, message: text })],
      }),
    },
  },
  '/rounds/latest': {
    ...latestRoute,
    response: { ...latestRoute.response, 200: ok('Cacheable until the next is due', v2Round) },
  },
  '/rounds/next': {
    operationId: 'getNextRound',
    summary: 'Waits for the first round that is not due yet',
    response: {
      200: ok('Not cacheable', v2Round),
      425: error('The genesis time is too far off'),
      429: roundRoute.response[429],
      503: roundRoute.response[503],
    },
  },
  '/rounds/:round': { ...roundRoute, response: { ...roundRoute.response, 200: ok('Immutable', v2Round) } },
} satisfies Record<string, FastifySchema>;

const NAMES = {
  chain: { suffix: 'ByHashV2', description: 'The chain hash' },
  beacon: { suffix: 'ByIdV2', description: 'The beacon id' },
};

export function schemaUnder(name: keyof typeof NAMES, schema: FastifySchema): FastifySchema {
  const { suffix, description } = NAMES[name];
  const own = (schema.params as { properties: Record<string, Schema> } | undefined)?.properties;
  return {
    ...schema,
    operationId: schema.operationId + suffix,
    params: object({ [name]: { ...text, description }, ...own }),
    response: { ...(schema.response as object), 404: error('This node serves another chain') },
  };
}

/** Any route can refuse a request before it has read its path. */
export function withBadRequest(schema: FastifySchema): FastifySchema {
  return { ...schema, response: { 400: error('The request is malformed'), ...(schema.response as object) } };
}
