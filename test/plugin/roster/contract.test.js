import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { hexlify, toQuantity, Wallet } from 'ethers';
import { toHex } from '../../../dist/beacon/base/bytes.js';
import { decodeRegistration } from '../../../dist/beacon/roster/identity.js';
import { loadArtifact } from '../../../dist/contracts/ethereum/artifacts.js';
import { deployRoster } from '../../../dist/contracts/ethereum/deploy-roster.js';
import { Roster } from '../../../dist/contracts/ethereum/roster.js';
import { checkpointCalldata } from '../../../dist/contracts/ethereum/roster-calls.js';
import { headOf } from '../../../dist/contracts/ethereum/rpc.js';
import { registerIdentity } from '../../../dist/plugin/tools/register.js';
import { startChain } from '../../support/chain.js';
import { LONG } from '../../support/long.js';
import { CLI, freePort, getJson, waitFor } from '../../support/processes.js';
import { PASSWORD, seated, startAll, stopAll } from '../handover/members.js';
import { createParties, seatsIn, voteKeyOnDisk } from './parties.js';

test('on anvil, the committee follows the stake, and the contract the committee', LONG, async (t) => {
  const chain = await startChain(t);
  const { request, rpcUrl, wallet } = chain;
  const { root, parties, founders, group } = await createParties(t, ['a', 'b', 'c', 'd', 'e']);
  const [a, b, c, d, e] = parties;
  const funded = async () => {
    const account = Wallet.createRandom();
    await request('anvil_setBalance', [account.address, toQuantity(10n ** 20n)]);
    return account;
  };
  for (const party of parties) [party.operator, party.payer] = [await funded(), await funded()];
  const registry = chain.registry.target;
  for (const one of founders) one.options = { chain: { rpcUrl, registry, privateKey: one.payer.privateKey } };
  await startAll(founders, group);
  const { group_hash: groupHash, public_key: key } = await a.until(
    'the key',
    (now) => now.chain.state === 'published',
  );
  await stopAll(founders);

  const source = await chain.deploy(loadArtifact('ListedStakes'), wallet.address);
  async function stake(amounts) {
    const entries = parties.map(({ name, operator }) => [operator.address, amounts[name] ?? 0]);
    const data = source.interface.encodeFunctionData('setStakes', [entries]);
    await request('eth_sendTransactionSync', [{ from: wallet.address, to: source.target, data }]);
  }
  await stake({ a: 10, b: 10, c: 10, e: 10 });
  const terms = { registry, groupHash: `0x${groupHash}`, intervalSeconds: 2, source: source.target };
  const { roster: address } = await deployRoster(
    { rpcUrl, privateKey: chain.privateKeys[0] },
    { ...terms, majority: false },
  );
  const roster = new Roster(chain, address);
  for (const party of parties) {
    const { dir, operator, payer } = party;
    const paying = (wallet) => (party === b ? { privateKey: wallet.privateKey } : { signer: wallet });
    await registerIdentity({
      dir,
      roster: address,
      rpcUrl,
      operator: paying(operator),
      askPassword: async () => PASSWORD,
    });
    party.options = { roster: { rpcUrl, address, ...paying(payer) } };
  }
  // A checkpoint from before the validators followed the roster must not seat e, whose stake has gone.
  await request('eth_sendTransactionSync', [
    { from: wallet.address, to: address, data: checkpointCalldata() },
  ]);
  await stake({ a: 10, b: 10, c: 10, d: 10 });
  await request('anvil_mine', [70, 1]);
  // Anvil's finalized block lies 64 back.
  const miner = setInterval(() => request('anvil_mine', [22, 0]).catch(() => {}), 1500);
  t.after(() => clearInterval(miner));
  async function installed(members) {
    const wanted = members
      .map(({ operator }) => operator.address.toLowerCase())
      .sort()
      .join();
    const {
      epoch,
      groupHash: hash,
      seats,
    } = await waitFor(`the operators ${wanted}`, async () => {
      const committee = await roster.committee(await headOf(chain));
      return committee.operators.toSorted().join() === wanted && committee;
    });
    await seated(members, epoch);
    assert.equal(hexlify(hash), hexlify(members[0].run.source.epochs().at(-1).group.hash));
    assert.deepEqual(seats, Object.values(seatsIn(members[0])));
    return epoch;
  }

  // Its turn is the first `install`'s.
  await request('anvil_setBalance', [b.payer.address, '0x0']);
  a.options.api = { port: 0 };
  await startAll(founders);
  await b.until('its empty account', (now) => /Insufficient funds/.test(now.roster.error ?? ''));
  assert.equal(await installed(founders), 1);
  assert.equal(a.run.lines.find(({ msg }) => msg === "approved the roster's successor").checkpoint, 2);
  assert.deepEqual(
    a.status().blocks.map(({ chain_id }) => chain_id),
    [31337],
  );
  await request('anvil_setBalance', [b.payer.address, toQuantity(10n ** 20n)]);

  e.options.roster.beacons = [`${a.run.apiUrl}/nothing`];
  await assert.rejects(e.start(), {
    code: 'NO_LINEAGE',
    message: /No beacon gave the roster's committee.*nothing/,
  });
  e.options.roster.beacons.push(a.run.apiUrl);
  await e.start();
  await e.until('the lineage', (now) => now.epoch === 1 && now.roster.role === 'candidate');
  const firstKey = await voteKeyOnDisk(d);
  await stake({ a: 10, b: 10, c: 10, e: 10 });
  assert.equal(await installed([a, b, c, e]), 2);

  // The leaver has no entry any more, so no checkpoint shows its next identity.
  await waitFor('the next keystore', async () => (await voteKeyOnDisk(d)) !== firstKey);
  const { identity } = await roster.identityOf(d.operator.address, await headOf(chain));
  assert.equal(toHex(decodeRegistration(identity).identity.voteKey), await voteKeyOnDisk(d));
  assert.equal(await roster.lastCheckpoint(await headOf(chain)), 3, 'no idle checkpoint is sent');

  await e.stop();
  e.options.roster.beacons.pop();
  await e.start();
  await stake({ a: 30, b: 25, c: 20, d: 15, e: 10 });
  assert.equal(await installed(parties), 3);
  assert.deepEqual(seatsIn(d), { a: 2, b: 2, c: 1, d: 1, e: 1 });
  for (const party of parties) assert.equal(party.status().public_key, key);

  // The command line, with a source that has begun to revert.
  await stopAll(parties);
  await request('anvil_setCode', [source.target, '0x5f5ffd']);
  const [keyFile, passwordFile] = [join(root, 'eth-key'), join(root, 'password')];
  await writeFile(keyFile, e.payer.privateKey);
  await writeFile(passwordFile, PASSWORD);
  const api = `127.0.0.1:${await freePort()}`;
  const flags = { dir: e.dir, 'password-file': passwordFile, api, roster: address, 'rpc-url': rpcUrl };
  const more = {
    'eth-key-file': keyFile,
    beacon: `http://${api}`,
    'rotate-after': '3600',
    'final-after': '0',
  };
  const args = Object.entries({ ...flags, ...more }).flatMap(([flag, value]) => [`--${flag}`, value]);
  const child = spawn(process.execPath, [CLI, 'start', ...args], { stdio: 'ignore' });
  const exited = once(child, 'exit');
  try {
    await waitFor('the broken source', async () => (await getJson(`http://${api}/status`)).roster.error);
    const { stdout } = await promisify(execFile)(process.execPath, [CLI, 'status', `http://${api}`]);
    assert.match(stdout, /^roster +0x\w+ on chain 31337, with epoch 3 installed$/m);
    assert.match(stdout, /^checkpoint +4, of .*: 1 seat for this validator; tolerates 35\.0% of the stake$/m);
    assert.match(stdout, /^warning +The roster: The stake source fails with SourceFailed/m);
  } finally {
    child.kill();
    await exited;
  }
});
