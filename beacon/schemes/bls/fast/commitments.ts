/** Feldman commitments: B_k = a_k h1, for the coefficients a_k of a polynomial p. */

import { chunksOf } from '../../../base/bytes.js';
import { at } from '../../../base/errors.js';
import { G2_BYTES } from '../../../crypto/encoding.js';
import { G2, type G2Point } from '../../../crypto/fast/curve.js';
import { multiplySecretH1 } from '../../../crypto/fast/secret.js';
import { splitShares } from '../formats.js';

const copies = (point: G2Point, count: number) => new Array<G2Point>(count).fill(point);

/** A call into blst costs some additions, so copies are added up to this many, and the digits are no smaller. */
const MAX_COPIES = 13;
const RADIX = 5;

/** factor * point + the addends, with one short sum for each digit of the factor. */
function multiplyAdd(point: G2Point, factor: number, ...addends: G2Point[]): G2Point {
  if (factor <= MAX_COPIES) return G2.sum([...copies(point, factor), ...addends]);
  const higher = multiplyAdd(point, Math.floor(factor / RADIX));
  return G2.sum([...copies(higher, RADIX), ...copies(point, factor % RADIX), ...addends]);
}

/** p(index) h1, by Horner's rule. */
export function commitmentAt(commitments: readonly G2Point[], index: number): G2Point {
  return commitments.reduceRight((value, commitment) => multiplyAdd(value, index, commitment));
}

/** p(1) h1 to p(count) h1, by forward differences: one addition for each point and coefficient. */
export function commitmentsUpTo(commitments: readonly G2Point[], count: number): G2Point[] {
  // Horner's rule in the binomial basis, where x C(x,k) = k C(x,k) + (k+1) C(x,k+1), gives the differences at 0.
  let differences = commitments.reduceRight<G2Point[]>(
    (lower, commitment) => [
      commitment,
      ...lower.map((_, k) => multiplyAdd(G2.sum(lower.slice(k, k + 2)), k + 1)),
    ],
    [],
  );
  return Array.from({ length: count }, () => {
    differences = differences.map((_, k, row) => G2.sum(row.slice(k, k + 2)));
    return at(differences, 0);
  });
}

export type PublicShareOf = (seat: number) => G2Point;

/** For checked commitments. Each seat's is worked out when it is first wanted, and kept. */
export function publicSharesFrom(encoded: Uint8Array): PublicShareOf {
  const commitments = chunksOf(encoded, G2_BYTES).map((bytes) => G2.decodeTrusted(bytes));
  const known: G2Point[] = [];
  return (seat) => {
    const share = known[seat] ?? commitmentAt(commitments, seat);
    known[seat] = share;
    return share;
  };
}

/** Whether share = p(index). A seat's shares add up to its key share, so each takes constant time. */
function isShareOf(commitments: readonly G2Point[], index: number, share: bigint): boolean {
  return G2.equals(multiplySecretH1(share), commitmentAt(commitments, index));
}

/** Whether the bytes are the shares of these seats, joined in their order. */
export function areSharesOf(
  commitments: readonly G2Point[],
  seats: readonly number[],
  bytes: Uint8Array,
): boolean {
  const shares = splitShares(seats, bytes);
  return shares?.every((share, place) => isShareOf(commitments, at(seats, place), share)) ?? false;
}
