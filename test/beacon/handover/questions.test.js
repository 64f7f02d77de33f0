import { deepEqual } from 'node:assert/strict';
import { test } from 'node:test';
import { FIRST, NEXT, THIRD } from './epochs.js';
import { ScriptedHandover } from './scripted-handover.js';

test('a question that is answered at once does not displace one that waits for its epoch', () => {
  const node = new ScriptedHandover(1, { peers: [] });
  node.offer(NEXT, THIRD);
  node.meet([4], 0);
  for (const epoch of [NEXT, FIRST, THIRD]) node.want(4, 'key', epoch);
  deepEqual(node.told('key'), [4, 4]);
  deepEqual(node.reach([4], 1).told('key'), [4, 4, 4]);
});
