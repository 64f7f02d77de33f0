/** The committee that a candidate starts from: a beacon's newest seal, verified by the key on chain. */
import { fetchCommittee } from '../../../api/client/committee.js';
import { blaming, parseBaseUrl } from '../../../api/client/http.js';
import { equalBytes } from '../../../beacon/base/bytes.js';
import { BeaconError, messageOf } from '../../../beacon/base/errors.js';
import { groupFromJson, groupToJson } from '../../../beacon/group/group.js';
import type { ChainInfo } from '../../../beacon/group/info.js';
import { checkProofsFast } from '../../../beacon/group/possession/fast.js';
import { MAX_EPOCH_JSON_BYTES } from '../../../beacon/group/sizes.js';
import type { Group } from '../../../beacon/group/types.js';
import type { InstalledCommittee } from '../../../contracts/ethereum/roster.js';

/** For an epoch of up to 17 MB. */
const FETCH_TIMEOUT_MS = 60_000;

export interface OnChain extends Pick<ChainInfo, 'groupHash' | 'publicKey'> {
  readonly installed: Pick<InstalledCommittee, 'epoch' | 'groupHash'>;
}

/** An old seal stays valid, so the contract's epoch is the floor. The first beacon that reaches it will do. */
export async function sealedGroup(
  beacons: readonly string[],
  { installed, ...chain }: OnChain,
  signal: AbortSignal,
): Promise<Group> {
  const limits = { timeoutMs: FETCH_TIMEOUT_MS, maxBytes: MAX_EPOCH_JSON_BYTES, signal };
  const problems: string[] = [];
  for (const url of beacons.map(parseBaseUrl)) {
    try {
      const { group } = await fetchCommittee(url, { scheme: 'bls', ...chain }, limits);
      if (group.epoch < installed.epoch)
        throw new Error(
          `The newest seal of ${url} is of epoch ${group.epoch}, and the roster has reached ${installed.epoch}.`,
        );
      if (group.epoch === installed.epoch && !equalBytes(group.hash, installed.groupHash))
        throw new Error(`${url} has another committee for epoch ${group.epoch} than the roster.`);
      // No hash covers the proofs, and a kept file with a false one would fail every later start.
      return blaming(url, 'INVALID_EPOCH', () =>
        groupFromJson(groupToJson(group), 'its group', checkProofsFast),
      );
    } catch (error) {
      signal.throwIfAborted();
      problems.push(messageOf(error));
    }
  }
  throw new BeaconError(
    'NO_LINEAGE',
    `No beacon gave the roster's committee. ${problems.join(' ')} Give --beacon the API of a node that is up to date.`,
  );
}
