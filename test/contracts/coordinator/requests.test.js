import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import {
  Contract,
  concat,
  dataLength,
  Interface,
  id,
  parseEther,
  toBeHex,
  ZeroAddress,
  ZeroHash,
} from 'ethers';
import { stagePublication } from '../../../dist/bench/staged-ceremony.js';
import { stageGroup } from '../../../dist/bench/staged-group.js';
import {
  eventsOf,
  MARGIN,
  mined,
  PERIOD,
  startCoordinator,
  TERMS,
  wordsOf,
} from '../../support/coordinator.js';

const stage = await startCoordinator();
const { chain, coordinator, abi, consumers, reverts, requested, balanceOf } = stage;
const [owner, , stranger] = stage.wallets;
const TAG = id('VRF ExtraArgsV1').slice(0, 10);
const chainlinkAbi = (name) =>
  new Interface(createRequire(import.meta.url)(`@chainlink/contracts/abi/v0.8/${name}.json`));

function ask(subId, changes = {}) {
  const usual = { keyHash: ZeroHash, requestConfirmations: 0, callbackGasLimit: 50_000, numWords: 1 };
  return coordinator.requestRandomWords({ ...usual, subId, extraArgs: '0x', ...changes });
}

test("it has the functions, events and errors of Chainlink's ABIs, and fits EIP-170", async () => {
  const theirs = (name) => chainlinkAbi(name).fragments;
  const shapeOf = ({ inputs, outputs = [], payable }) => ({
    inputs: inputs.map((input) => [input.format(), input.indexed]),
    outputs: outputs.map((output) => output.format()),
    payable,
  });
  const assertShared = (fragment) => {
    const ours = abi.fragments.find(({ type, name }) => type === fragment.type && name === fragment.name);
    assert.ok(ours, fragment.name);
    assert.deepEqual(shapeOf(ours), shapeOf(fragment), fragment.name);
    if (fragment.type === 'event') assert.equal(ours.format('full'), fragment.format('full'));
  };
  [...theirs('IVRFCoordinatorV2Plus'), ...theirs('IVRFV2PlusWrapper')].forEach(assertShared);

  const events = /^(RandomWords|WrapperFulfillmentFailed|Subscription(?!Funded$))/;
  const shared = [...theirs('VRFCoordinatorV2_5'), ...theirs('VRFV2PlusWrapper')].filter(({ type, name }) =>
    type === 'event' ? events.test(name) : type === 'error' && abi.getError(name),
  );
  assert.ok(shared.length >= 25, `${shared.length}`);
  shared.forEach(assertShared);
  const resultsOf = (contract) => contract.getFunction('getSubscription').outputs.map(({ name }) => name);
  assert.deepEqual(resultsOf(abi), resultsOf(chainlinkAbi('VRFCoordinatorV2_5')));
  assert.ok(dataLength(await coordinator.getDeployedCode()) <= 24_576);
});

test('a request gets the first round that is due at least the margin later, whatever its confirmations', async () => {
  const subId = await stage.subscribe([owner]);
  const snapshot = await chain.request('evm_snapshot');
  for (const [offset, requestConfirmations, round] of [
    [-5000, 0, 1n],
    [0, 200, 1n],
    [1, 0, 2n],
    [PERIOD, 3, 2n],
    [PERIOD + 1, 0, 3n],
  ]) {
    await chain.request('evm_setNextBlockTimestamp', [stage.genesisTime - MARGIN + offset]);
    const request = await requested(ask(subId, { requestConfirmations }));
    assert.equal(request.round, round);
    const stored = [owner.address, subId, round, 50_000n, 1n];
    assert.deepEqual([...(await coordinator.requestOf(request.id))], stored);
  }
  await chain.request('evm_revert', [snapshot]);
});

test("a consumer of Chainlink's base gets its words, and the native balance pays", async () => {
  await stage.nextRound();
  const consumer = await chain.deploy(consumers.Subscriber, coordinator);
  const subId = await stage.subscribe([consumer], parseEther('1'));
  const sent = await consumer.request(subId, 400_000, 500);
  assert.equal((await sent.wait()).logs.length, 1);
  const request = await requested(sent);
  assert.deepEqual(
    [request.keyHash, request.sender, request.minimumRequestConfirmations, request.extraArgs],
    [id('a gas lane'), consumer.target, 3n, concat([TAG, ZeroHash])],
  );
  assert.equal(await coordinator.pendingRequestExists(subId), true);
  assert.equal(await coordinator.reservedOf(subId), await coordinator.maxPayment(400_000, 500));

  const receipt = await stage.deliver([request]);
  const seed = stage.seedOf(request);
  assert.deepEqual(eventsOf(receipt, consumer, 'Got')[0].toArray(true), [request.id, wordsOf(seed, 500)]);
  const [done] = eventsOf(receipt, coordinator, 'RandomWordsFulfilled');
  assert.deepEqual([...done], [request.id, seed, subId, done.payment, true, true, false]);
  const after = [0n, parseEther('1') - done.payment, 1n, owner.address, [consumer.target]];
  assert.deepEqual((await coordinator.getSubscription(subId)).toArray(true), after);
  assert.equal(await coordinator.pendingRequestExists(subId), false);
  assert.equal((await coordinator.requestOf(request.id)).consumer, ZeroAddress);
  await reverts(consumer.request(subId, 100_000, 1), 'RoundAlreadyPublic', request.round);
});

test("a consumer of the wrapper's base gets its words, and its change pays towards its next request", async () => {
  await stage.nextRound();
  const consumer = await chain.deploy(consumers.DirectPayer, coordinator, { value: parseEther('1') });
  const price = await coordinator.estimateRequestPriceNative(100_000, 2, 1);
  const first = await requested(consumer.request(100_000, 2));
  assert.equal(await balanceOf(consumer), parseEther('1') - price);
  assert.equal(first.subId, 0n);
  const lastId = await coordinator.connect(chain.provider).lastRequestId({ from: consumer.target });
  assert.equal(lastId, first.id);

  const receipt = await stage.deliver([first]);
  assert.deepEqual([...eventsOf(receipt, consumer, 'Got')[0].words], wordsOf(stage.seedOf(first), 2));
  const [{ payment }] = eventsOf(receipt, coordinator, 'RandomWordsFulfilled');
  assert.equal(await coordinator.creditOf(consumer), price - payment);

  await stage.nextRound();
  const second = await requested(consumer.request(100_000, 2));
  assert.equal(await balanceOf(consumer), parseEther('1') - price - payment);
  const [last] = eventsOf(await stage.deliver([second]), coordinator, 'RandomWordsFulfilled');
  await mined(coordinator.connect(stranger).refundCredit(consumer));
  assert.equal(await balanceOf(consumer), parseEther('1') - payment - last.payment);
  await reverts(coordinator.refundCredit(consumer), 'InsufficientBalance');
  await reverts(consumer.requestForLink(), 'LinkNotSupported');
});

test("Chainlink's example for the wrapper gets its words even when its credit covers a whole request", async () => {
  await stage.nextRound();
  const consumer = await chain.deploy(consumers.WrapperExample, coordinator, { value: parseEther('1') });
  const request = () => requested(consumer.makeRequestNative(200_000, 3, 1));
  await stage.deliver([await request(), await request()]);
  assert.ok((await coordinator.creditOf(consumer)) > (await coordinator.maxPayment(200_000, 1)));

  await stage.nextRound();
  const third = await request();
  const [{ success }] = eventsOf(await stage.deliver([third]), coordinator, 'RandomWordsFulfilled');
  assert.equal(success, true);
  const status = (await consumer.getRequestStatus(third.id)).toArray(true);
  assert.deepEqual(status, [1n, true, wordsOf(stage.seedOf(third), 1)]);
});

test('a direct request takes no less than its price, and only its payer can direct the rest', async () => {
  await stage.nextRound();
  const puppet = await stage.puppet();
  const price = await coordinator.maxPayment(0, 1);
  const pay = (value) => puppet.send('requestRandomWordsInNative', [0, 0, 1, '0x'], { value });
  await reverts(pay(price - 1n), 'Error', 'fee too low');
  await coordinator.connect(stranger).requestRandomWordsInNative.staticCall(0, 0, 1, '0x', { value: price });
  const request = await requested(pay(price + 7n));
  const first = await stage.deliver([request]);
  assert.deepEqual(eventsOf(first, coordinator, 'WrapperFulfillmentFailed'), []);
  await puppet.feel('revert');
  const receipt = await stage.deliver([request]);
  assert.equal(eventsOf(receipt, coordinator, 'WrapperFulfillmentFailed')[0].consumer, puppet.address);
  const [{ payment }] = eventsOf(first, coordinator, 'DeliveryPostponed');
  const credit = price + 7n - payment - eventsOf(receipt, coordinator, 'RandomWordsFulfilled')[0].payment;

  // Its `receive` needs more than the stipend, so a stranger cannot run it.
  await puppet.feel('callBack', 'withdrawCredit', [stranger.address]);
  await reverts(coordinator.refundCredit(puppet.address), 'FailedToSendNative');
  await reverts(coordinator.withdrawCredit(owner), 'InsufficientBalance');
  await reverts(puppet.send('withdrawCredit', [ZeroAddress]), 'ZeroAddress');
  const withdrawal = await mined(puppet.send('withdrawCredit', [puppet.address]));
  assert.equal(eventsOf(withdrawal, puppet.contract, 'CalledBack')[0].success, false);
  assert.equal(await balanceOf(puppet.address), credit);
});

test('a clone or a proxy gets its credit, though it gets no more than the stipend', async () => {
  await stage.nextRound();
  const cloneOf = ({ target }) => ({
    abi: [],
    bytecode: `0x3d602d80600a3d3981f3363d3d373d3d3d363d73${target.slice(2)}5af43d82803e903d91602b57fd5bf3`,
  });
  const [quiet, loud] = [
    await chain.deploy(consumers.DirectPayer, coordinator),
    await chain.deploy(consumers.LoudPayee),
  ];
  const payees = [await chain.deploy(cloneOf(quiet)), await chain.deploy(cloneOf(loud))];
  payees.push(await chain.deploy(consumers.Proxy, quiet));
  const value = parseEther('1');
  for (const { target: from } of payees) {
    const data = abi.encodeFunctionData('requestRandomWordsInNative', [0, 0, 1, '0x']);
    await chain.request('anvil_setBalance', [from, toBeHex(2n * value)]);
    await chain.request('anvil_impersonateAccount', [from]);
    await chain.request('eth_sendTransactionSync', [
      { from, to: coordinator.target, data, value: toBeHex(value) },
    ]);
    const before = await balanceOf(from);
    await mined(coordinator.connect(stranger).refundCredit(from));
    assert.equal((await balanceOf(from)) - before, value - (await coordinator.maxPayment(0, 1)));
  }
});

test('a request beyond a limit, or without the right or the coins, is refused by name', async () => {
  await stage.nextRound();
  const subId = await stage.subscribe([owner], (await coordinator.maxPayment(2_500_000, 500)) - 1n);
  await reverts(ask(subId, { numWords: 501 }), 'NumWordsTooBig', 501, 500);
  await reverts(ask(subId, { callbackGasLimit: 2_500_001 }), 'GasLimitTooBig', 2_500_001, 2_500_000);
  await reverts(ask(subId, { requestConfirmations: 201 }), 'InvalidRequestConfirmations', 201, 0, 200);
  for (const extraArgs of [TAG, toBeHex(1, 36), concat([TAG, toBeHex(2, 32)])])
    await reverts(ask(subId, { extraArgs }), 'InvalidExtraArgsTag');
  await stage.undone(() => mined(ask(subId, { extraArgs: concat([TAG, toBeHex(1, 32)]) })));
  await reverts(coordinator.requestRandomWordsInNative(0, 0, 501, '0x'), 'NumWordsTooBig', 501, 500);
  for (const other of [0n, subId + 2n ** 128n]) await reverts(ask(other), 'InvalidSubscription');
  await reverts((await stage.puppet()).ask(0n), 'InvalidSubscription');
  const foreign = await stage.subscribe([stranger]);
  await reverts(ask(foreign), 'InvalidConsumer', foreign, owner.address);

  const largest = {
    callbackGasLimit: 2_500_000,
    numWords: 500,
    requestConfirmations: 200,
    extraArgs: concat([TAG, ZeroHash]),
  };
  await reverts(ask(subId, largest), 'InsufficientBalance');
  await mined(coordinator.fundSubscriptionWithNative(subId, { value: 1 }));
  const request = await requested(ask(subId, largest));
  await reverts(ask(subId), 'InsufficientBalance');

  // A balance that left no room for the reserve's return would block the delivery.
  await chain.request('anvil_setBalance', [owner.address, toBeHex(2n ** 100n)]);
  const room = 2n ** 96n - 1n - (await coordinator.reservedOf(subId));
  await reverts(coordinator.fundSubscriptionWithNative(subId, { value: room + 1n }), 'PaymentTooLarge');
  await reverts(
    coordinator.requestRandomWordsInNative(0, 0, 1, '0x', { value: 2n ** 96n }),
    'PaymentTooLarge',
  );
  await coordinator.requestRandomWordsInNative.staticCall(0, 0, 1, '0x', { value: 2n ** 96n - 1n });
  await mined(coordinator.fundSubscriptionWithNative(subId, { value: room }));
  await stage.deliver([request]);
});

test('only its owner changes a subscription, and a new owner must accept it', async () => {
  const receipt = await mined(coordinator.createSubscription());
  assert.equal(receipt.logs[0].eventName, 'SubscriptionCreated');
  const { subId } = receipt.logs[0].args;
  const other = coordinator.connect(stranger);
  for (const name of [
    'addConsumer',
    'removeConsumer',
    'cancelSubscription',
    'requestSubscriptionOwnerTransfer',
  ])
    await reverts(other[name](subId, stranger), 'MustBeSubOwner', owner.address);
  await reverts(other.acceptSubscriptionOwnerTransfer(subId), 'MustBeRequestedOwner', ZeroAddress);
  await mined(coordinator.requestSubscriptionOwnerTransfer(subId, stranger));
  await mined(other.acceptSubscriptionOwnerTransfer(subId));
  await reverts(coordinator.cancelSubscription(subId, owner), 'MustBeSubOwner', stranger.address);

  await mined(other.requestSubscriptionOwnerTransfer(subId, owner));
  await reverts(other.cancelSubscription(subId, ZeroAddress), 'ZeroAddress');
  await reverts(other.cancelSubscription(subId, coordinator), 'FailedToSendNative');
  await mined(other.cancelSubscription(subId, stranger));
  await reverts(coordinator.acceptSubscriptionOwnerTransfer(subId), 'InvalidSubscription');
  await reverts(coordinator.fundSubscriptionWithNative(subId, { value: 1 }), 'InvalidSubscription');
  await reverts(coordinator.getSubscription(subId), 'InvalidSubscription');
});

test('it lists the active subscriptions, and up to 100 consumers of each', async () => {
  const fresh = (await stage.deploy()).connect(owner);
  await reverts(fresh.getActiveSubscriptionIds(0, 0), 'IndexOutOfRange');
  const ids = [];
  while (ids.length < 4) ids.push((await mined(fresh.createSubscription())).logs[0].args.subId);
  for (const gone of [ids[0], ids[3]]) await mined(fresh.cancelSubscription(gone, owner));
  assert.deepEqual([...(await fresh.getActiveSubscriptionIds(0, 0))], [ids[2], ids[1]]);
  assert.deepEqual([...(await fresh.getActiveSubscriptionIds(0, 1))], [ids[2]]);
  assert.deepEqual([...(await fresh.getActiveSubscriptionIds(1, 2n ** 256n - 1n))], [ids[1]]);

  const members = Array.from({ length: 100 }, (_, i) => toBeHex(i + 1, 20));
  for (const member of [members[0], ...members]) {
    const data = abi.encodeFunctionData('addConsumer', [ids[1], member]);
    await chain.request('eth_sendTransactionSync', [
      { from: owner.address, to: fresh.target, data, gas: '0x30000' },
    ]);
  }
  await reverts(fresh.addConsumer(ids[1], owner), 'TooManyConsumers');
  await reverts(fresh.removeConsumer(ids[1], owner), 'InvalidConsumer', ids[1], owner.address);
  await mined(fresh.removeConsumer(ids[1], members[5]));
  const left = (await fresh.getSubscription(ids[1])).consumers.map((member) => member.toLowerCase());
  assert.deepEqual([...left].sort(), members.toSpliced(5, 1));
});

test('LINK, migration and VRF v2 revert by name', async () => {
  const v2 = (name) => new Contract(coordinator.target, chainlinkAbi(name), owner);
  await reverts(
    v2('VRFCoordinatorV2Interface').requestRandomWords(ZeroHash, 1, 3, 1, 1),
    'VrfV2NotSupported',
  );
  await reverts(v2('VRFV2WrapperInterface').calculateRequestPrice(1), 'VrfV2NotSupported');
  await reverts(owner.call({ to: coordinator, data: '0x12345678' }), 'UnknownFunction', '0x12345678');
  await reverts(coordinator.migrate(1, stranger), 'MigrationNotSupported');
  await reverts(coordinator.estimateRequestPrice(1, 1, 1), 'LinkNotSupported');
  await reverts(coordinator.linkNativeFeed(), 'LinkNotSupported');
});

test('it cannot be deployed on terms that it could not keep', async () => {
  const vuf = stageGroup({ n: 4, scheme: 'vuf' });
  await chain.publish(stagePublication(vuf));
  await reverts(stage.deploy({ group: vuf.hash }), 'VufRoundsCannotBeVerifiedOnChain', vuf.hash);
  await reverts(stage.deploy({ group: ZeroHash }), 'UnknownGroup', ZeroHash);
  await reverts(stage.deploy({ registry: owner }), 'NoRegistry', owner.address);
  await reverts(stage.deploy({ margin: 0 }), 'ZeroMargin');
  await reverts(stage.deploy({ maxGasPrice: 0 }), 'ZeroGasPrice');
  const highestFee = 2n ** 96n - 1n - ((await coordinator.maxPayment(2_500_000, 500)) - TERMS.fee);
  await reverts(stage.deploy({ fee: highestFee + 1n }), 'PaymentTooLarge');
  await stage.deploy({ fee: highestFee });
});

test('a request gets the last round that has a number, and none after it', async () => {
  const genesisTime = 1_700_000_000;
  const group = stageGroup({ n: 4, scheme: 'bls', periodSeconds: 1, genesisTime });
  await chain.publish(stagePublication(group));
  const now = (await chain.provider.getBlock('latest')).timestamp + 1000;
  const lastDue = BigInt(genesisTime) + 2n ** 64n - 2n;
  const late = (await stage.deploy({ group: group.hash, margin: lastDue - BigInt(now) })).connect(owner);
  const request = () => late.requestRandomWordsInNative(0, 0, 1, '0x', { value: parseEther('1') });
  await chain.request('evm_setNextBlockTimestamp', [now]);
  assert.equal((await requested(request())).round, 2n ** 64n - 1n);
  await chain.request('evm_setNextBlockTimestamp', [now + 1]);
  await reverts(request(), 'TimeTooLate', lastDue + 1n);
});
