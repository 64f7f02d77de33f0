// What one validator does about its peers' asks.
import { deepEqual, equal, ok } from 'node:assert/strict';
import { test } from 'node:test';
import { AttesterContext } from '../../../dist/beacon/attestations/context.js';
import {
  ASK_LIFETIME_MS,
  GATHERING_MS,
  PEER_ASKS,
  SIGNATURES,
  SWEEP_MS,
  VERDICT_LIFETIME_MS,
} from '../../../dist/beacon/attestations/limits.js';
import { NO_SHARE } from '../../../dist/beacon/attestations/messages.js';
import { Signer } from '../../../dist/beacon/attestations/signer.js';
import { VALID } from '../rounds/scripted.js';
import { memberIn, OUTSIDER, range, ScriptedAttester } from './scripted.js';

test('a partial is made once, and given to each peer after a verdict of its own', () => {
  const node = new ScriptedAttester().hear([2, 3, 2], 'ask', 7);
  deepEqual([node.judged, node.pending('signPartial'), node.sleepMs], [2, [7], SWEEP_MS]);
  deepEqual(node.finish('signPartial').said(), ['partial 7>2', 'partial 7>3']);
  deepEqual(
    [node.hear(4, 'ask', 7).said(), node.judged, node.jobs, node.isIdle],
    [['partial 7>4'], 3, [], true],
  );
});

test('asks that wait for a job share it too, and one that is made already waits for none', () => {
  const node = new ScriptedAttester().hear(2, 'ask', 9).finish('signPartial');
  for (const number of [1, 2, 3]) node.hear([2, 3], 'ask', number);
  deepEqual(node.hear(4, 'ask', 9).said(), ['partial 9>2', 'partial 9>4']);
  deepEqual(node.finish('signPartial').pending('signPartial'), [3]);
  deepEqual(node.finish('signPartial').said().slice(-2), ['partial 3>2', 'partial 3>3']);
});

test('an old claim is signed like any other', () => {
  const node = new ScriptedAttester();
  node.verdict = () => 'old';
  deepEqual(node.hear(2, 'ask', 7).finish('signPartial').said(), ['partial 7>2']);
});

test('a claim that is early is refused once, and judged at each sweep for as long as the peer asks', () => {
  const node = new ScriptedAttester();
  node.verdict = () => 'early';
  node.hear(2, 'ask', 7).pass(SWEEP_MS - 1);
  equal(node.judged, 1);
  equal(node.pass(1).judged, 2);
  node.hear(2, 'ask', 7).pass(ASK_LIFETIME_MS - SWEEP_MS);
  deepEqual([node.said(), node.isIdle], [['early 7>2'], false]);
  ok(node.pass(SWEEP_MS).isIdle);

  node.hear(2, 'ask', 8).verdict = () => 'untrue';
  deepEqual([node.pass(SWEEP_MS).said(), node.isIdle], [['early 8>2', 'untrue 8>2'], true]);
});

test('an ask outlives a slow verdict, but one that lapses while it waits for a job gets no partial', () => {
  const slow = new ScriptedAttester();
  slow.verdict = () => undefined;
  slow.hear(2, 'ask', 7).pass(2 * ASK_LIFETIME_MS);
  deepEqual([slow.judge('untrue').said(), slow.judged], [['untrue 7>2'], 1]);

  const node = new ScriptedAttester();
  for (const number of [1, 2, 3]) node.hear(2, 'ask', number);
  node.pass(ASK_LIFETIME_MS).finish('signPartial');
  deepEqual([node.said(), node.jobs, node.judged, node.isIdle], [[], [], 3, true]);
});

test('a claim whose partial took too long is judged once more, and only once', () => {
  for (const [durationMs, verdicts] of [
    [VERDICT_LIFETIME_MS, 1],
    [VERDICT_LIFETIME_MS + 1, 2],
  ]) {
    const node = new ScriptedAttester().hear(2, 'ask', 7).pass(durationMs);
    node.verdict = () => undefined;
    node.finish('signPartial').pass(2 * VERDICT_LIFETIME_MS);
    deepEqual([node.judge('true').said(), node.judged], [['partial 7>2'], verdicts]);
  }
});

test('after a switch, neither a verdict nor a job of the old share brings a message', () => {
  const node = new ScriptedAttester().hear(2, 'ask', 7);
  node.verdict = () => undefined;
  node.hear(2, 'ask', 8).call('setRole', memberIn(2));
  deepEqual([node.judge('untrue').finish('signPartial').said(), node.jobs], [[], []]);
});

test('a role with the same membership ends nothing', () => {
  const role = memberIn(1);
  const node = new ScriptedAttester(role).hear(2, 'ask', 7).call('setRole', { ...role, others: [] });
  deepEqual(node.finish('signPartial').said(), ['partial 7>2']);
});

test('a validator with no share gathers for nobody, but gives a signature that it has', () => {
  const node = new ScriptedAttester(OUTSIDER).hear(2, 'ask', 7, { epoch: NO_SHARE });
  deepEqual([node.said(), node.judged], [['switching 7>2'], 0]);
  node.request(7);
  node.hear(2, 'signature', 7).finish('checkSignature').said();
  deepEqual(node.hear(3, 'ask', 7).said(), ['signature 7>3']);
});

test('a peer that is behind is told why it gets no signature', () => {
  const node = new ScriptedAttester();
  node.verdict = (number) => (number === 7 ? 'untrue' : 'true');
  for (const number of [7, 8]) node.hear(2, 'ask', number, { epoch: 0 });
  const said = node.pass(GATHERING_MS).said();
  deepEqual([said[0], said.at(-1), node.isIdle], ['untrue 7>2', 'busy 8>2', true]);
});

test("only asks count against a peer's allowance, and a stranger gets no answer", () => {
  const node = new ScriptedAttester();
  for (const _ of range(1, PEER_ASKS.burst)) node.refusedBy(2, 7, 'busy');
  deepEqual(node.hear([2, 6], 'ask', 7, { kind: 77 }).said(), ['unserved 7>2']);
});

test('partials are made at a bounded rate', () => {
  const node = new ScriptedAttester();
  for (const number of range(1, SIGNATURES.burst + 1))
    node.hear(2 + (number % 3), 'ask', number).finish('signPartial');
  equal(node.said().length, SIGNATURES.burst);
  equal(node.pass(SWEEP_MS).finish('signPartial').said().length, 1);
});

test('the signer delivers an order once, and a sweep forgets those that are not wanted', () => {
  const context = new AttesterContext({});
  context.setRole(memberIn(1));
  const signer = new Signer(context, context.membership);
  const delivered = [];
  const order = (name, number, isWanted = () => true) => {
    const claim = { kind: { code: 1 }, message: Uint8Array.of(number) };
    signer.order(2, { claim, isWanted, deliver: () => delivered.push(name) });
  };
  let isSwept = false;
  order('first', 1);
  order('dropped', 2, () => isSwept);
  signer.sweep();
  isSwept = true;
  signer.advance();
  order('while it is made', 1);
  for (const { id } of context.step.jobs) context.complete(id, VALID);
  order('afterwards', 1);
  signer.advance();
  deepEqual(delivered, ['first', 'while it is made', 'afterwards']);
});
