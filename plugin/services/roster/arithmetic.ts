/** The curve arithmetic of a roster. It runs in slices of a few milliseconds, so that no round is late. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { assert } from '../../../beacon/base/errors.js';
import { Seating } from '../../../beacon/base/seating.js';
import { G2 } from '../../../beacon/crypto/fast/curve.js';
import { Recent } from '../../../beacon/crypto/fast/recent.js';
import type { Epoch } from '../../../beacon/handover/types.js';
import { type Checkpoint, MAX_ENTRIES } from '../../../beacon/roster/checkpoint.js';
import type { Binding } from '../../../beacon/roster/identity.js';
import type { Verdict } from '../../../beacon/roster/reasons.js';
import type { Judge, PresentEpoch } from '../../../beacon/roster/successor.js';
import { judgeIdentity, verdictKey } from '../../../beacon/roster/verdict.js';
import { publicSharesFrom } from '../../../beacon/schemes/bls/fast/commitments.js';

/** A final checkpoint and a preview, and the two before them. */
const MAX_VERDICTS = 4 * MAX_ENTRIES;

export class Verdicts {
  private readonly known = new Recent<Verdict>(MAX_VERDICTS);

  constructor(private readonly signal: AbortSignal) {}

  async of(binding: Binding, identity: Uint8Array): Promise<Verdict> {
    const key = verdictKey(binding, identity);
    if (!this.known.get(key)) await nextTurn(undefined, { signal: this.signal });
    const verdict = this.known.get(key) ?? judgeIdentity(binding, identity);
    this.known.set(key, verdict);
    return verdict;
  }

  /** For this checkpoint alone. */
  async judgeOf({ roster, entries }: Checkpoint): Promise<Judge> {
    const byOperator = new Map<string, Verdict>();
    for (const { operator, identity } of entries)
      if (identity) byOperator.set(operator, await this.of({ roster, operator }, identity));
    return ({ operator }) => {
      const verdict = byOperator.get(operator);
      assert(verdict, 'a judge is asked about its own checkpoint');
      return verdict;
    };
  }
}

export async function presentOf({ group, key }: Epoch, signal: AbortSignal): Promise<PresentEpoch> {
  const shareOf = publicSharesFrom(key.commitments);
  const publicShares: Uint8Array[] = [];
  for (let seat = 1; seat <= Seating.of(group).total; seat++) {
    publicShares.push(G2.encode(shareOf(seat)));
    await nextTurn(undefined, { signal });
  }
  return { predecessor: group, publicKey: key.publicKey, publicShares };
}
