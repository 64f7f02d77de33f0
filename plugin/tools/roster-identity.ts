/** The identity that an operator gives to a roster. */
import { randomBytes } from 'node:crypto';
import { toHex } from '../../beacon/base/bytes.js';
import type { RosterId } from '../../beacon/base/committee.js';
import { at, BeaconError } from '../../beacon/base/errors.js';
import { FAST_ARITHMETIC } from '../../beacon/group/fast-keys.js';
import { canonicalAddress } from '../../beacon/group/roster-origin.js';
import type { Identity } from '../../beacon/group/types.js';
import { firstToRegister, reachAt } from '../../beacon/handover/line.js';
import { type Binding, decodeRegistration, signRegistration } from '../../beacon/roster/identity.js';
import { judgeIdentity } from '../../beacon/roster/verdict.js';
import { readMarkers } from '../files/handover-record.js';
import { requireKeystore } from '../files/keystore.js';
import { Keystores } from '../files/keystores.js';
import { readBinding, writeBinding } from '../files/roster-record.js';
import { listIdentityFiles } from '../files/validator-folder.js';
import { isText, isWithin } from '../node/options.js';

interface Folder {
  readonly dir: string;
  readonly askPassword: () => Promise<string>;
}

export interface SignIdentityOptions {
  readonly dir: string;
  readonly password: string;
  /** As in the checkpoints. */
  readonly roster: RosterId;
  readonly operator: string;
  /** The operator's entry now, if it has one, so that the validator keeps the keys that replace it. */
  readonly present?: Uint8Array | undefined;
}

/** What `register` does, for a chain that is no EVM: gives the bytes for the operator's entry in its checkpoints. */
export async function signIdentity(options: SignIdentityOptions): Promise<Uint8Array> {
  const { dir, password, roster, present } = options;
  const [address, operator] = [roster?.address, options.operator].map(canonicalAddress);
  const isFolder = isText(dir) && typeof password === 'string';
  if (!isFolder || !address || !operator || !isWithin(roster.chainId, 1, Number.MAX_SAFE_INTEGER))
    throw new BeaconError(
      'BAD_OPTION',
      'signIdentity takes { dir, password, roster: { chainId, address }, operator }, with addresses of 0x and 40 or 64 hex digits.',
    );
  await requireKeystore(dir);
  const binding = { roster: { chainId: roster.chainId, address }, operator };
  const { identity, secrets } = await offerKeys({ dir, askPassword: async () => password }, binding, present);
  return signRegistration(binding, identity, secrets, randomBytes, FAST_ARITHMETIC);
}

export function soundIdentityIn(binding: Binding, bytes: Uint8Array | undefined): Identity | undefined {
  return bytes && judgeIdentity(binding, bytes) === 'sound' ? decodeRegistration(bytes)?.identity : undefined;
}

/**
 * Tells the folder's validator of the operator, and gives keys that it will keep from then on: the last keystore's,
 * under the name and URLs of its identity file. `present` is the operator's identity now.
 */
export async function offerKeys(
  { dir, askPassword }: Folder,
  binding: Binding,
  present: Uint8Array | undefined,
) {
  const epochs = (await readMarkers(dir)).map(({ marker }) => marker.entered?.epoch ?? 0);
  const reach = reachAt(Math.max(0, ...epochs));
  const { lines } = await Keystores.open({ dir, password: await askPassword() }, reach);
  const line = at(lines, lines.length - 1);
  const stepOf = (voteKey: string) => {
    for (let step = line.first; step <= line.first + reach; step++)
      if (toHex(line.voteKeyAt(step)) === voteKey) return step;
    return undefined;
  };
  const stepIn = ({ voteKey }: Identity) => stepOf(toHex(voteKey));
  const file = [...(await listIdentityFiles(dir)).values()].find((one) => stepIn(one) !== undefined);
  if (!file)
    throw new BeaconError(
      'NO_IDENTITY',
      `${dir} has no valid identity file for its newest keystore, so nothing was sent. Mend or restore that file, or run "keygen --rotate".`,
    );

  const hasOtherOperator = ((await readBinding(dir))?.operator ?? binding.operator) !== binding.operator;
  const registered = soundIdentityIn(binding, present);
  const replaces = present && (registered ? toHex(registered.voteKey) : '');
  await writeBinding(dir, { ...binding, replaces });
  // Only now: the validator writes its record, and then looks for that file, before it gives keys up.
  const safe = (await readMarkers(dir)).map(({ marker }) =>
    firstToRegister(marker, stepOf, hasOtherOperator),
  );
  // The validator may have rotated, and the roster does not take the keys before.
  const step = Math.max(...safe, ...[file, registered ?? file].map((one) => stepIn(one) ?? 0));
  return { identity: line.identityAt(step, file), secrets: line.secretKeysAt(step) };
}
