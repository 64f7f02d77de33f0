/** What the command `register` does, with a node that is up to date. */
import { firstToRegister } from '../../../dist/beacon/handover/line.js';
import { hex } from '../observer.js';
import { CALLS } from './chain.js';
import { registrationOf } from './registrations.js';

/** No key of a run lies further from its keystore. */
const REACH = 32;

/** Sends the call, and keeps it for whoever would send it again. */
export function register(world, node) {
  const { operator, folder } = node;
  const [fresh, from] = [...(folder?.keystores ?? [[0, 0]])].at(-1);
  const line = node.lineFrom({ fresh, step: from });
  const steps = new Map(Array.from({ length: REACH }, (_, step) => [hex(line.voteKeyAt(step)), step]));
  const present = world.chain.head.identities.get(operator);
  const replaces = present && hex(present.identity.voteKey);
  node.record = { ...node.record, operator, replaces };
  const safe = firstToRegister(folder?.marker ?? {}, (voteKey) => steps.get(voteKey), false);
  const step = from + Math.max(safe, steps.get(replaces) ?? 0);
  node.registerCall = CALLS.register(operator, registrationOf(operator, node.identityAt({ fresh, step })));
  world.chain.send(node.registerCall);
}
