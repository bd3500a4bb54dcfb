// What outlasts a reload: the files that were opened, and the work on each. It stays in the browser.
/** @import { Line, Recent, Source, Work } from "../types.js" */
import { database } from "../libraries.js";
import { state, update, watch } from "../store.js";
import { fingerprint } from "./identity.js";
import { todayOf } from "./lines.js";

const shelf = database.createStore("bufferplan", "workbench");
const OPEN = "open";
let hasFailed = false;

/** The page works without storage, and says once what that costs. */
function withoutStorage() {
  const text = "This browser will not store your work, so a reload would lose it.";
  if (!hasFailed) update({ notice: { text, isError: true } });
  hasFailed = true;
  return undefined;
}

/** @template T @param {string} key @returns {Promise<T | undefined>} */
const get = (key) => database.get(key, shelf).catch(withoutStorage);

/** @param {string} key @param {unknown} value */
const set = (key, value) => database.set(key, value, shelf).catch(withoutStorage);

/** @param {(recent: Recent[]) => Recent[]} change */
async function changeRecent(change) {
  await database.update("recent", (recent) => change(recent ?? []), shelf).catch(withoutStorage);
  update({ recent: (await get("recent")) ?? [] });
}

/** @param {string} id @returns {Promise<Source | undefined>} */
export const storedSource = (id) => get(`${id}/source`);

/** This tab's own, or in a new tab the latest. */
export async function lastSource() {
  await changeRecent((recent) => recent);
  return storedSource(sessionStorage.getItem(OPEN) ?? state.recent[0]?.id);
}

/** @param {Source} source */
export async function storeSource(source) {
  const { id, name } = source;
  sessionStorage.setItem(OPEN, id);
  await set(`${id}/source`, source);
  await changeRecent((all) => [
    { id, name, opened: Date.now() },
    ...all.filter((r) => r.id !== id),
  ]);
}

/**
 * A unit that is read otherwise keeps the work. Another sheet has its own.
 * @param {string} id @param {Line} line @returns {Promise<Work>}
 */
export async function workOn(id, line) {
  const trial = todayOf(line);
  const key = `${id}/work/${fingerprint([line.stations.map(({ name }) => name), trial])}`;
  return (await get(key)) ?? { key, trial, past: [], future: [], scenarios: [], form: {} };
}

/** @param {string} id */
export async function forget(id) {
  const keys = (await database.keys(shelf)).filter((key) => String(key).startsWith(`${id}/`));
  await database.delMany(keys, shelf);
  await changeRecent((recent) => recent.filter((each) => each.id !== id));
  if (state.source?.id === id) update({ source: undefined, work: undefined });
}

export function keepStoring() {
  watch(
    () => [state.work, state.beforeDrag],
    () => state.work && !state.beforeDrag && set(state.work.key, state.work),
  );
}
