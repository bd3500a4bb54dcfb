// An improvement that the optimizer lists, as a trial.
/** @import { Api, Line, Trial } from "../types.js" */
import { cellId, cellsOf } from "./cells.js";
import { nameOf } from "./lines.js";

/** @type {Record<string, string>} */
const CHANGED = {
  IMPROVEMENT_KIND_FASTER: "processing",
  IMPROVEMENT_KIND_SHORTER_REPAIRS: "repair",
  IMPROVEMENT_KIND_RARER_FAILURES: "uptime",
  IMPROVEMENT_KIND_SHORTER_CHANGEOVERS: "changeover",
  IMPROVEMENT_KIND_MORE_MACHINES: "machines",
  IMPROVEMENT_KIND_MORE_PALLETS: "pallets",
  IMPROVEMENT_KIND_MORE_REPAIRERS: "repairers",
};

/**
 * @param {Line} line @param {Trial} trial What the improvement was found for.
 * @param {Api["Improvement"]} improvement @returns {Trial | undefined}
 */
export function improved(line, trial, { kind, station, failure, before, after }) {
  const index = line.stations.findIndex((_, at) => nameOf(line, at) === station);
  const mode = line.stations[index]?.failures.findIndex(({ name }) => name === failure) ?? -1;
  const id = cellId(CHANGED[kind], index < 0 ? undefined : index, mode < 0 ? undefined : mode);
  const cell = cellsOf(line).get(id);
  const now = trial.edits[id] ?? cell?.today;
  if (!cell || !now) return undefined;
  const value = cell.field.kind === "count" ? after : (now * after) / before;
  return { ...trial, edits: { ...trial.edits, [id]: value } };
}
