/** `/epochs` and below, and `/identities`. */
import type { FastifyReply } from 'fastify';
import { toHex } from '../beacon/base/bytes.js';
import { identityToJson } from '../beacon/group/identity.js';
import {
  type EpochList,
  type EpochSummary,
  epochSummary,
  epochToJson,
} from '../beacon/handover/lineage-json.js';
import { SEALED_EPOCHS } from '../beacon/handover/sealed-epoch.js';
import type { PublishedEpoch } from '../beacon/handover/types.js';
import type { ServedChain } from './chain.js';
import { EPOCHS_PER_PAGE, MAX_WHOLE_LIST } from './client/epoch-list.js';
import { sendInTurn } from './range-routes.js';
import {
  BRIEFLY,
  NOT_FOLLOWED,
  parseRound,
  type Refusal,
  refuse,
  rememberJson,
  sendJson,
} from './replies.js';
import type { BeaconSource } from './source.js';

/** For what the next hand-over changes. A cache still spares the node a crowd. */
const MOMENTARILY = 'public, max-age=5';
/** Whoever makes a successor waits only three seconds for an announcement. A seal comes as soon. */
const FOR_A_SECOND = 'public, max-age=1';

/** A source keeps these in memory, so their readers share one body. Others are read from disk each time. */
const RECENT_EPOCHS = 4;

const BAD_EPOCH: Refusal = {
  status: 400,
  error: 'BAD_EPOCH',
  message: 'An epoch is a decimal number with no leading zero, or "latest".',
};
const NO_EPOCH: Refusal = {
  status: 404,
  error: 'NO_EPOCH',
  message: 'This node knows of no such epoch. See /epochs.',
};
const SKIPPED: Refusal = {
  status: 503,
  error: 'EPOCHS_MISSING',
  message:
    'This node started from a later epoch, and still fetches the earlier ones. Try again or elsewhere.',
};
const NO_SEAL: Refusal = {
  status: 404,
  error: 'NO_SEAL',
  message: 'This node has no seal of that epoch. Only a bls beacon makes them, just after each switch.',
};

function summaryIn(epochs: EpochList, number: number): EpochSummary | undefined {
  if (epochs.summaryAt) return epochs.summaryAt(number);
  const epoch = epochs.at(number);
  return epoch && epochSummary(epoch);
}

/** Whether it lacks any of so many epochs from `first` on. */
function lacks({ missing = 0 }: EpochList, first: number, count: number): boolean {
  return Math.max(1, first) <= Math.min(missing, first + count - 1);
}

function listJson(epochs: EpochList, first: number, most: number): string {
  const length = Math.min(most, epochs.length - first);
  return JSON.stringify(Array.from({ length }, (_, place) => summaryIn(epochs, first + place)));
}

export class EpochRoutes {
  private readonly bodyOf = rememberJson();
  private readonly sealedBodyOf = rememberJson();
  /** Under the hash of its last group, which fixes all before it. */
  private list: { readonly last: string | undefined; readonly body: Buffer } | undefined;
  private first: PublishedEpoch | undefined;

  constructor(private readonly source: BeaconSource) {}

  sendList(chain: ServedChain, reply: FastifyReply): void {
    const epochs = this.epochs(chain);
    if (epochs.length === 0) return refuse(reply, NOT_FOLLOWED);
    const length = Math.min(epochs.length, MAX_WHOLE_LIST + 1);
    if (lacks(epochs, 0, length)) return refuse(reply, SKIPPED);
    const last = summaryIn(epochs, length - 1)?.group_hash;
    if (!this.list || this.list.last !== last)
      this.list = { last, body: Buffer.from(listJson(epochs, 0, length)) };
    sendJson(reply, this.list.body, MOMENTARILY);
  }

  sendPage(chain: ServedChain, reply: FastifyReply): void {
    const first = parseRound((reply.request.params as { first?: string }).first);
    if (first === undefined) return refuse(reply, BAD_EPOCH);
    const epochs = this.epochs(chain);
    if (epochs.length === 0) return refuse(reply, NOT_FOLLOWED);
    if (lacks(epochs, first, EPOCHS_PER_PAGE)) return refuse(reply, SKIPPED);
    const send = () => sendJson(reply, listJson(epochs, first, EPOCHS_PER_PAGE), MOMENTARILY);
    if (first >= epochs.length - RECENT_EPOCHS) send();
    else sendInTurn(chain, reply, send);
  }

  sendIdentities(reply: FastifyReply): void {
    const bodies = (this.source.identities?.() ?? []).map((one) =>
      this.bodyOf(one, () => identityToJson(one)),
    );
    sendJson(reply, `[${bodies.join()}]`, FOR_A_SECOND);
  }

  sendLatest(chain: ServedChain, reply: FastifyReply): void {
    const epochs = this.epochs(chain);
    const epoch = epochs.at(-1);
    if (!epoch) return refuse(reply, NOT_FOLLOWED);
    this.send(reply, epochs, epoch, MOMENTARILY);
  }

  /** Not cached for ever, since names and URLs are outside a group's hash and may be corrected. */
  sendOne(chain: ServedChain, reply: FastifyReply): void {
    const number = parseRound((reply.request.params as { epoch?: string }).epoch);
    if (number === undefined) return refuse(reply, BAD_EPOCH);
    const epochs = this.epochs(chain);
    if (number >= epochs.length) return refuse(reply, epochs.length === 0 ? NOT_FOLLOWED : NO_EPOCH);
    if (lacks(epochs, number, 1)) return refuse(reply, SKIPPED);
    const send = () => {
      const epoch = epochs.at(number);
      if (epoch) this.send(reply, epochs, epoch, BRIEFLY);
      else refuse(reply, NO_EPOCH);
    };
    if (number === 0 || number >= epochs.length - RECENT_EPOCHS) send();
    else sendInTurn(chain, reply, send);
  }

  /** For whoever has the epoch's record, which can take megabytes. */
  sendSeal(chain: ServedChain, reply: FastifyReply): void {
    const epoch = parseRound((reply.request.params as { epoch?: string }).epoch);
    if (epoch === undefined) return refuse(reply, BAD_EPOCH);
    const seal = this.epochs(chain).sealAt?.(epoch);
    if (seal) sendJson(reply, JSON.stringify({ epoch, seal: toHex(seal) }), BRIEFLY);
    else refuse(reply, NO_SEAL);
  }

  private send(reply: FastifyReply, epochs: EpochList, epoch: PublishedEpoch, cacheControl: string): void {
    const { scheme, epoch: number } = epoch.group;
    const seal = epochs.sealAt?.(number);
    const awaitsSeal = !seal && scheme === 'bls' && number >= epochs.length - SEALED_EPOCHS;
    const body = (seal ? this.sealedBodyOf : this.bodyOf)(epoch, () => epochToJson(epoch, seal));
    sendJson(reply, body, awaitsSeal ? FOR_A_SECOND : cacheControl);
  }

  private epochs({ feed }: ServedChain): EpochList {
    const known = this.source.epochs?.() ?? [];
    if (known.length > 0) return known;
    const [group, certified] = [this.source.group(), this.source.transcript()];
    if (group === undefined || certified === undefined) return [];
    const { transcript, certificate } = certified;
    if (this.first?.group !== group || this.first.key.transcript !== transcript) {
      const key = { transcript, certificate, publicKey: feed.info.publicKey };
      this.first = { group, key, handover: undefined };
    }
    return [this.first];
  }
}
