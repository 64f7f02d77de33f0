// Each rule of a hand-over under a roster, mostly over parts that only note what they are told.
import { deepEqual, equal } from 'node:assert/strict';
import { test } from 'node:test';
import { toHex, utf8 } from '../../../dist/beacon/base/bytes.js';
import { EpochChain } from '../../../dist/beacon/handover/chain.js';
import { Following } from '../../../dist/beacon/handover/following.js';
import { RECENT_ATTEMPTS } from '../../../dist/beacon/handover/limits.js';
import { listsOfAttempt } from '../../../dist/beacon/handover/lists.js';
import { Participation } from '../../../dist/beacon/handover/participation.js';
import { ALWAYS, NEVER } from '../../../dist/beacon/handover/restored.js';
import { FIRST, idOf, keysOf, NEXT, RIVAL } from './epochs.js';
import { ScriptedHandover } from './scripted-handover.js';

const ORDERS = { epoch: 0, seatable: [], addresses: [], idleAt: 0 };
const hashOf = (attempt) => Uint8Array.of(attempt);
const byHand = (attempt) => ({ epoch: 1, hash: hashOf(attempt), succession: { attempt }, predecessor: {} });
const chosen = (attempt) => ({
  ...byHand(attempt),
  succession: { attempt, roster: { chainId: 1, address: '0x', checkpoint: attempt } },
});
const fresh = (number) => ({ roster: { chainId: 1, address: '0x' }, number });
const recent = Array.from({ length: RECENT_ATTEMPTS }, (_, place) => chosen(20 - place));

/** `groups` are pending, the highest first, and those of the attempts `keyed` have a transcript. We have dealt in those `joined`. */
function open({ groups = [], keyed = [], joined = [], anchorEpoch = 0, leavers, ...changes } = {}) {
  const calls = [];
  const noting =
    (name, result) =>
    (...args) => {
      calls.push([name, ...args]);
      return result;
    };
  const held = new Map(groups.map((group) => [toHex(group.hash), group]));
  const keys = {
    speakers: [{}],
    given: changes.marker?.keys ?? [],
    hold: () => false,
    speaksAs: (id) => id === 'us',
    silenceRetired: noting('silence', changes.wereSpeaking),
    ...changes.keys,
  };
  const parts = {
    context: {
      keys,
      marker: changes.marker ?? {},
      participantIn: () => ({}),
      changed: noting('changed'),
      getJson: () => leavers,
      names: (prefix) =>
        joined.map((one) => listsOfAttempt(one).dealing(1)).filter((name) => name.startsWith(prefix)),
      delete: noting('delete'),
    },
    records: {
      groups: held,
      group: (hash) => held.get(toHex(hash)),
      key: ({ hash }) => keyed.includes(hash[0]),
      pendingFor: () => [...held.values()],
      dropGroup: ({ hash }) => held.delete(toHex(hash)),
    },
    addresses: { list() {}, forgetAllBut: noting('forget') },
    fetcher: { keepOnly: noting('search') },
    participation: { restoredIn: noting('restored'), rejoinAfter: noting('rejoin') },
  };
  const transition = { epoch: 1, old: FIRST, ...changes.transition };
  transition.approvals = { poll: {}, ...transition.approvals };
  const chain = { count: 1, current: FIRST, transition, ...changes.chain };
  const archive = { originOf: () => changes.origin };
  return {
    following: new Following(parts, chain, { epoch: anchorEpoch }, archive),
    transition,
    told: (name) => calls.flatMap(([one, argument]) => (one === name ? [argument] : [])),
    attempts: () => [...held.values()].map(({ hash }) => hash[0]),
  };
}

test('there is news while we have neither an epoch nor links, or lack the decided group', () => {
  const newsOf = (options) => {
    const { following } = open(options);
    following.follow({ ...ORDERS, news: 'checkpoint' });
    return following.news;
  };
  const chain = { transition: undefined };
  deepEqual([{ chain, keys: { speakers: [] } }, { chain }].map(newsOf), ['no epoch', undefined]);
  const transition = { decided: { successorHash: hashOf(1) } };
  deepEqual([{}, { transition }, { transition, groups: [chosen(1)] }].map(newsOf), [
    'checkpoint',
    'decided',
    'checkpoint',
  ]);
});

test("an attempt is outdated only up to the idle checkpoint of this epoch, and never an operator's", () => {
  const { following } = open({ groups: [chosen(2), byHand(1)] });
  const outdated = () =>
    [1, 2, 3, 4].filter((attempt) => following.isOutdated({ attempt, hash: hashOf(attempt) }));
  deepEqual(outdated(), []);
  following.follow({ ...ORDERS, idleAt: 3 });
  deepEqual(outdated(), [2, 3]);
  following.follow({ ...ORDERS, idleAt: 3, epoch: 1 });
  deepEqual(outdated(), []);
});

test('the roster sees no epoch while our own files show a later one', () => {
  const seen = (options) => open(options).following.view().current === FIRST;
  const cases = [{}, { anchorEpoch: 1 }, { anchorEpoch: 2 }, { chain: { isReplaying: true } }];
  deepEqual(cases.map(seen), [true, true, false, false]);
});

test('the roster sees whether the epoch is decided, and which of our keys are held or given out', () => {
  const uses = ['announced 0', 'announced 1', 'listed 1', 'listed 2', 'member 2', 'held 1', 'held 2'];
  const keys = uses.map((text) => ({
    use: text.split(' ')[0],
    epoch: +text.at(-1),
    voteKey: toHex(utf8(text)),
  }));
  const viewOf = (options) => open({ marker: { keys }, chain: { count: 3 }, ...options }).following.view();
  const kinds = (view) =>
    [view.announced, view.listed, view.held].map((some) => some.map((one) => Buffer.from(one, 'hex')).join());
  deepEqual(kinds(viewOf()), ['announced 1', 'listed 2,held 2', 'announced 0,held 1,held 2']);
  deepEqual(kinds(viewOf({ origin: {} })), ['', '', 'announced 0,announced 1,held 1,held 2']);
  const flags = ({ isDecided, holdsOldKeys }) => [isDecided, holdsOldKeys];
  deepEqual(flags(viewOf({ transition: { decided: {} } })), [true, true]);
  deepEqual(flags(viewOf({ marker: { keys: keys.slice(0, 5) } })), [false, false]);
});

test('the attempts that we have dealt in show how many were certified', () => {
  const countOf = (attempt, joined) =>
    open({ joined, transition: { approvals: { certified: attempt && { attempt } } } }).following.view()
      .certifiedCount;
  deepEqual(
    [countOf(undefined, []), countOf(40, []), countOf(11, [1, 3, 6]), countOf(11, [1, 3, 6, 11])],
    [0, 1, 4, 4],
  );
});

test('keys are spent if they were dealt to, and the present committee lacks them', () => {
  const isSpent = ({ number = 6, use, ...options }) => {
    const key = { id: idOf(number), step: 0, line: { voteKeyAt: () => keysOf(number).voteKey } };
    const keys = { useOf: () => use, among: () => new Map([['ours', key]]) };
    const { following } = open({ keys, ...options });
    return following.view().ownAmong(['ours']).get('ours').isSpent;
  };
  deepEqual([{ use: 'held' }, { origin: {} }].map(isSpent), [true, true]);
  const noEpoch = { use: 'held', chain: { current: undefined } };
  deepEqual([{ use: 'announced' }, { origin: {}, number: 1 }, noEpoch].map(isSpent), [false, false, false]);
});

test('registered keys that the marker never gave out make us sit out, and only current orders end that', () => {
  const toldOf = (options, epoch = 0) => {
    const { following, told } = open(options);
    following.follow({ ...ORDERS, epoch });
    return [told('restored'), told('rejoin').length];
  };
  deepEqual(toldOf({}), [[], 1]);
  deepEqual(toldOf({ keys: { hold: () => true } }, 1), [[1], 0]);
  for (const chain of [{ isReplaying: true }, { transition: undefined }])
    deepEqual(toldOf({ chain }), [[], 0]);
});

test('a restored validator rejoins only after a committee that a checkpoint chose, and no other moves', () => {
  const rejoined = (from, present) => {
    const context = { step: {}, changed() {} };
    Object.assign(new Participation(context, from), { freshFrom: fresh(1) }).rejoinAfter(present);
    return context.step.rejoined?.epoch;
  };
  const repeated = { ...chosen(1), predecessor: chosen(1) };
  deepEqual(
    [rejoined(NEVER, chosen(1)), rejoined(NEVER, repeated), rejoined(ALWAYS, chosen(1))],
    [2, undefined, undefined],
  );
});

test("a member with a bare keystore sits out, if a roster's committee may be older than this run", () => {
  const sitsOut = ({ group = chosen(1), self = 1, wasUnmarked = true, isNew, joined, freshFrom }) => {
    const keys = { wasUnmarked, note: () => false, useOf: () => 'member' };
    const context = { keys, marker: { joined, isNew }, step: {}, get() {}, changed() {} };
    context.participantIn = () => ({ self });
    const participation = Object.assign(new Participation(context, ALWAYS), { freshFrom });
    const chain = new EpochChain({ context, participation });
    Object.assign(chain, { current: { group: { ...group, epoch: 2, validators: [{}] } }, shares: {} });
    chain.noteKeystores();
    return participation.isRestored;
  };
  for (const options of [
    {},
    { freshFrom: fresh(2) },
    { freshFrom: { roster: { chainId: 1, address: '0x2' }, number: 1 } },
    { joined: { epoch: 1 } },
    { group: { ...chosen(1), predecessor: chosen(1) } },
    { wasUnmarked: false, isNew: true },
  ])
    equal(sitsOut(options), true, JSON.stringify(options));
  for (const options of [
    { self: 0 },
    { wasUnmarked: false },
    { joined: { epoch: 2 } },
    { group: byHand(1) },
    { freshFrom: fresh(1) },
  ])
    equal(sitsOut(options), false, JSON.stringify(options));
});

test("no certificate replaces a group file that the roster's contract has shown to be decided", () => {
  const epochWith = (isAnchorDecided) =>
    new ScriptedHandover(6, { anchor: RIVAL, isAnchorDecided }).enter(NEXT).view.current.group.epoch;
  deepEqual([true, false].map(epochWith), [0, 1]);
});

test("pruning spares an operator's successor, one with a transcript, and those in use", () => {
  const { following, attempts, told } = open({
    groups: [...recent, byHand(8), ...[7, 6, 5, 4, 3, 2].map(chosen)],
    keyed: [7],
    transition: {
      approvals: { own: chosen(6), certified: chosen(5) },
      attempt: { successor: chosen(4) },
      decided: { successorHash: hashOf(3) },
    },
  });
  following.advance();
  deepEqual(attempts().slice(RECENT_ATTEMPTS), [8, 7, 6, 5, 4, 3]);
  equal(told('forget').length, 1);
});

test('pruning deletes the votes of attempts below the running one alone, and spares the last five', () => {
  const deleted = (running) => {
    const rival = { ...chosen(running), hash: hashOf(99) };
    const joined = [1, 2, 3, 4, 5, 6, 7, 8, 9];
    const groups = [...recent, ...joined.toReversed().map(chosen)];
    const { following, told } = open({
      groups,
      joined,
      keyed: [2],
      transition: { attempt: { successor: rival } },
    });
    following.advance();
    return told('delete').map((name) => name.split('/').at(-2));
  };
  deepEqual([deleted(3), deleted(9)], [['1'], ['4', '3', '1']]);
});

test('pruning comes once for each order and certified attempt', () => {
  const { following, transition, told } = open();
  const prunings = () => {
    following.advance();
    return told('search').length;
  };
  deepEqual([prunings(), prunings()], [1, 1]);
  transition.approvals.certified = { attempt: 1, hash: hashOf(1) };
  equal(prunings(), 2);
  following.follow(ORDERS);
  deepEqual([prunings(), told('forget')], [3, []]);
  deepEqual([...told('search')[2]], ['01']);
});

test('retired keys fall silent once the committee no longer lets them in as a leaver', () => {
  const outcomeOf = (id, wereSpeaking) => {
    const { following, told } = open({ leavers: [{ id }], wereSpeaking });
    following.advance();
    return [told('silence').length, told('changed').length];
  };
  deepEqual(outcomeOf('us', true), [0, 0]);
  deepEqual(outcomeOf('another', true), [1, 1]);
  deepEqual(outcomeOf('another', false), [1, 0]);
});
