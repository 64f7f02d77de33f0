/** Arithmetic on exponents, as bigints. */
import { bls12_381 } from '@noble/curves/bls12-381.js';
import type { RandomBytes } from '../../base/bytes.js';
import { nonzeroScalar, WIDE_SCALAR_BYTES } from '../encoding.js';

export const Fr = bls12_381.fields.Fr;

/** A batch with a false equation passes with probability 2^-64, and only we see the attempt. */
const WEIGHT_BYTES = 8;

/** Never zero. */
export function randomScalar(random: RandomBytes): bigint {
  return nonzeroScalar(random(WIDE_SCALAR_BYTES));
}

/** Gives fresh secret weights, from 1 to 2^64, one for each equation of a batch. */
export type Weights = () => bigint;

export function weightsFrom(random: RandomBytes): Weights {
  const poolBytes = 256 * WEIGHT_BYTES;
  let pool: DataView = new DataView(new ArrayBuffer(0));
  let unread = 0;
  return () => {
    if (unread === 0) {
      const bytes = random(poolBytes);
      pool = new DataView(bytes.buffer, bytes.byteOffset, poolBytes);
      unread = poolBytes;
    }
    unread -= WEIGHT_BYTES;
    return pool.getBigUint64(unread) + 1n;
  };
}

/** The coefficients start with the constant term. */
export function evaluatePolynomial(coefficients: readonly bigint[], x: number): bigint {
  const point = BigInt(x);
  return Fr.create(coefficients.reduceRight((value, coefficient) => value * point + coefficient, 0n));
}
