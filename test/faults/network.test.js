import assert from 'node:assert/strict';
import { createNetwork } from '../support/processes.js';
import { startProxy } from '../support/proxy.js';
import {
  assertNewRound,
  assertNobodyBlamed,
  assertOneKey,
  faultTest,
  PERIOD_SECONDS,
  start,
  untilComplete,
  untilLinked,
} from './harness.js';

const timesLinked = (validator) => validator.log().match(/linked to validator/g)?.length ?? 0;

faultTest(
  'through proxies, with f absent so that every link is needed',
  async (t, { scheme, below, shuffled }) => {
    const proxies = [];
    const urlOf = async (index, port) => {
      proxies[index - 1] = await startProxy(t, port);
      return proxies[index - 1].url;
    };
    const { group, validators } = await createNetwork(t, { scheme, urlOf, period: PERIOD_SECONDS });
    const present = shuffled(validators).slice(1);
    const allLinked = () =>
      Promise.all(
        present.map((validator) =>
          untilLinked(
            validator,
            present.filter((peer) => peer !== validator),
          ),
        ),
      );
    let info;

    await t.test('the ceremony finishes over links that are cut every few kB', async () => {
      for (const proxy of proxies) proxy.budget = () => 300 + below(2_500);
      // So many cuts use up the lines that a link gets at the usual level.
      for (const validator of present) start(validator, { args: ['--threads', 1, '--log-level', 'debug'] });
      info = await assertOneKey(present);
      assert.ok(proxies.reduce((sum, { cuts }) => sum + cuts, 0) >= 10);
      for (const proxy of proxies) proxy.budget = () => Number.POSITIVE_INFINITY;
      await assertNewRound(present, info, group);
    });

    for (const side of ['caller', 'target']) {
      await t.test(`links that only the ${side} saw close are replaced`, async () => {
        await allLinked();
        const before = present.map(timesLinked);
        for (const proxy of proxies) proxy.halfOpen(side);
        for (const [i, validator] of present.entries()) {
          await validator.until('/status', () => timesLinked(validator) >= before[i] + 2);
        }
        await assertNewRound(present, info, group);
      });
    }

    await t.test('stalled links are found, and the rounds that they held up are filled in', async () => {
      await allLinked();
      for (const proxy of proxies) proxy.stall();
      await assertNewRound(present, info, group);
      assert.ok(present.some((validator) => /went silent/.test(validator.log())));
      await untilComplete(present);
      await assertNobodyBlamed(present);
    });
  },
);
