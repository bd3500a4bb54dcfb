// Stores the files that were opened, and the work on each, in the browser's IndexedDB.
/** @import { Api, Line, Recent, Source, Work } from "../types.js" */
import { database } from "../libraries.js";
import { state, update, watch } from "../store.js";
import { fingerprint } from "./identity.js";
import { todayOf } from "./routes.js";

/** @type {Api["ReadingChoices"]} */
export const NO_CHOICES = {
  ...{ sheet: "", columns: {}, encoding: "", decimal: "", blocking: "" },
  ...{ answers: {}, savedAnswers: {}, strict: false },
};
const objectStore = database.createStore("bufferplan", "workbench");
const OPEN = "open";
let hasFailed = false;

/** The page works without storage, and warns of that once. */
function withoutStorage() {
  const text = "This browser will not store your work, so a reload would lose it.";
  if (!hasFailed) update({ notice: { text, isError: true } });
  hasFailed = true;
  return undefined;
}

/** @template T @param {string} key @returns {Promise<T | undefined>} */
const get = (key) => database.get(key, objectStore).catch(withoutStorage);

/** @param {string} key @param {unknown} value */
const set = (key, value) => database.set(key, value, objectStore).catch(withoutStorage);

/** @param {(recent: Recent[]) => Recent[]} change */
async function changeRecent(change) {
  await database
    .update("recent", (recent) => change(recent ?? []), objectStore)
    .catch(withoutStorage);
  update({ recent: (await get("recent")) ?? [] });
}

/** @param {string} id @returns {Promise<Source | undefined>} */
export async function storedSource(id) {
  /** @type {Source | undefined} */
  const source = await get(`${id}/source`);
  if (!source) return undefined;
  const choices = { ...NO_CHOICES, ...source.choices };
  return { ...source, choices, line: source.line && withNewerFields(source.line) };
}

/** A line that an earlier release stored, as the server would send it now. @param {Line} line @returns {Line} */
function withNewerFields(line) {
  const ofLine = { crews: [], whenDown: "WHEN_DOWN_UNSPECIFIED" };
  const ofStation = {
    ...{ routes: [], split: "SPLIT_UNSPECIFIED", join: "JOIN_UNSPECIFIED" },
    ...{ machineList: [], changeovers: [], manualTime: 0, operator: "", repairCrew: "" },
  };
  const stations = line.stations.map((station) => ({ ...ofStation, ...station }));
  return { ...ofLine, ...line, stations };
}

/** The one that this tab had open, or in a new tab the most recent. */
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
 * Work is stored by the stations' names and today's buffers. So it survives a corrected unit,
 * and another sheet gets its own.
 * @param {string} id @param {Line} line @returns {Promise<Work>}
 */
export async function workOn(id, line) {
  const trial = todayOf(line);
  const key = `${id}/work/${fingerprint([line.stations.map(({ name }) => name), trial])}`;
  return (await get(key)) ?? { key, trial, past: [], future: [], scenarios: [], form: {} };
}

/** @param {string} id */
export async function forget(id) {
  const keys = (await database.keys(objectStore)).filter((key) => String(key).startsWith(`${id}/`));
  await database.delMany(keys, objectStore);
  await changeRecent((recent) => recent.filter((each) => each.id !== id));
  if (state.source?.id === id) update({ source: undefined, work: undefined });
}

export function keepStoring() {
  watch(
    () => [state.work, state.beforeDrag],
    () => state.work && !state.beforeDrag && set(state.work.key, state.work),
  );
}
