// Numbers as people should read them. The rules are those of the report.
/** @import { Estimate, Share } from "./types.js" */

/** @type {Map<number, Intl.NumberFormat>} */
const fixedFormats = new Map();
const fiveDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 5 });
/** @type {Record<string, number>} */
export const SECONDS = { s: 1, min: 60, h: 3600 };

/** @param {number} value @param {number} places */
function fixed(value, places) {
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places };
  const format = fixedFormats.get(places) ?? new Intl.NumberFormat("en", digits);
  fixedFormats.set(places, format);
  return format.format(value).replace("-", "−");
}

/** @param {number} value */
export function number(value) {
  return Math.abs(value) >= 1e4 ? fixed(value, 0) : fiveDigits.format(value).replace("-", "−");
}

/** An exact amount, such as €1,200 or 7.50 CHF. @param {number} amount @param {string} currency */
export function money(amount, currency) {
  const isWhole = Math.abs(amount - Math.round(amount)) < 1e-9;
  const digits = isWhole || amount >= 1 ? fixed(amount, isWhole ? 0 : 2) : number(amount);
  return /^\p{Sc}$/u.test(currency) ? `${currency}${digits}` : `${digits} ${currency}`.trim();
}

/** @param {number} share */
export const percent = (share) => `${Math.round(100 * share)}%`;

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/**
 * Enough places to show two digits of the half-width, and at most six of the mean.
 * @param {{mean: number, halfWidth: number}} estimate
 */
export function interval({ mean, halfWidth }) {
  const most = mean ? 5 - Math.floor(Math.log10(Math.abs(mean))) : 12;
  // What is left of a sum's rounding is no interval.
  if (halfWidth < 1e-10 * Math.abs(mean)) halfWidth = 0;
  const wanted = halfWidth ? 1 - Math.floor(Math.log10(halfWidth)) : mean ? most : 0;
  const places = Math.min(Math.max(Math.min(wanted, most), 0), 20);
  return { mean: fixed(mean, places), halfWidth: fixed(halfWidth, halfWidth ? places : 0) };
}

/** @param {Estimate} estimate */
export function estimated(estimate) {
  const { mean, halfWidth } = interval(estimate);
  return `${mean} ± ${halfWidth} ${estimate.unit}`.trim();
}

/** @param {Estimate} difference @param {Estimate} base @returns {Share} */
export function shareOf({ mean, halfWidth }, base) {
  const size = Math.abs(base.mean);
  return { mean: mean / size, halfWidth: halfWidth / size };
}

/**
 * Such as "+1.20 ± 0.10%". The sign is 0 where the interval includes no change.
 * @param {Share} change
 */
export function relative(change) {
  if (Math.abs(change.mean) + change.halfWidth < 1e-9) return { text: "the same", sign: 0 };
  const { mean, halfWidth } = interval({
    mean: 100 * change.mean,
    halfWidth: 100 * change.halfWidth,
  });
  const text = `${change.mean > 0 ? "+" : ""}${mean} ± ${halfWidth}%`;
  if (Math.abs(change.mean) <= change.halfWidth) return { text: `${text} (within noise)`, sign: 0 };
  return { text, sign: Math.sign(change.mean) };
}

/**
 * The unit in which a time of about this length reads best, and how many of the line's own it is.
 * @param {number} typical @param {string} unit @param {number} mostSeconds
 */
export function handyUnit(typical, unit, mostSeconds = 240) {
  const own = SECONDS[unit];
  if (!own) return { unit, size: 1 };
  const seconds = typical * own;
  const handy = seconds < mostSeconds ? "s" : seconds < 36_000 ? "min" : "h";
  return { unit: handy, size: SECONDS[handy] / own };
}

/** @param {Estimate} time @param {number} typical Chooses the unit. @returns {Estimate} */
export function inHandyUnit(time, typical) {
  const { unit, size } = handyUnit(typical, time.unit);
  return { mean: time.mean / size, halfWidth: time.halfWidth / size, unit };
}

/** @param {string | number} time */
export function moment(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: isToday ? undefined : "medium", timeStyle: "short" });
}
