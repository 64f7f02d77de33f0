// One validator's machine, with the test as its peers, clock, judge and workers. No arithmetic runs.
import { Attester } from '../../../dist/beacon/attestations/attester.js';
import { SWEEP_MS } from '../../../dist/beacon/attestations/limits.js';
import {
  decodeAttestationMessage,
  encodeAttestationMessage,
  REFUSALS,
} from '../../../dist/beacon/attestations/messages.js';
import { u32 } from '../../../dist/beacon/base/bytes.js';
import { PIECE, roleOf, VALID } from '../rounds/scripted.js';

const KIND = { code: 1, tag: 'ONE' };
const numberOf = ({ message }) => Buffer.from(message).readUInt32BE();

/** We are 1, and it takes three of 1 to 4. Peer 5 is outside the committee. */
export const memberIn = (epoch, settings) => roleOf({ threshold: 3, others: [5], epoch, ...settings });
export const OUTSIDER = { membership: undefined, others: [2, 3, 4] };
export const SIGNED = { signature: VALID.values[0], randomness: VALID.values[1] };
const CHECKED = { ...VALID, values: [SIGNED.randomness] };

export const range = (from, to) => Array.from({ length: to - from + 1 }, (_, place) => from + place);

/** Claims go by numbers. `verdict` judges each at once, or gives nothing and leaves it to `judge`. */
export class ScriptedAttester {
  nowMs = 0;
  verdict = () => 'true';
  judged = 0;
  jobs = [];
  faults = [];
  #sent = [];
  #unjudged = [];
  #answers = [];
  #attester = new Attester({ publicKey: new Uint8Array(96), kinds: [KIND], isConnected: () => true });

  constructor(role = memberIn(1)) {
    this.call('setRole', role);
  }

  call(method, ...args) {
    const { messages, jobs, faults, answers, claims, sleepMs } = this.#attester[method](...args, this.nowMs);
    this.sleepMs = sleepMs;
    this.#sent.push(...messages.map(({ to, bytes }) => ({ to, ...decodeAttestationMessage(bytes) })));
    this.jobs.push(...jobs.map(({ id, job }) => ({ id, kind: job.kind, number: numberOf(job) })));
    this.faults.push(...faults);
    for (const { id, answer } of answers) this.#answers[id].push(answer);
    for (const { id, claim } of claims) {
      this.judged++;
      const verdict = this.verdict(numberOf(claim));
      if (verdict) this.call('judged', id, verdict);
      else this.#unjudged.push(id);
    }
    return this;
  }

  judge(verdict) {
    for (const id of this.#unjudged.splice(0)) this.call('judged', id, verdict);
    return this;
  }

  /** Ticks at every sweep. */
  pass(durationMs) {
    for (const endMs = this.nowMs + durationMs; this.nowMs < endMs; ) {
      this.nowMs = Math.min(endMs, this.nowMs + SWEEP_MS);
      this.call('tick');
    }
    return this;
  }

  /** Gives a list, to which each answer is added. */
  request(number, client = 'client') {
    const answers = [];
    this.call('request', this.#answers.push(answers) - 1, { kind: KIND, message: u32(number) }, client);
    return answers;
  }

  hear(peers, TAG, number, fields) {
    const data = { kind: KIND.code, epoch: 1, message: u32(number), bytes: PIECE, ...fields };
    for (const peer of [peers].flat()) this.call('receive', peer, encodeAttestationMessage({ TAG, data }));
    return this;
  }

  refusedBy(peers, number, refusal) {
    return this.hear(peers, 'refusal', number, { code: REFUSALS.indexOf(refusal) });
  }

  /** What it has sent since the last call, as "what claim>peer". A refusal goes by its reason. */
  said() {
    return this.#sent
      .splice(0)
      .map(({ to, TAG, data }) => `${REFUSALS[data.code] ?? TAG} ${numberOf(data)}>${to}`);
  }

  /** The claims that it has asked peer 2 for, since the last call of this or of `said`. */
  asked() {
    return this.said().flatMap((text) => /^ask (\d+)>2$/.exec(text)?.slice(1).map(Number) ?? []);
  }

  pending(kind) {
    return this.jobs.filter((job) => job.kind === kind).map(({ number }) => number);
  }

  /** Ends the jobs of a kind that wait now. */
  finish(kind, result = kind === 'checkSignature' ? CHECKED : VALID) {
    const ending = this.jobs.filter((job) => job.kind === kind);
    this.jobs = this.jobs.filter((job) => job.kind !== kind);
    for (const { id } of ending) this.call('complete', id, result);
    return this;
  }

  get isIdle() {
    return this.sleepMs === Number.POSITIVE_INFINITY;
  }
}
