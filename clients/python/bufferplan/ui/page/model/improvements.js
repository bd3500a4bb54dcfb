// An improvement that the optimizer lists, as a trial.
/** @import { Api, Line, Trial } from "../types.js" */
/** @import { Owner } from "./cells.js" */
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
  IMPROVEMENT_KIND_MORE_CREW: "size",
};

/**
 * @param {Line} line @param {Trial} trial What the improvement was found for.
 * @param {Api["Improvement"]} improvement @returns {Trial | undefined}
 */
export function improved(line, trial, improvement) {
  const { kind, before, after } = improvement;
  const ids = ownersOf(line, improvement).map((owner) => cellId(CHANGED[kind], owner));
  const edits = { ...trial.edits };
  for (const id of ids) {
    const cell = cellsOf(line).get(id);
    const now = trial.edits[id] ?? cell?.today;
    if (!cell || !now) return undefined;
    edits[id] = cell.field.kind === "count" ? after : (now * after) / before;
  }
  return ids.length ? { ...trial, edits } : undefined;
}

/** None if the cells cannot express the change. @param {Line} line @param {Api["Improvement"]} improvement @returns {Owner[]} */
function ownersOf(line, { kind, station: name, failure, crew }) {
  if (crew) return [{ list: "crews", item: line.crews.findIndex((each) => each.name === crew) }];
  const station = line.stations.findIndex((_, at) => nameOf(line, at) === name);
  if (station < 0) return [{}];
  const { machineList, changeovers, failures } = line.stations[station];
  if (machineList.length) {
    if (kind !== "IMPROVEMENT_KIND_FASTER") return [];
    return machineList.map((_, item) => ({ station, list: "machineList", item }));
  }
  if (kind === "IMPROVEMENT_KIND_SHORTER_CHANGEOVERS" && changeovers.length) return [];
  const item = failures.findIndex((each) => each.name === failure);
  return [item < 0 ? { station } : { station, list: "failures", item }];
}
