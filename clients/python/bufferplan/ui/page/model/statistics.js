// Intervals for the change between two runs on common random numbers.
/** @import { Estimate, Share } from "../types.js" */
import { deviation, mean } from "../libraries.js";

const Z = 1.959963984540054;

/**
 * The 97.5% point of Student's t, by Abramowitz and Stegun, 26.7.5. From the 15 degrees that the
 * page has at the least, it is right to five digits.
 * @param {number} degrees
 */
function tQuantile(degrees) {
  const terms = [
    (Z ** 3 + Z) / 4,
    (5 * Z ** 5 + 16 * Z ** 3 + 3 * Z) / 96,
    (3 * Z ** 7 + 19 * Z ** 5 + 17 * Z ** 3 - 15 * Z) / 384,
    (79 * Z ** 9 + 776 * Z ** 7 + 1482 * Z ** 5 - 1920 * Z ** 3 - 945 * Z) / 92160,
  ];
  return terms.reduce((total, term, index) => total + term / degrees ** (index + 1), Z);
}

/**
 * How much more the first mean is, as a share of the second, over the replications that both have.
 * The 95% interval is the delta method's, and so counts the doubt about the second too.
 * @param {number[]} first @param {number[]} second @returns {Share}
 */
export function pairedChange(first, second) {
  const count = Math.min(first.length, second.length);
  const base = mean(second.slice(0, count)) || 1;
  const ratio = (mean(first.slice(0, count)) ?? 0) / base;
  const spread = deviation(first.slice(0, count), (value, at) => value - ratio * second[at]) ?? 0;
  return { mean: ratio - 1, halfWidth: (tQuantile(count - 1) * spread) / Math.sqrt(count) / base };
}

/**
 * A figure from a short run, or today's from a long one with the change applied, if that is
 * sharper. The sum of two half-widths holds however the two are correlated.
 * @param {Estimate} own @param {Estimate} today @param {Share} change @returns {Estimate}
 */
export function sharper(own, today, change) {
  const halfWidth = today.halfWidth * (1 + change.mean) + today.mean * change.halfWidth;
  if (halfWidth >= own.halfWidth) return own;
  return { mean: today.mean * (1 + change.mean), halfWidth, unit: own.unit };
}
