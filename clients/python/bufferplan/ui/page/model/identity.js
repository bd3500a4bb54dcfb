// Equality and hashing of values by their content.

/** JSON in which the order of keys does not matter. @param {unknown} value */
export function canonical(value) {
  return JSON.stringify(value, (_, each) =>
    each?.constructor === Object
      ? Object.fromEntries(Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1)))
      : each,
  );
}

/** @param {unknown} first @param {unknown} second */
export const same = (first, second) => first === second || canonical(first) === canonical(second);

/**
 * A short name for a value: two FNV-1a hashes. The browser's own digests need HTTPS or loopback.
 * @param {unknown} value
 */
export function fingerprint(value) {
  const text = canonical(value);
  let [forward, backward] = [0x811c9dc5, 0x811c9dc5];
  for (let index = 0; index < text.length; index++) {
    forward = Math.imul(forward ^ text.charCodeAt(index), 0x01000193);
    backward = Math.imul(backward ^ text.charCodeAt(text.length - 1 - index), 0x01000193);
  }
  return [forward, backward].map((hash) => (hash >>> 0).toString(16).padStart(8, "0")).join("");
}

export const randomId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
