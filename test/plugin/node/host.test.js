import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { MachineHost } from '../../../dist/plugin/node/host.js';

const lease = { expired: false };
const pair = (name) => ({ records: [name], messages: [name] });

/** The host needs at most one turn for each write that it starts. */
async function turns() {
  for (let i = 0; i < 3; i++) await setImmediate();
}

/** A step is whatever the host is fed. Writes and jobs end when the test says so. */
function harness(messageStart = () => undefined) {
  const [trace, pending] = [[], []];
  const hold = (line) => {
    trace.push(line);
    return new Promise((resolve, reject) => pending.push({ resolve, reject }));
  };
  const effectsOf = ({
    records = [],
    messages = [],
    to = 'peer',
    jobs = [],
    faults = [],
    isUrgent = false,
  }) => ({
    write: records.length > 0 ? records : undefined,
    writeBytes: records.join('').length,
    isUrgent,
    letters: messages.flatMap((message) => {
      const bytes = Buffer.from(message);
      return [to].flat().map((peer) => ({ from: 'own', to: peer, bytes, lease }));
    }),
    jobs: jobs.map((job) => ({ job, complete: (result) => effectsOf(pair(`${job}=${result}`)) })),
    faults: faults.map((kind) => ({ peer: 'peer', kind })),
  });
  const host = new MachineHost({
    messageStart,
    write: (writes) => hold(`append ${writes.flat().map((record) => record.slice(0, 9))}`),
    pool: { run: (job) => hold(`run ${job}`) },
    channel: {
      send: (_route, bytes) =>
        trace.push(`send ${messageStart(bytes) === undefined ? bytes : bytes.toString('hex')}`),
    },
    blame: (_peer, kind) => trace.push(`fault ${kind}`),
    onCommitted: (writes) => writes.flat().includes('key') && trace.push('has the key'),
    fail: (error) => trace.push(`failure ${error.message}`),
  });
  const feed = (fields) => host.input(() => effectsOf(fields.bug ? assert.fail('a bug') : fields));
  /** Checks all that has happened since the last look. */
  const expect = async (...lines) => {
    await turns();
    assert.deepEqual(trace.splice(0), lines);
  };
  return { host, pending, expect, feed };
}

test('messages wait for their records, and steps that come during a write share the next', async () => {
  const { pending, expect, feed } = harness();
  feed(pair('a'));
  await expect('append a');
  feed({ messages: ['b'] });
  feed(pair('c'));
  feed(pair('d'));
  await expect();
  pending.shift().resolve();
  await expect('send a', 'append c,d');
  pending.shift().resolve();
  await expect('send b', 'send c', 'send d');
  feed({ messages: ['e'] });
  await expect('send e');
});

test('records wait for a message that depends on them, but only up to a size', async () => {
  const { pending, expect, feed } = harness();
  feed({ records: ['a'] });
  await expect();
  feed({ messages: ['b'] });
  await expect('append a');
  pending.shift().resolve();
  await expect('send b');
  feed({ records: ['x'.repeat(1 << 20)] });
  await expect('append xxxxxxxxx');
});

test('a flush writes even with no message, and jobs and faults do not wait for it', async () => {
  const { host, pending, expect, feed } = harness();
  feed({ records: ['a'], jobs: ['deal'], faults: ['lie'] });
  const flushed = host.flush();
  await expect('run deal', 'fault lie', 'append a');
  pending.shift().resolve('dealing');
  await expect();
  pending.shift().resolve();
  await flushed;
  await expect('append deal=deal');
});

test('an urgent write needs no message, and is told of once it is on disk', async () => {
  const { pending, expect, feed } = harness();
  feed({ records: ['key'], isUrgent: true });
  await expect('append key');
  pending.shift().resolve();
  await expect('has the key');
});

test('what waited for the last run of a peer does not reach its next', async () => {
  const { host, pending, expect, feed } = harness();
  feed(pair('a'));
  feed({ messages: ['b'], to: 'other' });
  await expect('append a');
  feed({ messages: ['c'] });
  host.dropLetters({ own: 'own', peer: 'peer' });
  feed({ messages: ['d'] });
  pending.shift().resolve();
  await expect('send b', 'send d');
});

for (const [what, fields, first] of [
  ['a write', pair('a'), 'append a'],
  ['a job', { jobs: ['deal'] }, 'run deal'],
]) {
  test(`nothing leaves after ${what} has failed`, async () => {
    const { pending, expect, feed } = harness();
    feed(fields);
    await expect(first);
    feed({ messages: ['b'] });
    pending.shift().reject(new Error('no room'));
    await expect('failure no room');
    feed({ messages: ['c'] });
    await expect();
  });
}

test("a machine's exception is a failure, and does not reach the link", async () => {
  const { expect, feed } = harness();
  feed({ messages: ['a'] });
  feed({ bug: true });
  await expect('failure a bug');
});

test('stop waits for the write in progress, and sends nothing more', async () => {
  const { host, pending, expect, feed } = harness();
  feed(pair('a'));
  await expect('append a');
  const stopping = host.stop();
  assert.equal(await Promise.race([stopping, turns().then(() => 'waiting')]), 'waiting');
  pending.shift().resolve();
  await stopping;
  await expect();
});

test('the messages of one commit share a bundle, within their own envelope', async () => {
  const { expect, feed } = harness(([first]) => (first === 0xee ? 2 : undefined));
  const ok = (topic, dealer) => Uint8Array.of(0xee, topic, 28, 0, 0, dealer);
  feed({ messages: [ok(1, 1), 'a', ok(2, 2)] });
  feed({ messages: [ok(1, 3)] });
  await expect('send a', 'send ee015c0000000105', 'send ee021c000002');
});

/** Each commit waits as long as the test says, and the process works for none of that time. */
function restingHarness(t) {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  let nowMs = 0;
  t.mock.method(performance, 'now', () => nowMs);
  t.mock.method(process, 'cpuUsage', () => ({ user: 0, system: 0 }));
  const { pending, expect, feed } = harness();
  const commit = async (receivers, waitMs) => {
    const to = Array.from({ length: receivers }, (_, place) => `peer ${place}`);
    feed({ ...pair('a'), to });
    await expect('append a');
    nowMs += waitMs;
    pending.shift().resolve();
    await expect(...to.map(() => 'send a'));
  };
  const expectRest = async (ms) => {
    feed({ messages: ['b'] });
    t.mock.timers.tick(ms - 1);
    await expect();
    t.mock.timers.tick(1);
    await expect('send b');
  };
  return { commit, expectRest, expect, feed };
}

test('after a slow commit to many peers the next is put off, unless it is urgent', async (t) => {
  const { commit, expectRest, expect, feed } = restingHarness(t);
  await commit(24, 400);
  await expectRest(4 * 100);
  await commit(24, 400);
  feed({ messages: ['c'], isUrgent: true });
  await expect('send c');
});

test('one quick commit among slow ones still rests, and one that looks shorter than nothing counts as none', async (t) => {
  const { commit, expectRest } = restingHarness(t);
  await commit(11, 400);
  await commit(24, -60_000);
  await expectRest(4 * 75);
});

test('a commit to few peers never rests, and no rest passes 8 s', async (t) => {
  const { commit, expectRest } = restingHarness(t);
  for (let i = 0; i < 40; i++) await commit(11, 60_000);
  await commit(254, 60_000);
  await expectRest(8_000);
});
