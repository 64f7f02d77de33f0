import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  AbiCoder,
  Contract,
  ContractFactory,
  getAddress,
  hexlify,
  Interface,
  toBeHex,
  toQuantity,
  ZeroAddress,
} from 'ethers';
import { FAST_ARITHMETIC } from '../../dist/beacon/group/fast-keys.js';
import { decodeRegistration, signRotate } from '../../dist/beacon/roster/identity.js';
import { successorOf } from '../../dist/beacon/roster/successor.js';
import { judgeIdentity } from '../../dist/beacon/roster/verdict.js';
import { stagePublication, stageSeal } from '../../dist/bench/staged-ceremony.js';
import { stageGroup } from '../../dist/bench/staged-group.js';
import { loadArtifact } from '../../dist/contracts/ethereum/artifacts.js';
import { deployRoster } from '../../dist/contracts/ethereum/deploy-roster.js';
import { Roster } from '../../dist/contracts/ethereum/roster.js';
import * as calls from '../../dist/contracts/ethereum/roster-calls.js';
import { headOf, openRpc } from '../../dist/contracts/ethereum/rpc.js';
import { Keystores } from '../../dist/plugin/files/keystores.js';
import { readBinding } from '../../dist/plugin/files/roster-record.js';
import { registerIdentity } from '../../dist/plugin/tools/register.js';
import { generateKeys } from '../../dist/plugin/tools/setup.js';
import { assertReverts, readArtifact, startChain, startRpcProxy } from '../support/chain.js';
import { jsonOf } from '../support/cli-assertions.js';
import { PASSWORD, tempFolder } from '../support/processes.js';
import { firstEpochOf, party, registered } from '../support/roster.js';

const INTERVAL = 100;
const chain = await startChain();
const { request, wallet, rpcUrl } = chain;
const group = stageGroup({ n: 4, scheme: 'bls' });
await chain.publish(stagePublication(group));
await request('anvil_autoImpersonateAccount', [true]);

const abi = calls.rosterInterface();
const parties = ['a', 'b', 'c', 'd', 'e'].map((name) => party(name));
const [a, b] = parties;
const operators = parties.map(({ operator }) => operator);
const numbered = (count) => Array.from({ length: count }, (_, place) => toBeHex(0x1000 + place, 20));
const head = () => headOf(chain);
const skip = (seconds) => request('evm_increaseTime', [seconds]).then(() => request('evm_mine'));
/** Anvil's finalized block lies 64 back. */
const finalize = () => request('anvil_mine', [66, 1]);
const simulate = (to, data, from = wallet.address) => request('eth_call', [{ from, to, data }, 'latest']);

async function send(to, data, from = wallet.address, value = 0) {
  await request('anvil_setBalance', [from, toQuantity(10n ** 20n)]);
  const call = { from, to, data, value: toQuantity(value), gas: toQuantity(2 ** 24) };
  assert.equal((await request('eth_sendTransactionSync', [call])).status, '0x1');
}

/** `send` and `refuses` take a method, its arguments, and then the caller and the payment. */
async function deployed(artifact, ...args) {
  const contract = await chain.deploy(artifact, ...args);
  const { target, interface: own } = contract;
  return {
    contract,
    target,
    send: (name, values, ...rest) => send(target, own.encodeFunctionData(name, values), ...rest),
    refuses(error, name, values, from = wallet.address, value = 0) {
      const call = { from, to: target, data: own.encodeFunctionData(name, values), value: toQuantity(value) };
      return assertReverts(request('eth_call', [call, 'latest']), error, own);
    },
  };
}

const source = await deployed(loadArtifact('ListedStakes'), wallet.address);
const setStakes = (amounts) =>
  source.send('setStakes', [amounts.map((amount, place) => [operators[place], amount])]);
const terms = { registry: chain.registry.target, groupHash: hexlify(group.hash), intervalSeconds: INTERVAL };
const payer = { rpcUrl, privateKey: chain.privateKeys[0] };

async function newRoster(from = source.target, options = payer) {
  const { roster: address } = await deployRoster(options, { ...terms, source: from, majority: false });
  // Or the next deployment would find this one.
  await send(wallet.address, '0x');
  const reader = new Roster(chain, address);
  const { id } = await reader.settings();
  return {
    ...{ address, reader, id },
    contract: new Contract(address, abi, wallet),
    register: (who) => send(address, calls.registerCalldata(registered(who, id)), who.operator),
    checkpoint: () => skip(INTERVAL).then(() => send(address, calls.checkpointCalldata())),
    refuses: (data, error) => assertReverts(simulate(address, data), error, abi),
  };
}

/** Runs a constructor, and deploys nothing. */
async function construct(name, ...args) {
  const { abi: own, bytecode } = loadArtifact(name);
  const { data } = await new ContractFactory(own, bytecode).getDeployTransaction(...args);
  return request('eth_call', [{ data }, 'latest']);
}

/** A contract that gives this answer to every call. */
async function answering(address, types, values) {
  const answer = AbiCoder.defaultAbiCoder().encode(types, values).slice(2);
  const size = toBeHex(answer.length / 2, 2).slice(2);
  await request('anvil_setCode', [address, `0x61${size}80600a5f395ff3${answer}`]);
}

test('a final checkpoint keeps the identities of its time, and gives a successor', async () => {
  const { address, reader, id, register, checkpoint, refuses, contract } = await newRoster();
  await setStakes([40, 30, 20, 5, 5]);
  for (const who of parties.slice(0, 4)) await register(who);
  const before = await reader.preview(await head());
  assert.deepEqual([before.changes, before.dueAt], [true, 0]);
  assert.deepEqual(before.checkpoint.entries[4], { operator: operators[4], stake: 5n, identity: undefined });
  await checkpoint();
  const { changes, dueAt } = await reader.preview(await head());
  assert.equal(changes, false);
  await refuses(calls.checkpointCalldata(), ['TooSoon', dueAt]);
  assert.equal(await reader.finalCheckpoint(), undefined);
  await finalize();
  const first = await reader.finalCheckpoint();
  assert.deepEqual([first.number, first.whole, first.entries.length], [1, 100n, 4]);

  await register(parties[4]);
  assert.equal((await reader.preview(await head())).changes, true);
  await checkpoint();
  await register({ ...party('later'), operator: a.operator });
  assert.equal((await reader.finalCheckpoint()).number, 1);
  await finalize();
  const second = await new Roster(chain, address).finalCheckpoint();
  assert.deepEqual(second.entries[0].identity, registered(a, id));
  const { placements } = successorOf(firstEpochOf(parties.slice(0, 4)), second, judgeIdentity);
  assert.deepEqual(
    placements.map(({ seats }) => seats),
    [3, 3, 2, 1, 1],
  );

  assert.equal((await contract.checkpointBefore(second.time)).number, 1n);
  await setStakes([2n ** 96n - 1n, 0]);
  for (let count = 0; count < 8; count++) await checkpoint();
  assert.equal(await reader.finalCheckpoint(), undefined);
  await finalize();
  const last = await reader.finalCheckpoint();
  assert.deepEqual(
    [last.number, last.entries.map(({ stake }) => stake)],
    [10, [2n ** 96n - 1n, 5n, 20n, 5n]],
  );
});

test('an identity has 512 to 2,048 bytes, and a rotation has its proof after that', async () => {
  const { address, register, refuses } = await newRoster();
  const registering = (length) => calls.registerCalldata(new Uint8Array(length));
  for (const length of [511, 2049]) await refuses(registering(length), ['WrongIdentityLength', length]);
  for (const length of [512, 2048]) await simulate(address, registering(length));
  await register(a);
  const rotating = (length) => abi.encodeFunctionData('rotate', [a.operator, new Uint8Array(length)]);
  await refuses(rotating(383), ['WrongIdentityLength', 383]);
  await refuses(rotating(384), ['IdentityPoint']);
});

test('a roster needs a source and an interval, and takes the largest stake', async () => {
  const create = (from, interval) =>
    construct('Roster', terms.registry, terms.groupHash, from, interval, false);
  const largest = toBeHex(0xb16, 20);
  await answering(largest, ['address[]', 'uint256[]'], [[a.operator], [2n ** 96n - 1n]]);
  await create(largest, 1);
  await assertReverts(create(largest, 0), ['InvalidInterval'], abi);
  await assertReverts(create(a.operator, 1), ['NoSource', getAddress(a.operator)], abi);
  await answering(largest, ['address[]', 'uint256[]'], [[a.operator], [2n ** 96n]]);
  await assertReverts(create(largest, 1), ['StakeTooLarge', getAddress(a.operator)], abi);
  await answering(largest, ['address[]', 'uint256[]', 'bytes'], [[], [], new Uint8Array(20_000)]);
  await assertReverts(create(largest, 1), ['TooManyEntries'], abi);
});

test('a reorg leaves no identity behind, and finality needs the word of the node or the operator', async (t) => {
  const { address, id, register, checkpoint } = await newRoster();
  const proxy = await startRpcProxy(t, rpcUrl);
  const readerWith = (finalAfter) => new Roster(openRpc(proxy.url), address, { finalAfter });
  const reader = readerWith(0);
  const snapshot = await request('evm_snapshot');
  await register({ ...party('orphan'), operator: a.operator });
  await checkpoint();
  await reader.preview(await head());
  assert.equal(await reader.finalCheckpoint(), undefined);
  await request('evm_revert', [snapshot]);
  await register(a);
  await checkpoint();
  await finalize();
  assert.deepEqual((await reader.finalCheckpoint()).entries[0].identity, registered(a, id));

  proxy.intercept = (method) => method === 'eth_blockNumber' && { result: '0x1' };
  await assert.rejects(reader.finalCheckpoint(), { code: 'RPC_BEHIND' });
  for (const answer of [{ result: null }, { error: { code: -39001, message: 'Unknown block' } }]) {
    proxy.intercept = (_method, params) => params[0] === 'finalized' && answer;
    await assert.rejects(reader.finalCheckpoint(), { code: /^RPC_/ });
    await assert.rejects(readerWith().finalCheckpoint(), /--final-after BLOCKS/);
    assert.equal((await readerWith(0).finalCheckpoint()).number, 1);
    assert.equal(await readerWith(66).finalCheckpoint(), undefined);
  }
  for (const other of [source.target, a.operator])
    await assert.rejects(new Roster(chain, other).settings(), { code: 'NOT_A_ROSTER' });
});

test('a broken source makes no checkpoint, and gets no roster', async (t) => {
  const broken = toBeHex(0xbad, 20);
  const gives = (...lists) => answering(broken, ['address[]', 'uint256[]'], lists);
  await gives(numbered(255), Array(255).fill(1));
  const { reader, checkpoint, refuses } = await newRoster(broken);
  const [reverting, endless] = ['0x5f5ffd', '0x5b5f63ffffffff525f56'];
  const cases = [
    [() => request('anvil_setCode', [broken, reverting]), ['SourceFailed']],
    [() => request('anvil_setCode', [broken, endless]), ['SourceFailed']],
    [() => gives(numbered(256), Array(256).fill(1)), ['TooManyEntries']],
    [() => gives(numbered(256), []), ['TooManyEntries']],
    [() => gives(operators, [1]), ['UnequalLists']],
    [() => gives([...operators, a.operator], Array(6).fill(1)), ['RepeatedOperator', getAddress(a.operator)]],
    [() => gives([a.operator], [2n ** 96n]), ['StakeTooLarge', getAddress(a.operator)]],
  ];
  for (const [breakIt, error] of cases) {
    await breakIt();
    await refuses(calls.checkpointCalldata(), error);
    await assert.rejects(reader.preview(await head()), { code: 'SOURCE_BROKEN', message: RegExp(error[0]) });
  }
  await assert.rejects(newRoster(broken), /refuses this with StakeTooLarge/);
  await assert.rejects(newRoster(a.operator), /refuses this with NoSource/);
  await answering(broken, ['uint256'], [1]);
  await assert.rejects(newRoster(broken), { code: 'DEPLOY_REFUSED' });
  await gives([], []);
  await checkpoint();

  const proxy = await startRpcProxy(t, rpcUrl);
  proxy.intercept = (method) => method === 'eth_chainId' && { result: '0x1' };
  await assert.rejects(newRoster(source.target, { ...payer, rpcUrl: proxy.url }), /--interval 225 or more/);
});

test('only the present vote key rotates an identity, once, and in this roster', async () => {
  const { address, reader, id, register, refuses } = await newRoster();
  const next = registered({ ...party('next'), operator: a.operator }, id);
  const rotation = ({ signer = a, nonce = 1, roster = id, operator = a.operator, sent = next } = {}) => {
    const signature = signRotate({ roster, operator }, nonce, next, signer.secrets, FAST_ARITHMETIC);
    return calls.rotateCalldata(a.operator, sent, signer.identity.voteKey, signature);
  };
  const invalid = ['InvalidRotation', getAddress(a.operator)];
  await refuses(rotation(), ['NotRegistered', getAddress(a.operator)]);
  await register(a);
  const others = [{ chainId: 1 }, { address: b.operator }].map((edit) => ({ roster: { ...id, ...edit } }));
  for (const edit of [
    ...others,
    { signer: b },
    { nonce: 2 },
    { operator: b.operator },
    { sent: next.with(-3, 49) },
  ])
    await refuses(rotation(edit), invalid);
  await register(a);
  await refuses(rotation(), invalid);
  await send(address, rotation({ nonce: 2 }));
  assert.deepEqual(await reader.identityOf(a.operator, await head()), { identity: next, nonce: 3 });
  await refuses(rotation({ nonce: 2 }), invalid);

  const keyless = new Uint8Array(600).with(1, 0xc0);
  await send(address, calls.registerCalldata(keyless), b.operator);
  const zeros = abi.encodeFunctionData('rotate', [
    b.operator,
    Uint8Array.of(...next, ...new Uint8Array(384)),
  ]);
  await refuses(zeros, ['IdentityPoint']);
});

test('keys that have signed their successors never come back, and no thief can so bar the keys that overrule it', async () => {
  const { address, reader, id, register, refuses } = await newRoster();
  const [stolen, fresh] = ['stolen', 'fresh'].map((name) => ({ ...party(name), operator: a.operator }));
  const rotation = ({ secrets, identity }, nonce, to) => {
    const next = registered(to, id);
    const signature = signRotate({ roster: id, operator: a.operator }, nonce, next, secrets, FAST_ARITHMETIC);
    return calls.rotateCalldata(a.operator, next, identity.voteKey, signature);
  };
  const replaced = ['ReplacedKeys', getAddress(a.operator)];
  const refusesLate = (who) =>
    assertReverts(simulate(address, calls.registerCalldata(registered(who, id)), a.operator), replaced, abi);
  await register(a);
  await send(address, rotation(a, 1, stolen));
  await refusesLate(a);
  await refuses(rotation(stolen, 2, a), replaced);
  // The thief has seen the operator's call, and gets there first.
  await send(address, calls.registerCalldata(registered(fresh, id)), b.operator);
  await register(b);
  await send(address, rotation(stolen, 2, fresh));
  await register(fresh);
  await refusesLate(stolen);
  // What the operator has replaced itself, and what a rotation has kept, may come again.
  await send(address, rotation(fresh, 4, fresh));
  await register({ ...b, operator: a.operator });
  await register(fresh);
  assert.equal((await reader.identityOf(a.operator, await head())).nonce, 7);
});

test('only a seal of this very committee installs it, and only for a higher epoch', async () => {
  const { address, reader, id, register, refuses, contract } = await newRoster();
  for (const who of parties) await register(who);
  const origin = { ...id, checkpoint: 7, operators };
  const sealed = (epoch, edit = {}, seats = [3, 3, 2, 1, 1]) =>
    stageSeal(group, epoch, { ...origin, ...edit }, seats);
  const install = ({ committee, valueDigest, seal }) => calls.installCalldata(committee, valueDigest, seal);
  const installed = async () => reader.committee(await head());
  assert.deepEqual(await installed(), { epoch: 0, groupHash: group.hash, operators: [], seats: [] });

  const good = sealed(2);
  const uncovered = [
    ...[{ checkpoint: 8 }, { operators: operators.toReversed() }, { operators: [] }].map((edit) =>
      sealed(2, edit),
    ),
    sealed(2, {}, [3, 3, 2, 1, 2]),
    { ...good, valueDigest: group.hash },
    { ...good, committee: { ...good.committee, hash: group.hash } },
  ].map((one) => ({ ...one, seal: good.seal }));
  const foreign = [
    sealed(2, { chainId: 1 }),
    sealed(2, { address: a.operator }),
    stageSeal(stageGroup({ n: 7, scheme: 'bls' }), 2, origin, [3, 3, 2, 1, 1]),
  ];
  const borrowed = [sealed(1), sealed(2, { operators: [] })].map(({ seal }) => ({ ...good, seal }));
  for (const one of [...uncovered, ...foreign, ...borrowed]) await refuses(install(one), ['InvalidSeal', 2]);

  const [stranger] = numbered(1);
  const unknown = sealed(2, { operators: operators.with(4, stranger) });
  await refuses(install(unknown), ['NotRegistered', getAddress(stranger)]);

  await send(address, install(good));
  await register({ ...party('later'), operator: a.operator });
  assert.deepEqual(await installed(), {
    epoch: 2,
    groupHash: good.committee.hash,
    operators,
    seats: [3, 3, 2, 1, 1],
  });
  for (const epoch of [1, 2]) await refuses(install(sealed(epoch)), ['OldEpoch', 2]);
  const seatsOfBoth = () => Promise.all([a, b].map(({ operator }) => contract.seatsOf(operator)));
  assert.deepEqual(await seatsOfBoth(), [3n, 3n]);
  await send(address, install(sealed(3, { operators: operators.slice(1) }, [1, 1, 1, 1])));
  assert.deepEqual(await seatsOfBoth(), [0n, 1n]);
  await send(address, install(stageSeal(group, 4)));
  assert.deepEqual([await seatsOfBoth(), (await installed()).operators], [[0n, 0n], []]);
});

test('a list needs an owner, and a batch of reads names the one that fails', async () => {
  await assertReverts(construct('ListedStakes', ZeroAddress), ['NoOwner'], source.contract.interface);
  const reads = [source.contract.interface.encodeFunctionData('owner'), '0x'];
  await assertReverts(
    construct('BatchRead', source.target, reads),
    ['CallFailed', 1],
    new Interface(loadArtifact('BatchRead').abi),
  );
});

test('the sources list what their rules allow', async () => {
  const listOf = async ({ contract }) => (await contract.stakes()).toArray(true);
  await source.refuses(['OnlyBy', wallet.address], 'setStakes', [[]], a.operator);
  const listed = await deployed(loadArtifact('ListedStakes'), wallet.address);
  await listed.send('transferOwnership', [a.operator]);
  await listed.refuses(['OnlyBy', getAddress(a.operator)], 'acceptOwnership', [], b.operator);
  await listed.send('acceptOwnership', [], a.operator);
  await listed.refuses(['ListFull'], 'setStakes', [numbered(256).map((one) => [one, 1])], a.operator);

  const validatorSet = toBeHex(0x8888, 20);
  await answering(validatorSet, ['address[]'], [numbered(2)]);
  assert.deepEqual(await listOf(await deployed(loadArtifact('EqualStakes'), validatorSet)), [
    numbered(2),
    [1n, 1n],
  ]);

  const staking = await deployed(readArtifact('examples/staking', 'Staking'), 10, 1000);
  await staking.refuses(['StakeTooSmall', 10], 'stake', [], a.operator, 9);
  await staking.send('stake', [], a.operator, 30);
  await staking.refuses(['StakeTooSmall', 10], 'unbond', [21], a.operator);
  await staking.refuses(['AmountTooLarge'], 'unbond', [31], a.operator);
  await staking.send('unbond', [20], a.operator);
  assert.deepEqual(await listOf(staking), [[getAddress(a.operator)], [10n]]);
  const { freeAt } = await staking.contract.unbonding(a.operator);
  await staking.refuses(['StillLocked', freeAt], 'withdraw', [], a.operator);
  await skip(1000);
  for (const _ of [1, 2]) await staking.send('withdraw', [], a.operator);
  assert.equal(await chain.provider.getBalance(staking.target), 10n);

  // The list is slot 0. Filling it by 254 transactions would take seconds.
  const firstSlot = 0x290decd9548b62a8d60345a988386fc84ba6bc95484008f6362f93160ef3e563n;
  const store = (slot, value) =>
    request('anvil_setStorageAt', [staking.target, toBeHex(slot, 32), toBeHex(value, 32)]);
  await store(0, 255);
  for (let place = 1n; place < 255n; place++) await store(firstSlot + place, (50n << 160n) | place);
  await staking.refuses(['StakeTooSmall', 11], 'stake', [], b.operator, 10);
  await staking.send('stake', [], b.operator, 11);
  const stakes = await Promise.all([a, b].map(({ operator }) => staking.contract.stakeOf(operator)));
  assert.deepEqual([...stakes, (await staking.contract.unbonding(a.operator)).amount], [0n, 11n, 10n]);
});

test('deploy makes a roster, and register sends the newest identity of a folder', async (t) => {
  const dir = await tempFolder(t);
  const [keyFile, passwordFile] = [join(dir, 'eth.key'), join(dir, 'password')];
  await writeFile(keyFile, payer.privateKey);
  await writeFile(passwordFile, PASSWORD);
  const paying = ['--rpc-url', rpcUrl, '--eth-key-file', keyFile];
  const { roster } = await jsonOf([
    ...['deploy', ...paying, '--registry', terms.registry, '--group-hash', terms.groupHash],
    ...['--stake-source', source.target, '--interval', '60', '--majority'],
  ]);
  const reader = new Roster(chain, roster);
  const { id, intervalSeconds, majority } = await reader.settings();
  assert.deepEqual([intervalSeconds, majority], [60, true]);
  const identityOf = async (operator) => {
    const { identity, nonce } = await reader.identityOf(operator, await head());
    assert.equal(judgeIdentity({ roster: id, operator }, identity), 'sound');
    const { voteKey, url, apiUrl } = decodeRegistration(identity).identity;
    return [hexlify(voteKey).slice(2), url, apiUrl, nonce];
  };

  const [url, apiUrl] = ['ws://a.example.org:7000', 'https://a.example.org'];
  const keys = { dir, password: PASSWORD, lightKdf: true };
  const made = await generateKeys({ ...keys, name: 'a', url, apiUrl });
  const naming = ['register', '--dir', dir, '--password-file', passwordFile, '--roster', roster];
  assert.equal((await jsonOf([...naming, ...paying])).was_registered, false);
  const options = { dir, roster, rpcUrl, operator: payer, askPassword: async () => PASSWORD };
  assert.equal((await registerIdentity(options)).wasRegistered, true);
  assert.deepEqual(await identityOf(wallet.address), [made.vote_key, url, apiUrl, 1]);

  // As after the validator's own `rotate`: a new URL must not bring the earlier keys back.
  const [line] = (await Keystores.open(keys, 0)).lines;
  const later = {
    operator: wallet.address,
    identity: line.identityAt(1, made),
    secrets: line.secretKeysAt(1),
  };
  async function rotate(step, to) {
    const binding = { roster: id, operator: wallet.address.toLowerCase() };
    const next = registered({ ...to, operator: wallet.address }, id);
    const { nonce } = await reader.identityOf(wallet.address, await head());
    const signature = signRotate(binding, nonce, next, line.secretKeysAt(step), FAST_ARITHMETIC);
    await send(roster, calls.rotateCalldata(wallet.address, next, line.voteKeyAt(step), signature));
  }
  await rotate(0, later);
  const file = join(dir, 'identity.json');
  await writeFile(file, (await readFile(file, 'utf8')).replace('7000', '7001'));
  const { identity } = await registerIdentity(options);
  assert.deepEqual([identity.voteKey, identity.url], [line.voteKeyAt(1), 'ws://a.example.org:7001']);

  await rotate(1, a);
  for (const operator of [payer, { address: wallet.address }])
    await assert.rejects(registerIdentity({ ...options, operator }), { code: 'KEYS_REPLACED' });
  assert.equal((await readBinding(dir)).replaces, hexlify(a.identity.voteKey).slice(2));

  const rotated = await generateKeys({ ...keys, rotate: true, url });
  const { calldata } = await jsonOf([...naming, '--rpc-url', rpcUrl, '--operator', b.operator, '--calldata']);
  assert.deepEqual(await reader.identityOf(b.operator, await head()), { nonce: 0 });
  await send(roster, calldata, b.operator);
  assert.deepEqual(await identityOf(b.operator), [rotated.vote_key, url, apiUrl, 1]);
});
