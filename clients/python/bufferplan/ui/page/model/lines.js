// Simple facts about a line: its names and units.
/** @import { Line } from "../types.js" */

/** @type {Record<string, string>} */
const TIME_UNITS = { TIME_UNIT_SECOND: "s", TIME_UNIT_MINUTE: "min", TIME_UNIT_HOUR: "h" };
export const MAX_SLOTS = 1_000_000;

/** @param {Line} line */
export const timeUnit = (line) => TIME_UNITS[line.timeUnit] ?? "time units";

/** @param {Line} line */
export const rateUnit = (line) => (TIME_UNITS[line.timeUnit] ? "parts/h" : "parts/time unit");

/** @param {Line} line @param {number} index */
export const nameOf = (line, index) => line.stations[index].name || `M${index + 1}`;

/** Replaces the API's field paths with station names. @param {string} message @param {Line} line */
export function withNames(message, line) {
  /** @type {Record<string, string>} */
  const words = { processing: "cycle time", uptime: "MTBF", repair: "MTTR" };
  return message
    .replace(/^(session\.)?(problem\.)?/gm, "")
    .replace(/^line\.stations\[(\d+)\]\.?(\S*):/gm, (_, index, path) => {
      const { routes, machineList } = line.stations[Number(index)];
      const field = path
        .replace(
          /^routes\[(\d+)\]\.?/,
          (/** @type {string} */ _, /** @type {number} */ n) => `route to ${routes[n].to}, `,
        )
        .replace(
          /^machine_list\[(\d+)\]\.?/,
          (/** @type {string} */ _, /** @type {number} */ n) => `${machineList[n].name}, `,
        )
        .replace(/, $/, "")
        .replace(/\.mean$/, "")
        .replace(/\w+$/, (/** @type {string} */ w) => words[w] ?? w);
      return `${[nameOf(line, Number(index)), field].filter(Boolean).join(", ")}:`;
    })
    .replace(/^line\.crews\[(\d+)\]\S*:/gm, (_, index) => `${line.crews[index].name}:`)
    .replace(/^(line|run|candidates\[0\])[\w.[\]]*: /gm, "");
}
