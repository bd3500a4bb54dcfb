// The server's token. It comes after the # of the address, which a browser sends to nobody.
import { update } from "../store.js";

const KEY = "token";
// A server that starts again has a new token, and opens a new tab. The older tabs hear it here.
const otherTabs = new BroadcastChannel(KEY);
/** @type {(() => void)[]} */
const waiting = [];

export const token = () => sessionStorage.getItem(KEY);

/** @param {string} value */
function adopt(value) {
  sessionStorage.setItem(KEY, value);
  update({ needsToken: false });
  for (const resume of waiting.splice(0)) resume();
}

/** @param {string} text A token, or a whole address that has one. */
export function enterToken(text) {
  adopt(text.trim().replace(/^.*#token=/, ""));
}

/** Ask the planner for another token. @returns {Promise<void>} */
export function nextToken() {
  update({ needsToken: true });
  return new Promise((resume) => waiting.push(resume));
}

export function listenForTokens() {
  const fromAddress = () => {
    if (!location.hash.startsWith("#token=")) return;
    enterToken(location.hash);
    history.replaceState(null, "", location.pathname);
    otherTabs.postMessage(token());
  };
  addEventListener("hashchange", fromAddress);
  otherTabs.onmessage = (event) => adopt(event.data);
  fromAddress();
}
