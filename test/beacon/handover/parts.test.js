import { deepEqual, equal } from 'node:assert/strict';
import { test } from 'node:test';
import { Addresses } from '../../../dist/beacon/handover/addresses.js';
import { Claims } from '../../../dist/beacon/handover/claims.js';
import { HandoverContext } from '../../../dist/beacon/handover/context.js';
import { Fetcher } from '../../../dist/beacon/handover/fetcher.js';
import { Hosted } from '../../../dist/beacon/handover/hosted.js';
import { MAX_CONTACTS } from '../../../dist/beacon/handover/limits.js';
import { ownIndexIn } from '../../../dist/beacon/handover/members.js';
import { PARTS } from '../../../dist/beacon/handover/messages.js';
import { Topic } from '../../../dist/beacon/handover/topic.js';
import { encodeMessage, NO_BODY } from '../../../dist/beacon/machine/message.js';
import { bytesOf, hexOf } from '../../support/script.js';
import { FIRST, identityOf, idOf, keysOf, lineOf, NEXT, ONCE, THIRD, TWICE } from './epochs.js';
import { innerOf, ScriptedHandover } from './scripted-handover.js';
import { routeOf } from './scripted-host.js';

const range = (length) => Array.from({ length }, (_, place) => place + 1);
const control = (epoch) => ({ epoch, part: PARTS.control });

test("claims are checked one at a time, each peer's highest, and none after its first false one", () => {
  const [checked, refused, verdicts] = [[], [], []];
  const claims = new Claims({
    matters: ({ rank }) => rank > 0,
    rank: ({ rank }) => rank,
    check: ({ name }, _from, then) => checked.push(name) && verdicts.push(then),
    refused: (from) => refused.push(from),
  });
  const offer = (from, rank, name = `${from}${rank}`) => claims.offer(from, { rank, name });
  for (const [from, rank, name] of [
    ['a', 1],
    ['a', 2],
    ['b', 1],
    ['b', 3],
    ['b', 3, 'again'],
    ['b', 2],
    ['c', 0],
    ['d', 1],
  ])
    offer(from, rank, name);
  deepEqual(checked, ['a1']);
  for (const valid of [false, true, true]) verdicts.shift()(valid);
  offer('a', 4);
  deepEqual([checked, refused], [['a1', 'b3', 'd1'], ['a']]);
});

test('the contacts are limited', () => {
  const validators = range(MAX_CONTACTS + 1).map((index) => ({
    ...identityOf(2),
    index,
    linkKey: bytesOf(`${index}`),
  }));
  const node = new ScriptedHandover(1, {
    anchor: { group: { ...FIRST.group, validators } },
    founded: false,
    peers: [],
  });
  equal(node.view.contacts.length, MAX_CONTACTS);
});

test('a seat is ours only if all four keys are', () => {
  equal(ownIndexIn(FIRST.group, keysOf(2)), 2);
  for (const name of ['voteKey', 'dealKey', 'encryptionKey', 'linkKey'])
    equal(ownIndexIn(FIRST.group, { ...keysOf(2), [name]: keysOf(9)[name] }), 0);
});

test('a seat is one object, since the host keeps its caches under it', () => {
  const context = new HandoverContext([lineOf(1)], new Map(), {});
  equal(context.participantIn(FIRST.group), context.participantIn(FIRST.group));
});

test('storage deletes only what it holds, a journal included, and keeps no journal in memory', () => {
  const context = new HandoverContext([lineOf(1)], new Map([['old', [bytesOf('record')]]]), {});
  deepEqual(
    [context.takeJournal('old').length, context.takeJournal('absent'), context.get('old')],
    [1, [], undefined],
  );
  context.append('new', [bytesOf('record')]);
  context.takeStep();
  for (const name of ['old', 'new', 'absent']) context.delete(name);
  deepEqual(
    context.takeStep().changes.map(({ name }) => name),
    ['old', 'new'],
  );
});

test("a hosted run's messages leave with its output, though the earlier ones expire", () => {
  const context = new HandoverContext([lineOf(1)], new Map(), {});
  const topic = new Topic(context, control(1));
  const stepOf = (output) => ({
    records: [],
    jobs: [],
    faults: [],
    messages: [{ to: 2, bytes: bytesOf('x') }],
    output,
  });
  const options = { topic, committee: FIRST.group, finished() {} };
  new Hosted(options, { session: { receive: () => stepOf('output') }, step: stepOf() }).receive(idOf(2));
  context.mailbox.met(routeOf(1, 2));
  context.takeStep();
  context.mailbox.opened(routeOf(1, 2), control(1));
  deepEqual(
    context.takeStep().messages.map(({ lease }) => lease.expired),
    [false],
  );
});

test("a dealing counts only for a seat of its sender's, and for the first if it names none", () => {
  const context = new HandoverContext([lineOf(1)], new Map(), {});
  const validators = FIRST.group.validators.map((validator) => ({ ...validator, seats: 2 }));
  const committee = { ...NEXT.group, predecessor: { ...FIRST.group, validators, threshold: 4 } };
  const step = { records: [], jobs: [], faults: [], messages: [] };
  const heard = [];
  const session = { receive: (from) => heard.push(from) && step };
  const hosted = new Hosted({ topic: new Topic(context, control(1)), committee }, { session, step });
  const forSeat = (instance) => encodeMessage({ kind: 'dealing-value', view: 0, instance, body: NO_BODY });
  for (const seat of [2, 3, 4, 5]) hosted.receiveDealing(idOf(2), forSeat(seat));
  hosted.receiveDealing(idOf(5), innerOf('key-dealing'));
  hosted.receiveDealing(idOf(6), forSeat(1));
  deepEqual(heard, [-3, -4, -9]);
  deepEqual(
    context.takeStep().faults.map(({ peer }) => peer),
    [2, 2, 6].map(idOf),
  );
});

test('the searches for a group that is not kept end, and the others go on', () => {
  const leases = [];
  const context = new HandoverContext([lineOf(1)], new Map(), {});
  context.mailbox.ask = (_peer, _bytes, lease) => leases.push(lease);
  const fetcher = new Fetcher(context, { group() {} }, {}, FIRST.group, () => []);
  for (const { group } of [NEXT, ONCE]) fetcher.group(group.hash, FIRST, [idOf(2)]);
  fetcher.keepOnly(new Set([hexOf(ONCE.group.hash)]));
  deepEqual(
    leases.map(({ expired }) => expired),
    [true, false],
  );
});

const at = ({ group }, host) => ({
  ...group,
  validators: group.validators.map((validator) => ({ ...validator, url: host })),
});

function openAddresses(anchor) {
  const context = new HandoverContext([lineOf(1)], new Map(), {});
  const addresses = new Addresses(context, anchor);
  const settle = (epoch, host, senders) =>
    addresses.settle(epoch.group, new Map(senders.map((sender) => [idOf(sender), at(epoch, host)])));
  return { context, addresses, settle, urlOf: (number) => addresses.of(idOf(number))?.url };
}

test('an address is learned from f+1 of one committee, old or new', () => {
  for (const senders of [
    [3, 4],
    [7, 8],
  ]) {
    const { addresses, settle, urlOf } = openAddresses(at(FIRST, 'file'));
    settle(NEXT, 'false', [3, 7, 14]);
    deepEqual([urlOf(2), urlOf(9), addresses.cover(NEXT.group)], ['file', undefined, false]);
    settle(NEXT, 'true', senders);
    settle(NEXT, 'later', senders);
    deepEqual([urlOf(2), urlOf(9), addresses.cover(NEXT.group)], ['true', 'true', true]);
    equal(addresses.applyTo(NEXT.group).predecessor.validators[1].url, 'true');
  }
});

test("the operator's file wins in its epoch, and a later epoch's address over an earlier one's", () => {
  const { context, addresses, urlOf } = openAddresses(at(NEXT, 'file'));
  addresses.adopt(at(NEXT, 'approved'));
  equal(urlOf(1), 'file');
  addresses.adopt(at(THIRD, 'third'));
  addresses.adopt(at(THIRD, 'mended'));
  context.takeStep();
  addresses.adopt(at(THIRD, 'mended'));
  addresses.adopt(at(NEXT, 'approved'));
  deepEqual([urlOf(1), context.takeStep().changes], ['mended', []]);
});

test("a roster changes and removes an API's URL, also for the next start, and a list without any keeps the copy's", () => {
  const withApis = (group) => ({
    ...group,
    validators: group.validators.map((validator) => ({ ...validator, apiUrl: 'copy' })),
  });
  const first = withApis(FIRST.group);
  const { context, addresses } = openAddresses(first);
  const apisOf = (known) => known.applyTo(first).validators.map(({ apiUrl }) => apiUrl);
  const restarted = () => new Addresses(context, first);
  const list = (...urls) =>
    addresses.list(
      urls.map((apiUrl, place) => ({ ...first.validators[place], apiUrl })),
      first,
    );
  const expect = (...urls) => {
    for (const known of [addresses, restarted()]) deepEqual(apisOf(known), [...urls, 'copy', 'copy', 'copy']);
  };
  addresses.adopt(first);
  deepEqual(Object.keys(context.getJson('addresses')[0][1]), ['epoch', 'name', 'url'], 'as the last release');
  expect('copy', 'copy');
  list('new', undefined);
  expect('new', undefined);
  equal('apiUrl' in addresses.applyTo(first).validators[1], false);
  addresses.adopt(NEXT.group);
  expect('new', undefined);
  list(undefined, 'back');
  expect(undefined, 'back');
});

test("an API's URL from an earlier epoch's roster is not added to a later file's entry", () => {
  const { context, addresses } = openAddresses(FIRST.group);
  addresses.list([{ ...FIRST.group.validators[0], apiUrl: 'listed' }], FIRST.group);
  const apiUrlWith = ({ group }) => new Addresses(context, group).of(idOf(1)).apiUrl;
  deepEqual([FIRST, NEXT].map(apiUrlWith), ['listed', undefined]);
});

test('of two addresses that each have f+1 backers, the first stays', () => {
  const { addresses, urlOf } = openAddresses(at(FIRST, 'file'));
  const copies = [3, 4, 7, 8].map((sender) => [idOf(sender), at(NEXT, sender < 5 ? 'first' : 'second')]);
  addresses.settle(NEXT.group, new Map(copies));
  equal(urlOf(9), 'first');
});

test('new keys inherit the address of the old, if we know that and no better', () => {
  const { addresses, urlOf } = openAddresses(at(FIRST, 'file'));
  addresses.inherit(TWICE.group);
  addresses.inherit(ONCE.group);
  deepEqual([urlOf(2.1), urlOf(2.2), addresses.all().length], ['file', undefined, 1]);
  addresses.adopt(at(ONCE, 'moved'));
  addresses.inherit(ONCE.group);
  equal(urlOf(2.1), 'moved');
  for (const anchor of [ONCE, THIRD]) {
    const { context, addresses: others } = openAddresses(anchor.group);
    others.inherit(anchor === ONCE ? ONCE.group : TWICE.group);
    deepEqual(context.takeStep().changes, []);
  }
});

test("a roster's addresses win, and only those of the present committee are stored", () => {
  const listed = [2, 9].map((number) => ({ ...identityOf(number), url: `listed ${number}` }));
  for (const [present, afterwards] of [
    [FIRST.group, ['listed 2', undefined]],
    [undefined, [undefined, undefined]],
  ]) {
    const { addresses, urlOf } = openAddresses({ ...FIRST.group, validators: [] });
    addresses.list(listed, present);
    deepEqual([2, 9].map(urlOf), ['listed 2', 'listed 9']);
    addresses.list([], present);
    deepEqual([2, 9].map(urlOf), afterwards);
  }
});

test('addresses are forgotten but for those of the groups that are kept', () => {
  const { addresses, urlOf } = openAddresses(at(FIRST, 'file'));
  addresses.adopt(at(NEXT, 'next'));
  addresses.forgetAllBut([THIRD.group]);
  deepEqual([urlOf(6), urlOf(7)], ['next', undefined]);
});
