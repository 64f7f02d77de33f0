import { deepEqual, equal } from 'node:assert/strict';
import { test } from 'node:test';
import { Addresses } from '../../../dist/beacon/handover/addresses.js';
import { Claims } from '../../../dist/beacon/handover/claims.js';
import { contactsOf } from '../../../dist/beacon/handover/contacts.js';
import { Context } from '../../../dist/beacon/handover/context.js';
import { Hosted } from '../../../dist/beacon/handover/hosted.js';
import { MAX_CONTACTS, MAX_OPEN_TOPICS } from '../../../dist/beacon/handover/limits.js';
import { Mailbox, UNGATED } from '../../../dist/beacon/handover/mailbox.js';
import { ownIndexIn } from '../../../dist/beacon/handover/members.js';
import { PARTS } from '../../../dist/beacon/handover/messages.js';
import { Topic } from '../../../dist/beacon/handover/topic.js';
import { bytesOf } from '../../support/script.js';
import { FIRST, idOf, keysOf, NEXT, THIRD } from './epochs.js';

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

function openMailbox() {
  const sent = [];
  const mailbox = new Mailbox(({ bytes }) => sent.push(bytes));
  const post = (address, text, lease = { expired: false }) =>
    mailbox.post(address, { to: 'peer', bytes: text, lease });
  return { mailbox, sent, post };
}

test('a letter waits until its receiver has opened the topic, and goes once to each of its runs', () => {
  const { mailbox, sent, post } = openMailbox();
  post(control(1), 'early');
  post(UNGATED, 'ungated');
  equal(mailbox.opened('peer', control(1)), false);
  mailbox.answer('peer', 0, 'question', () => 'answer');
  mailbox.met('peer');
  post(control(1), 'waiting');
  deepEqual(sent.splice(0), ['ungated']);
  for (const address of [UNGATED, control(1), control(1)]) mailbox.opened('peer', address);
  post(control(1), 'prompt');
  deepEqual(sent.splice(0), ['early', 'waiting', 'prompt']);
  mailbox.met('peer');
  mailbox.opened('peer', control(1));
  deepEqual(sent, ['ungated', 'early', 'waiting', 'prompt']);
});

test('an answer is given once, and is kept only until the peer has left its epoch', () => {
  const sent = [];
  const mailbox = new Mailbox((letter) => sent.push(letter));
  const askAll = () => {
    for (const epoch of [0, 1, 2]) mailbox.answer('peer', epoch, `key ${epoch}`, () => epoch);
  };
  const live = () => sent.filter(({ lease }) => !lease.expired).map(({ bytes }) => bytes);
  mailbox.met('peer');
  askAll();
  mailbox.opened('peer', control(1));
  deepEqual(live(), [0, 1, 2]);
  mailbox.opened('peer', control(2));
  askAll();
  deepEqual([sent.length, live()], [3, [1, 2]]);
  deepEqual([...mailbox.runs.get('peer').answered.values()], [1, 2]);
});

test('expired letters and announcements are not sent again', () => {
  const { mailbox, sent, post } = openMailbox();
  for (const expired of [true, false]) {
    post(UNGATED, `expired: ${expired}`, { expired });
    mailbox.announce(control(Number(expired)), { expired });
  }
  mailbox.dropExpired();
  mailbox.met('peer');
  deepEqual([sent.length, sent[1]], [2, 'expired: false']);
  post(control(1), 'last', { expired: true });
  mailbox.dropExpired();
  equal(mailbox.logs.size, 1);
});

test("only a control topic raises a peer's epochs, and it keeps the topics of two epochs", () => {
  const { mailbox, sent, post } = openMailbox();
  mailbox.met('peer');
  equal(mailbox.opened('peer', control(0)), false);
  const addresses = [
    { epoch: 1, part: 1 },
    { epoch: 2, part: 1 },
    { epoch: 9, part: 1 },
    control(3),
    control(2),
    control(1),
  ];
  deepEqual(
    addresses.map((address) => mailbox.opened('peer', address)),
    [false, false, false, true, false, false],
  );
  for (const address of addresses) post(address, `${address.epoch}/${address.part}`);
  deepEqual([mailbox.epochsAt('peer'), sent], [3, ['2/1', '9/1', '3/0', '2/0']]);
});

test("a peer's open topics are limited, but it can always tell of a new epoch", () => {
  const { mailbox, sent, post } = openMailbox();
  mailbox.met('peer');
  for (const part of range(MAX_OPEN_TOPICS + 1)) mailbox.opened('peer', { epoch: 1, part });
  for (const part of [MAX_OPEN_TOPICS, MAX_OPEN_TOPICS + 1]) post({ epoch: 1, part }, part);
  deepEqual([sent, mailbox.opened('peer', control(1))], [[MAX_OPEN_TOPICS], true]);
});

test('runs are forgotten only when there are many, and never those of contacts', () => {
  const { mailbox } = openMailbox();
  const forget = () => mailbox.forgetAllBut(() => [{ id: 7 }]);
  for (const peer of range(2 * MAX_CONTACTS)) mailbox.met(peer);
  forget();
  equal(mailbox.peers().length, 2 * MAX_CONTACTS);
  mailbox.met(0);
  forget();
  deepEqual(mailbox.peers(), [7]);
});

test('the contacts are limited', () => {
  const validators = range(MAX_CONTACTS + 1).map((index) => ({ index, linkKey: bytesOf(`${index}`) }));
  equal(
    contactsOf('us', { of: () => undefined }, { dialled: [], letIn: [{ validators }] }).length,
    MAX_CONTACTS,
  );
});

test('a seat is ours only if all four keys are', () => {
  equal(ownIndexIn(FIRST.group, keysOf(2)), 2);
  for (const name of ['voteKey', 'dealKey', 'encryptionKey', 'linkKey'])
    equal(ownIndexIn(FIRST.group, { ...keysOf(2), [name]: keysOf(9)[name] }), 0);
});

test('storage deletes only what it holds, a journal included, and keeps no journal in memory', () => {
  const context = new Context(keysOf(1), new Map([['old', [bytesOf('record')]]]), {});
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
  const context = new Context(keysOf(1), new Map(), {});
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
  context.mailbox.met(idOf(2));
  context.takeStep();
  context.mailbox.opened(idOf(2), control(1));
  deepEqual(
    context.takeStep().messages.map(({ lease }) => lease.expired),
    [false],
  );
});

const at = ({ group }, host) => ({
  ...group,
  validators: group.validators.map((validator) => ({ ...validator, url: host })),
});

function openAddresses(anchor) {
  const context = new Context(keysOf(1), new Map(), {});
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
