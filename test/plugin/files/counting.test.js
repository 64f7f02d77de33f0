import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { fetchJson } from '../../../dist/api/client/http.js';
import { valueCountProblem } from '../../../dist/beacon/base/json-size.js';
import { groupFromJson } from '../../../dist/beacon/group/group.js';
import { makeGroup, makeSuccessor } from '../../../dist/plugin/tools/setup.js';
import { LONG } from '../../support/long.js';
import { serveHttp } from '../../support/mock-beacon.js';
import { runCli, tempFolder } from '../../support/processes.js';

const TOO_MANY = /must number at most 255, but number 5000\./;
const empties = (count) => `[${'{},'.repeat(count - 1)}{}]`;

test('values are counted outside strings, up to the limit exactly', () => {
  assert.equal(valueCountProblem(JSON.stringify(['\\', '",[{,,', 3, 4]), 64), undefined);
  assert.match(valueCountProblem(JSON.stringify(['\\', '"', 3, 4, 5]), 64), /limit of 4 JSON values/);
});

test('a file of 15 MB is refused with its cause, in a small heap', LONG, async (t) => {
  const path = join(await tempFolder(t), 'group.json');
  const settings = `"version":1,"scheme":"bls","hash":"${'0'.repeat(64)}","id":"a","threshold":2,"period":1`;
  const named = `"genesis_time":1,"epoch":0,"nonce":"${'0'.repeat(64)}","validators":[{"name":"${'a'.repeat(15e6)}"},{},{},{}]`;
  for (const [text, cause] of [
    [`{"version":1,"validators":${empties(5e6)}}`, /more than the limit of 1048576 JSON values/],
    ['['.repeat(15e6), /more than the limit of 1048576 JSON values/],
    [`{"version":1,"validators":${empties(5e5)}}`, /must number at most 255, but number 500000/],
    [`{${settings},${named}}`, /must have 1 to 128 characters, but has 15000000/],
    [`{"a":1,${'\r'.repeat(15e6)}"a":1}`, /more than 500000 line ends/],
  ]) {
    await writeFile(path, text);
    const { code, stderr } = await runCli(['show-group', path], { nodeArgs: ['--max-old-space-size=100'] });
    assert.match(stderr, cause);
    assert.equal(code, 1);
  }
});

test('identities and validators are counted before any is read', async (t) => {
  const identities = new Array(5000);
  Object.defineProperty(identities, 0, { get: () => assert.fail('an entry was read') });
  assert.throws(() => makeGroup({ identities, periodSeconds: 3 }), TOO_MANY);
  await assert.rejects(makeSuccessor({ identities, succeeds: {} }), TOO_MANY);
  assert.throws(() => groupFromJson({ version: 1, validators: identities }, 'group'), TOO_MANY);
  const paths = Array.from({ length: 5000 }, (_, place) => `absent-${place}.json`);
  const { stderr } = await runCli(['group', ...paths, '--out', 'group.json'], { cwd: await tempFolder(t) });
  assert.match(stderr, TOO_MANY);
});

test("a server's answer is counted before it is parsed", async (t) => {
  const { url } = await serveHttp(t, (_request, response) => response.end(empties(1e6)));
  await assert.rejects(fetchJson(url, { timeoutMs: 60_000, maxBytes: 4 * 1024 * 1024 }), {
    code: 'ANSWER_TOO_LARGE',
    message: /more than the limit of 262144 JSON values/,
  });
});
