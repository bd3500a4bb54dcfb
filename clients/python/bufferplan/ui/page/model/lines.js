// Simple facts about a line: names, units, costs and today's buffers.
/** @import { Line, Station, Trial } from "../types.js" */

/** @type {Record<string, string>} */
const TIME_UNITS = { TIME_UNIT_SECOND: "s", TIME_UNIT_MINUTE: "min", TIME_UNIT_HOUR: "h" };
export const MAX_SLOTS = 1_000_000;

/** @param {Line} line */
export const timeUnit = (line) => TIME_UNITS[line.timeUnit] ?? "time units";

/** @param {Line} line */
export const rateUnit = (line) => (TIME_UNITS[line.timeUnit] ? "parts/h" : "parts/time unit");

/** @param {Line} line @param {number} index */
export const nameOf = (line, index) => line.stations[index].name || `M${index + 1}`;

/** @param {Station} station */
export const isConveyor = (station) => station.transferTime + station.transferTimePerSlot > 0;

/** @param {Station} station */
export const fewestSlots = (station) => (isConveyor(station) ? 1 : 0);

/** @param {Line} line */
export const hasBuffers = (line) => line.stations.slice(0, -1).every((s) => s.buffer !== undefined);

/** What trials are compared with. @param {Line} line */
export const baseName = (line) => (hasBuffers(line) ? "today" : "at the start");

/** @param {Line} line */
export const hasCosts = (line) => line.stations.some((s) => s.slotCost !== undefined);

/** @param {Line} line @param {number[]} slots */
export const costOf = (line, slots) =>
  slots.reduce((cost, size, index) => cost + size * (line.stations[index].slotCost ?? 0), 0);

/** @param {Line} line @returns {Trial} */
export function todayOf(line) {
  const slots = line.stations.slice(0, -1).map((s) => s.buffer ?? fewestSlots(s));
  return { slots, edits: {} };
}

/** @param {Line} line @param {number[]} slots @returns {Line} */
export function withBuffers(line, slots) {
  const stations = line.stations.map((s, i) => (i < slots.length ? { ...s, buffer: slots[i] } : s));
  return { ...line, stations };
}

/** For each buffer, the index of the station that it feeds. @param {Line} line */
export function targetsOf(line) {
  const rows = new Map(line.stations.map((_, index) => [nameOf(line, index), index]));
  return line.stations.slice(0, -1).map((station, index) => rows.get(station.next) ?? index + 1);
}

/** Replaces the API's field paths with station names. @param {string} message @param {Line} line */
export function withNames(message, line) {
  /** @type {Record<string, string>} */
  const words = { processing: "cycle time", uptime: "MTBF", repair: "MTTR" };
  return message
    .replace(/^(session\.)?(problem\.)?/gm, "")
    .replace(/^line\.stations\[(\d+)\]\.?(\S*):/gm, (_, index, path) => {
      const field = path
        .replace(/\.mean$/, "")
        .replace(/\w+$/, (/** @type {string} */ w) => words[w] ?? w);
      return `${[nameOf(line, Number(index)), field].filter(Boolean).join(", ")}:`;
    })
    .replace(/^(line|run|candidates\[0\])[\w.[\]]*: /gm, "");
}
