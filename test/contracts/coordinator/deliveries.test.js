import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Contract, parseEther, toQuantity, Wallet, ZeroAddress, ZeroHash } from 'ethers';
import { eventsOf, gwei, mined, receiptOf, startCoordinator, TERMS } from '../../support/coordinator.js';
import { LONG } from '../../support/long.js';

const stage = await startCoordinator();
const { chain, coordinator, abi, reverts, deliver, deliveriesOf, balanceOf, fulfiller, undone } = stage;
const [owner, , heir] = stage.wallets;
const delegator = new Wallet(chain.privateKeys[3], chain.provider);

const outcomesOf = (receipt) => eventsOf(receipt, coordinator, 'RandomWordsFulfilled');
const postponedIn = (receipt) => eventsOf(receipt, coordinator, 'DeliveryPostponed');
const idsOf = (receipt) => outcomesOf(receipt).map(({ requestId }) => requestId);
const paidBy = (receipt) => outcomesOf(receipt).reduce((sum, { payment }) => sum + payment, 0n);
const repaidGas = (receipt, { payment }) => (payment - TERMS.fee) / receipt.gasPrice;

/** Each with a subscription of its own, in a new round. */
async function puppets(count) {
  await stage.nextRound();
  const made = [];
  while (made.length < count) {
    const puppet = await stage.puppet();
    const subId = await stage.subscribe([puppet.address]);
    made.push({ ...puppet, subId, ask: (...terms) => puppet.ask(subId, ...terms) });
  }
  return made;
}

async function delegate(wallet, address) {
  const authorizationList = [await wallet.authorize({ address })];
  await mined(chain.wallet.sendTransaction({ type: 4, to: owner, authorizationList, gasLimit: 100_000 }));
}

/** blocks.test.js runs this file too. */
const roundsOnly = stage.byBlock ? () => {} : test;
const SLOW = stage.byBlock ? LONG : {};

roundsOnly("only its own round's signature delivers a request, and only once", async () => {
  const [puppet] = await puppets(1);
  const request = await puppet.ask();
  const { id, round } = request;
  const send = (...delivery) => coordinator.fulfill([delivery]);
  await reverts(send(round, stage.signatureOf(round - 1n), [id]), 'InvalidSignature', round);
  await reverts(send(round, '0x', [id]), 'WrongSignatureLength', 0);
  await reverts(send(round - 1n, stage.signatureOf(round - 1n), [id]), 'WrongRound', id, round);
  await reverts(send(0, '0x', [id]), 'WrongRound', id, round);
  assert.deepEqual(idsOf(await deliver([request, request])), [id]);

  await reverts(deliver([request]), 'NothingToDeliver');
  await reverts(coordinator.fulfill([]), 'NothingToDeliver');
  for (const unknown of [0n, id + 1n, id ^ (1n << 48n)])
    await reverts(send(round, '0x', [unknown]), 'NoCorrespondingRequest');
});

test("a consumer's requests go in order, across rounds and ways to pay, and wait for no other consumer", async () => {
  const [puppet, other] = await puppets(2);
  const value = parseEther('1');
  const first = await puppet.ask();
  const second = await stage.requested(
    puppet.send('requestRandomWordsInNative', [50_000, 0, 1, '0x'], { value }),
  );
  await stage.nextRound();
  const [third, foreign] = [await puppet.ask(), await other.ask()];
  assert.deepEqual([...(await coordinator.queueOf(puppet.address))], [first.id, 3n]);
  await reverts(deliver([second, first]), 'OutOfOrder', second.id, first.id);
  await reverts(deliver([first, third]), 'OutOfOrder', third.id, second.id);

  await deliver([foreign]);
  const receipt = await deliver([first, second, foreign, third]);
  assert.deepEqual(idsOf(receipt), [first.id, second.id, third.id]);
  const seeds = outcomesOf(receipt).map(({ outputSeed }) => outputSeed);
  assert.deepEqual(seeds, [first, second, third].map(stage.seedOf));
});

test('no contract can wrap a delivery, nor can an account with a delegation', async () => {
  const [puppet] = await puppets(1);
  const deliveries = deliveriesOf([await puppet.ask()]);
  const data = abi.encodeFunctionData('fulfill', [deliveries]);
  await reverts(puppet.send('fulfill', [deliveries]), 'OnlyPlainAccounts');

  // A constructor has no code yet. This one passes on what follows its own 52 bytes, and reverts with the answer.
  const code = `0x603438038060345f395f5f825f5f73${coordinator.target.slice(2)}5af1503d5f5f3e3d5ffd`;
  const creation = `${code.padEnd(2 + 2 * 52, '0')}${data.slice(2)}`;
  await reverts(
    chain.request('eth_call', [{ from: owner.address, data: creation }, 'latest']),
    'OnlyPlainAccounts',
  );

  // Here the sender is the origin, and yet the call is not at the top.
  await delegate(delegator, puppet.address);
  const itself = new Contract(delegator.address, puppet.contract.interface, delegator);
  await reverts(itself.forward(coordinator, data), 'OnlyPlainAccounts');
  await reverts(coordinator.connect(delegator).fulfill(deliveries), 'OnlyPlainAccounts');

  await delegate(delegator, ZeroAddress);
  assert.equal(idsOf(await mined(coordinator.connect(delegator).fulfill(deliveries))).length, 1);
});

test(
  'whatever gas the fulfiller gives, the callback gets exactly its limit or nothing is delivered',
  SLOW,
  async () => {
    const [puppet] = await puppets(1);
    await delegate(delegator, puppet.address);
    await mined(coordinator.addConsumer(puppet.subId, delegator));
    const asDelegator = (gasLimit) =>
      stage.requested(
        coordinator.connect(delegator).requestRandomWords([ZeroHash, puppet.subId, 0, gasLimit, 1, '0x']),
      );

    const entryCosts = new Set();
    for (const [ask, limit] of [
      [puppet.ask, 30_000n],
      [puppet.ask, 2_500_000n],
      [asDelegator, 2_500_000n],
    ]) {
      await undone(async () => {
        const deliveries = deliveriesOf([await ask(limit)]);
        const needed = await coordinator.fulfill.estimateGas(deliveries);
        const statuses = new Set();
        for (const spare of [-100_000n, -50_000n, -1n, 0n, 5_000_000n]) {
          await undone(async () => {
            const receipt = await receiptOf(coordinator.fulfill(deliveries, { gasLimit: needed + spare }));
            statuses.add(receipt.status);
            if (receipt.status === 1)
              entryCosts.add(limit - eventsOf(receipt, puppet.contract, 'Entered')[0].gasLeft);
          });
        }
        assert.equal(statuses.size, 2);
      });
    }
    const [cost, ...others] = entryCosts;
    assert.deepEqual(others, []);
    assert.ok(cost > 0n && cost < 1000n, `${cost}`);
  },
);

test("a call without the gas for all its callbacks' limits is refused, though they would need little", async () => {
  const [puppet] = await puppets(1);
  const requests = [await puppet.ask(1_000_000), await puppet.ask(1_000_000)];
  await assert.rejects(
    coordinator.fulfill.staticCall(deliveriesOf(requests), { gasLimit: 2_000_000 }),
    ({ revert }) => revert.name === 'NotEnoughGas',
  );
});

test(
  'the gas that a call demands covers the dearest callbacks and words, however it is padded',
  SLOW,
  async () => {
    const members = await puppets(4);
    const old = await members[0].ask();
    const calls = members.map(({ callOf, subId }) => callOf(subId, { gasLimit: 300_000, numWords: 500 }));
    const requests = await stage.requestedTogether(await Promise.all(calls));
    for (const { subId } of members)
      await mined(coordinator.cancelSubscription(subId, Wallet.createRandom().address));
    await deliver([old]);
    const [whole] = deliveriesOf(requests);
    const padded = (ids, signatures) => [
      { ...whole, requestIds: [...whole.requestIds, ...Array(ids - requests.length).fill(old.id)] },
      ...Array(signatures - 1).fill({ ...whole, signature: '0x', requestIds: [] }),
    ];
    await reverts(coordinator.fulfill(padded(257, 1)), 'BatchTooLarge');
    await reverts(coordinator.fulfill(padded(4, 257)), 'BatchTooLarge');
    const gasLimit = await coordinator.fulfill.estimateGas(padded(256, 256));
    for (const member of members) await member.feel('burnGas');
    const receipt = await mined(coordinator.fulfill(padded(256, 256), { gasLimit }));
    assert.equal(postponedIn(receipt).length, 4);
    // The round was verified before, and a block is verified each time.
    const most = 300_000n + 185_000n + (stage.byBlock ? 130_000n / 4n : 0n);
    for (const outcome of postponedIn(receipt)) assert.ok(repaidGas(receipt, outcome) < most);
  },
);

test(
  'a callback that turns bad after the estimate pays for itself, and holds up no other consumer',
  SLOW,
  async () => {
    const moods = ['burnGas', 'calm', 'revert', 'returnMuch', 'burnGas', 'calm'];
    const members = await puppets(moods.length);
    const requests = [];
    for (const member of members) requests.push(await member.ask(1_000_000));
    const gasLimit = await coordinator.connect(fulfiller).fulfill.estimateGas(deliveriesOf(requests));
    const calm = await undone(() => deliver(requests, { gasLimit }));
    for (const [i, member] of members.entries()) await member.feel(moods[i]);

    const receipt = await deliver(requests, { gasLimit });
    const [first, , last] = outcomesOf(receipt);
    assert.deepEqual(
      idsOf(receipt),
      [1, 3, 5].map((i) => requests[i].id),
    );
    assert.equal(repaidGas(receipt, first), repaidGas(calm, outcomesOf(calm)[1]));
    assert.equal(repaidGas(receipt, last), repaidGas(calm, outcomesOf(calm)[5]));
    assert.ok(repaidGas(receipt, postponedIn(receipt)[0]) > 1_000_000n);
  },
);

test('a callback can change nothing in the coordinator', SLOW, async () => {
  const [puppet] = await puppets(1);
  const { subId, address } = puppet;
  await mined(coordinator.requestSubscriptionOwnerTransfer(subId, address));
  const calls = {
    createSubscription: [],
    fundSubscriptionWithNative: [subId],
    acceptSubscriptionOwnerTransfer: [subId],
    requestSubscriptionOwnerTransfer: [subId, address],
    addConsumer: [subId, address],
    removeConsumer: [subId, address],
    cancelSubscription: [subId, address],
    requestRandomWords: [[ZeroHash, subId, 0, 0, 1, '0x']],
    requestRandomWordsInNative: [0, 0, 1, '0x'],
    withdrawCredit: [address],
    refundCredit: [address],
    reclaimReserve: [0],
    fulfill: [[]],
  };
  const changing = abi.fragments.filter(({ type, constant }) => type === 'function' && !constant);
  assert.deepEqual(changing.map(({ name }) => name).sort(), Object.keys(calls).sort());
  const request = await puppet.ask(200_000);
  for (const [name, args] of Object.entries(calls)) {
    await puppet.feel('callBack', name, args);
    const [{ answer }] = eventsOf(await undone(() => deliver([request])), puppet.contract, 'CalledBack');
    assert.equal(abi.parseError(answer).name, name === 'fulfill' ? 'OnlyPlainAccounts' : 'Reentrant', name);
  }
});

test('no callback is told that a request behind it in the call is over', async () => {
  const [early, late] = await puppets(2);
  const requests = [await early.ask(200_000), await late.ask()];
  const views = { requestOf: [requests[1].id], maxPaymentOf: [requests[1].id], queueOf: [late.address] };
  for (const [name, args] of Object.entries(views)) {
    await early.feel('callBack', name, args);
    const [{ answer }] = eventsOf(await undone(() => deliver(requests)), early.contract, 'CalledBack');
    assert.equal(answer, abi.encodeErrorResult('Reentrant'), name);
  }
  await early.feel('callBack', 'pendingRequestExists', [late.subId]);
  const [{ answer }] = eventsOf(await deliver(requests), early.contract, 'CalledBack');
  assert.equal(BigInt(answer), 1n);
});

test('neither removing the consumer nor cancelling the subscription stops a delivery', async () => {
  const [puppet] = await puppets(1);
  const { subId, address } = puppet;
  const [first, second] = [await puppet.ask(), await puppet.ask()];
  await mined(coordinator.removeConsumer(subId, address));
  await reverts(puppet.ask(), 'InvalidConsumer', subId, address);
  const [one] = outcomesOf(await deliver([first]));

  await mined(coordinator.addConsumer(subId, address));
  const before = await balanceOf(heir);
  await mined(coordinator.cancelSubscription(subId, heir));
  await reverts(puppet.ask(), 'InvalidSubscription');
  const [two] = outcomesOf(await deliver([second]));
  assert.deepEqual([one.success, two.success], [true, true]);
  await mined(coordinator.refundCredit(heir));
  assert.equal((await balanceOf(heir)) - before, parseEther('5') - one.payment - two.payment);
});

test('funding with LINK is refused in words that name the remedy', async () => {
  const theirs = [
    'function onTokenTransfer(address, uint256, bytes)',
    'function fundSubscription(uint256, uint256)',
  ];
  const funded = new Contract(coordinator.target, theirs, owner);
  const reason = 'No LINK here: send coins to fundSubscriptionWithNative(subId)';
  await reverts(funded.onTokenTransfer(owner, 1, '0x'), 'Error', reason);
  await reverts(funded.fundSubscription(1, 1), 'Error', reason);
});

test('a consumer without code fails its request, and does not block its queue', async () => {
  await stage.nextRound();
  const subId = await stage.subscribe([owner]);
  const request = await stage.requested(coordinator.requestRandomWords([ZeroHash, subId, 0, 9, 0, '0x']));
  assert.equal(outcomesOf(await deliver([request]))[0].success, false);
  assert.equal((await coordinator.queueOf(owner)).pending, 0n);
});

test('a fulfiller is repaid its gas and hardly more, and a round is verified once', async () => {
  const [puppet] = await puppets(1);
  const requests = await stage.requestedTogether(Array(34).fill(await puppet.callOf(puppet.subId)));
  await stage.nextRound();
  requests.push(await puppet.ask(100_000, 500));

  const gasOf = async (part) => {
    const before = await balanceOf(fulfiller);
    const receipt = await deliver(part, { maxPriorityFeePerGas: gwei(1), maxFeePerGas: gwei(10) });
    assert.equal((await balanceOf(fulfiller)) - before, paidBy(receipt) - receipt.fee);
    const repaid = outcomesOf(receipt).reduce((sum, outcome) => sum + repaidGas(receipt, outcome), 0n);
    const extra = repaid - receipt.gasUsed;
    assert.ok(extra >= 0n && extra <= 3000n * BigInt(part.length), `${extra} gas over, for ${part.length}`);
    return receipt.gasUsed;
  };
  assert.ok((await undone(() => gasOf(requests.slice(0, 16)))) <= 16n * 45_000n);
  assert.ok((await gasOf(requests.slice(0, 1))) <= 220_000n);
  assert.ok((await gasOf(requests.slice(1, 2))) < (stage.byBlock ? 220_000n : 80_000n));
  await gasOf(requests.slice(2));
});

test('no gas price takes more than the base fee and the highest tip, or than the reserve', async () => {
  const [puppet] = await puppets(1);
  const request = await puppet.ask(2_500_000, 500);
  await puppet.feel('burnGas');
  const paymentAt = (baseFee, tip) =>
    undone(async () => {
      await chain.request('anvil_setNextBlockBaseFeePerGas', [toQuantity(gwei(baseFee))]);
      const prices = { maxFeePerGas: gwei(baseFee + tip), maxPriorityFeePerGas: gwei(tip) };
      return paidBy(await deliver([request], { ...prices, gasLimit: 4_000_000 })) - TERMS.fee;
    });
  const gas = (await paymentAt(1, 0)) / gwei(1);
  assert.equal(await paymentAt(10, 1), gas * gwei(11));
  assert.equal(await paymentAt(10, 40), gas * (gwei(10) + TERMS.maxPriorityFee));
  assert.equal(await paymentAt(500, 1), gas * TERMS.maxGasPrice);
  assert.ok(gas * TERMS.maxGasPrice + TERMS.fee < (await coordinator.maxPayment(2_500_000, 500)));
});
