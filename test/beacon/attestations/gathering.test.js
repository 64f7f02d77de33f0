// What one validator does for its clients.
import { deepEqual, equal, ok } from 'node:assert/strict';
import { test } from 'node:test';
import {
  COMBINATIONS_AT_ONCE,
  CROWDED_GATHERING_MS,
  GATHERING_MS,
  GATHERINGS,
  gatheringsAmong,
  LEAST_GATHERING_MS,
  RECENT_TURNS,
  SWEEP_MS,
  TURN_WAIT_MS,
} from '../../../dist/beacon/attestations/limits.js';
import { ASK_INTERVAL_MS } from '../../../dist/beacon/rounds/limits.js';
import { invalid, VALID } from '../rounds/scripted.js';
import { memberIn, OUTSIDER, range, ScriptedAttester, SIGNED } from './scripted.js';

const ROOM = gatheringsAmong(64);

/** In a committee of 64, there is room for eight gatherings. Claims from 100 on are old. */
function crowded(numbers, client) {
  const node = new ScriptedAttester(memberIn(1, { members: range(1, 64) }));
  node.verdict = (number) => (number >= 100 ? 'old' : 'true');
  const held = numbers.map((number) => node.request(number, client));
  node.said();
  return { node, held };
}

const complete = (node, number) => node.hear(3, 'signature', number).finish('checkSignature');
const lacksIn = ([{ missing }]) => missing.map(({ peer, lack }) => `${peer} ${lack}`);

test('clients of one claim share a gathering, and a later one gets the signature with no verdict', () => {
  const node = new ScriptedAttester();
  const answers = [node.request(7, 'one'), node.request(7, 'other')];
  deepEqual([node.said(), node.sleepMs], [['ask 7>2', 'ask 7>3', 'ask 7>4', 'ask 7>5'], SWEEP_MS]);
  node.finish('signPartial').hear([2, 3], 'partial', 7).finish('combinePartials');
  deepEqual([...answers, node.request(7), node.judged, node.isIdle], [[SIGNED], [SIGNED], [SIGNED], 2, true]);
});

test('a signature that comes while a claim is judged answers it', () => {
  const node = new ScriptedAttester();
  node.request(7);
  node.verdict = () => undefined;
  const answers = node.request(7);
  complete(node, 7).said();
  deepEqual([node.judge('true').said(), answers], [[], [SIGNED]]);
});

test('peers are asked again, but for those whose partial we have and those who do not serve the claim', () => {
  const node = new ScriptedAttester();
  node.request(7);
  node.hear(2, 'partial', 7).refusedBy(3, 7, 'unserved').refusedBy(4, 7, 'untrue').said();
  deepEqual(node.pass(ASK_INTERVAL_MS - SWEEP_MS).said(), []);
  deepEqual(node.pass(SWEEP_MS).said(), ['ask 7>4', 'ask 7>5']);
});

test("another epoch's partial, an outsider's, and one of an unknown kind count for nothing", () => {
  const node = new ScriptedAttester();
  const answers = node.request(7);
  node.hear(2, 'partial', 7, { epoch: 0 }).hear(5, 'partial', 7).hear(3, 'partial', 7, { kind: 77 });
  node.hear(4, 'refusal', 7, { code: 200 }).pass(GATHERING_MS - SWEEP_MS);
  deepEqual([answers, node.faults], [[], []]);
  node.pass(SWEEP_MS);
  deepEqual(lacksIn(answers), ['1 busy', '2 silent', '3 silent', '4 failing']);
});

test('a client who joins a gathering has its own time', () => {
  const node = new ScriptedAttester();
  const first = node.request(7);
  const second = node.pass(SWEEP_MS).request(7);
  node.pass(GATHERING_MS - SWEEP_MS);
  deepEqual([first.length, second.length], [1, 0]);
  complete(node, 7);
  deepEqual([first.length, second], [1, [SIGNED]]);
});

test('a gathering ends early once so many have refused for good that the rest are too few', () => {
  for (const [role, refusing, isHopeless] of [
    [memberIn(1), [2], false],
    [memberIn(1), [2, 3], true],
    [OUTSIDER, [2, 3], false],
    [OUTSIDER, [2, 3, 4], true],
  ]) {
    const node = new ScriptedAttester(role);
    const answers = node.request(7);
    node.refusedBy(refusing, 7, 'untrue').pass(LEAST_GATHERING_MS - SWEEP_MS);
    equal(answers.length, 0);
    node.pass(SWEEP_MS);
    deepEqual([answers.length > 0, node.isIdle], [isHopeless, isHopeless]);
  }
});

test('with no share, or with every partial, a failure names nobody', () => {
  const [outsider, member] = [new ScriptedAttester(OUTSIDER), new ScriptedAttester()];
  const answers = [outsider.request(7), member.request(7)];
  member.finish('signPartial').hear([2, 3, 4], 'partial', 7);
  for (const node of [outsider, member]) node.pass(GATHERING_MS);
  deepEqual(answers, [[{ refusal: 'switching' }], [{ refusal: 'busy' }]]);
  // The job was slow, and its result still serves the next client.
  deepEqual(member.finish('combinePartials').request(7), [SIGNED]);
});

test('a suspect is named, though it has sent another partial', () => {
  const node = new ScriptedAttester();
  const answers = node.request(7);
  node.finish('signPartial').hear([2, 3], 'partial', 7).finish('combinePartials', invalid(3));
  node.hear(3, 'partial', 7).pass(GATHERING_MS);
  deepEqual(lacksIn(answers), ['3 invalid', '4 silent']);
});

test("after a switch, the old share's partial is not combined with the new committee's", () => {
  const node = new ScriptedAttester();
  node.request(7);
  const [old] = node.jobs;
  node.call('setRole', memberIn(2)).hear([2, 3], 'partial', 7, { epoch: 2 });
  const [, fresh] = node.jobs.splice(0, 2, old);
  deepEqual(node.finish('signPartial').jobs, []);
  node.jobs.push(fresh);
  deepEqual(node.finish('signPartial').pending('combinePartials'), [7]);
});

test('our partial is not made for a claim that has its signature by then', () => {
  const node = new ScriptedAttester();
  for (const number of [1, 2, 3, 4]) node.request(number);
  deepEqual(complete(node, 3).finish('signPartial').pending('signPartial'), [4]);
});

test('only a few combinations run at once', () => {
  const node = new ScriptedAttester();
  const numbers = range(1, COMBINATIONS_AT_ONCE + 2);
  for (const number of numbers) node.request(number);
  for (const number of numbers) node.hear([2, 3, 4], 'partial', number);
  deepEqual(node.pending('combinePartials'), numbers.slice(0, -2));
  const ending = node.jobs.find(({ kind }) => kind === 'combinePartials');
  node.call('complete', ending.id, VALID);
  deepEqual(node.pending('combinePartials'), numbers.slice(0, -1), 'one more begins for the one that ends');
});

test('gatherings begin at a bounded rate, and the machine stays awake for those that wait', () => {
  const node = new ScriptedAttester();
  for (const number of range(1, GATHERINGS.burst + 1)) {
    node.request(number);
    complete(node, number);
  }
  deepEqual([node.asked().length, node.isIdle], [GATHERINGS.burst, false]);
  deepEqual(node.pass(SWEEP_MS).asked(), [GATHERINGS.burst + 1]);
});

test('a claim that gets no place in time is refused, and one that is being gathered needs none', () => {
  const { node } = crowded(range(1, ROOM));
  const [waiting, joining] = [node.request(50), node.request(1)];
  node.pass(TURN_WAIT_MS - SWEEP_MS);
  deepEqual(waiting, []);
  node.pass(SWEEP_MS);
  deepEqual([waiting, joining], [[{ refusal: 'busy' }], []]);
});

test('two who wait for one claim take one place', () => {
  const { node } = crowded(range(1, ROOM));
  const answers = [node.request(50), node.request(50)];
  for (const number of [1, 2, 50]) complete(node, number);
  deepEqual([node.asked(), ...answers], [[50], [SIGNED], [SIGNED]]);
});

test('while both wait, an old claim follows every few recent ones', () => {
  const { node } = crowded(range(1, ROOM));
  for (const number of [...range(100, 101), ...range(50, 50 + RECENT_TURNS + 1)]) node.request(number);
  for (const number of range(1, RECENT_TURNS + 3)) complete(node, number);
  deepEqual(node.asked(), [100, ...range(50, 50 + RECENT_TURNS - 1), 101, 50 + RECENT_TURNS]);
});

test('with no recent claim waiting, old ones follow each other until they have half of the room', () => {
  const { node } = crowded([]);
  for (const number of range(100, 100 + ROOM)) node.request(number);
  deepEqual(node.asked(), range(100, 100 + ROOM / 2 - 1));
});

test('a stalled gathering gives way to a client with no place, unless its job runs', () => {
  for (const [first, places] of [
    [1, ROOM],
    [100, ROOM / 2],
  ]) {
    const { node, held } = crowded(range(first, first + places - 1), 'greedy');
    node.hear(3, 'signature', first).request(first + 50, 'greedy');
    node.request(first + 51, 'honest');
    const ended = () => held.flatMap((answers, place) => (answers.length > 0 ? place : []));
    node.pass(CROWDED_GATHERING_MS - SWEEP_MS);
    deepEqual(ended(), []);
    node.pass(SWEEP_MS);
    deepEqual(ended(), [1]);
    node.pass(5 * SWEEP_MS);
    deepEqual(ended(), [1, 2]);
    ok(node.asked().includes(first + 51));
  }
});

test('no gathering gives way to a client who waits only for the rate', () => {
  const node = new ScriptedAttester();
  node.verdict = (number) => (number >= 100 ? 'old' : 'true');
  const stalled = node.request(100, 'patient');
  node.pass(CROWDED_GATHERING_MS);
  for (const number of range(1, GATHERINGS.burst)) {
    node.request(number);
    complete(node, number);
  }
  node.request(101, 'another');
  deepEqual([node.pass(SWEEP_MS).asked().at(-1), stalled], [101, []]);
});
