// Exact numbers as people should read them. The server rounds and words all estimates.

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
  return format.format(value);
}

/** @param {number} value */
export function number(value) {
  return Math.abs(value) >= 1e4 ? fixed(value, 0) : fiveDigits.format(value);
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

/** @param {string} text */
export const capitalized = (text) => text.replace(/^./, (letter) => letter.toUpperCase());

/** A throughput at a glance, without its interval. @param {number} value */
export const threeDigits = (value) => number(Number(value.toPrecision(3)));

/**
 * The unit that suits a time of about this length. `size` is that unit in the line's own.
 * @param {number} typical @param {string} unit @param {number} mostSeconds
 */
export function readableUnit(typical, unit, mostSeconds = 240) {
  const own = SECONDS[unit];
  if (!own) return { unit, size: 1 };
  const seconds = typical * own;
  const readable = seconds < mostSeconds ? "s" : seconds < 36_000 ? "min" : "h";
  return { unit: readable, size: SECONDS[readable] / own };
}

/** @param {string | number} time */
export function moment(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], { dateStyle: isToday ? undefined : "medium", timeStyle: "short" });
}
