/** The present committee, from its seal alone. */
import { SEAL_TAG, sealMessage } from '../../beacon/attestations/seal.js';
import { equalBytes } from '../../beacon/base/bytes.js';
import { BeaconError } from '../../beacon/base/errors.js';
import type { ChainInfo } from '../../beacon/group/info.js';
import { firstHashOf } from '../../beacon/group/types.js';
import { epochFromJson, sealFromJson } from '../../beacon/handover/lineage-json.js';
import { type SealedCommittee, sealClaimOfEpoch } from '../../beacon/handover/sealed-epoch.js';
import { verifyBls } from '../../beacon/schemes/bls/reference/rounds.js';
import { blaming, type FetchLimits, fetchJson } from './http.js';

export interface VerifiedCommittee extends SealedCommittee {
  /** Those of each of `group.validators`. */
  readonly seats: readonly number[];
}

/** Just after a switch the newest epoch has no seal yet, and the one before it stands. */
export async function fetchCommittee(
  url: string,
  info: Pick<ChainInfo, 'scheme' | 'groupHash' | 'publicKey'>,
  limits: FetchLimits,
): Promise<VerifiedCommittee> {
  if (info.scheme !== 'bls') {
    throw new BeaconError('WRONG_SCHEME', `${url} is a \`vuf\` beacon, which makes no seals. Use epochs().`);
  }
  const read = async (path: string) => {
    const json = await fetchJson(url + path, limits);
    return blaming(url, 'INVALID_EPOCH', () => ({
      ...epochFromJson(json, path),
      seal: sealFromJson(json, path),
    }));
  };
  const latest = await read('/epochs/latest');
  const isSettled = latest.seal || latest.group.epoch === 0;
  const { group, key, seal } = isSettled ? latest : await read(`/epochs/${latest.group.epoch - 1}`);
  if (!seal) throw new BeaconError('NO_SEAL', `${url} has no seal of its committee yet. Try again.`);
  const claim = blaming(url, 'INVALID_EPOCH', () => sealClaimOfEpoch({ group, key }));
  const isOurs = equalBytes(firstHashOf(group), info.groupHash);
  if (!isOurs || !verifyBls(info.publicKey, sealMessage(claim), seal, SEAL_TAG)) {
    throw new BeaconError('INVALID_SEAL', `${url} sent a committee whose seal does not verify.`);
  }
  return { ...claim, group, seal, seats: group.validators.map(({ seats = 1 }) => seats) };
}
