// One call to the HTTP API. It is retried during an outage, so it must be safe to repeat.
import { state, update } from "../store.js";
import { nextToken, token } from "./token.js";

const TRY_LATER = [429, 499, 502, 503, 504];
const NO_ANSWER = "The server does not answer.";

export class ApiError extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {number} milliseconds @returns {Promise<void>} */
export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

/**
 * @template T
 * @param {string} method @param {string} path @param {object} [body] @param {AbortSignal} [signal]
 * @returns {Promise<T>}
 */
export async function call(method, path, body, signal) {
  for (let tries = 0; ; tries++) {
    const sent = token();
    const { status, reply } = await once(method, path, sent, body, signal);
    signal?.throwIfAborted();
    // A server that is stopping breaks a call off with a bare 500.
    const isOutage = !status || TRY_LATER.includes(status) || (status === 500 && !reply);
    const outage = isOutage ? (reply?.message ?? NO_ANSWER) : undefined;
    if (outage !== state.outage) update({ outage });
    if (isOutage) {
      await pause(Math.min(250 * 2 ** tries, 2000));
    } else if (status === 401) {
      if (sent === token()) await nextToken();
    } else if (status === 200 && reply) {
      return reply;
    } else {
      throw new ApiError(status, reply?.message ?? `The server answered with status ${status}.`);
    }
  }
}

/**
 * The status is 0 if no whole answer came.
 * @param {string} method @param {string} path @param {string | null} bearer
 * @param {object} [body] @param {AbortSignal} [signal]
 */
async function once(method, path, bearer, body, signal) {
  const headers = new Headers(body && { "Content-Type": "application/json" });
  if (bearer && /^[!-~]+$/.test(bearer)) headers.set("Authorization", `Bearer ${bearer}`);
  try {
    const response = await fetch(path, { method, headers, signal, body: JSON.stringify(body) });
    const isJson = response.headers.get("Content-Type")?.includes("json");
    return { status: response.status, reply: isJson ? await response.json() : undefined };
  } catch {
    return { status: 0 };
  }
}
