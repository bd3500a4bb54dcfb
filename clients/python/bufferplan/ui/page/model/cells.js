// The numbers of a line that a planner can change, and a line with such changes.
/** @import { Api, Line, Station, Trial } from "../types.js" */
import { mean } from "../libraries.js";
import { same } from "./identity.js";
import { isConveyor, nameOf } from "./lines.js";

/**
 * @typedef {object} Field
 * @property {string} key Its name in the API.
 * @property {string} [column] Its name in a file, if it is a time.
 * @property {string} title
 * @property {"random time" | "time" | "count" | "share" | "money"} kind
 * @property {(station: Station) => unknown} [onlyWith] Shown only if true of some station.
 *
 * @typedef {object} Cell
 * @property {string} id
 * @property {Field} field
 * @property {number} [station] Missing for a value of the whole line.
 * @property {number} [mode]
 * @property {string} label
 * @property {number | null} today
 */

/** @type {Field[]} */
const STATION_FIELDS = [
  { key: "processing", column: "cycle_time", title: "Cycle time", kind: "random time" },
  { key: "machines", title: "Machines", kind: "count" },
  { key: "uptime", column: "mtbf", title: "MTBF", kind: "random time" },
  { key: "repair", column: "mttr", title: "MTTR", kind: "random time" },
  { key: "scrap", title: "Scrap", kind: "share" },
  { key: "rework", title: "Rework", kind: "share", onlyWith: (s) => s.rework },
  {
    key: "changeover",
    column: "changeover",
    title: "Changeover",
    kind: "time",
    onlyWith: (s) => s.changeover,
  },
  {
    key: "transferTime",
    column: "transfer_time",
    title: "Transfer time",
    kind: "time",
    onlyWith: (s) => s.transferTime,
  },
  {
    key: "transferTimePerSlot",
    title: "Transfer per slot",
    kind: "time",
    onlyWith: (s) => s.transferTimePerSlot,
  },
  { key: "slotCost", title: "Slot cost", kind: "money" },
];
/** @type {Field[]} */
const LINE_FIELDS = [
  { key: "pallets", title: "Pallets", kind: "count" },
  { key: "repairers", title: "Repairers", kind: "count" },
];
/** @type {WeakMap<Line, Map<string, Cell>>} */
const cellsByLine = new WeakMap();

/** @param {Field} field */
export const isOfFailures = (field) => field.key === "uptime" || field.key === "repair";

/** @param {Line} line */
export const fieldsOf = (line) =>
  STATION_FIELDS.filter(({ onlyWith }) => !onlyWith || line.stations.some(onlyWith));

/** @param {string} key @param {number} [station] @param {number} [mode] */
export const cellId = (key, station, mode) => [station, mode, key].join("/");

/** By their ids. @param {Line} line */
export function cellsOf(line) {
  const known = cellsByLine.get(line);
  if (known) return known;
  /** @type {Map<string, Cell>} */
  const cells = new Map();
  /** @type {(field: Field, owner: string, station?: number, mode?: number) => void} */
  const add = (field, owner, station, mode) => {
    const id = cellId(field.key, station, mode);
    const label = owner ? `${field.title} of ${owner}` : field.title;
    const today = valueIn(line, { field, station, mode });
    cells.set(id, { id, field, station, mode, label, today });
  };
  const fields = fieldsOf(line);
  line.stations.forEach((station, index) => {
    const name = nameOf(line, index);
    for (const field of fields) {
      if (field.key.startsWith("transfer") && !isConveyor(station)) continue;
      if (field.key !== "slotCost" || index < line.stations.length - 1) add(field, name, index);
    }
    station.failures.forEach((failure, mode) => {
      for (const field of fields.filter(isOfFailures)) {
        add(field, `${name}, ${failure.name}`, index, mode);
      }
    });
  });
  for (const field of LINE_FIELDS) if (field.key in line) add(field, "");
  cellsByLine.set(line, cells);
  return cells;
}

/**
 * A station that has only one of MTBF and MTTR does not fail, until it has the other too.
 * @param {Line} line @param {Trial["edits"]} edits @returns {Line}
 */
export function edited(line, edits) {
  if (!Object.keys(edits).length) return line;
  const copy = structuredClone(line);
  for (const [id, value] of Object.entries(edits)) {
    const cell = cellsOf(line).get(id);
    if (cell) put(copy, cell, value);
  }
  for (const station of /** @type {Partial<Station>[]} */ (copy.stations)) {
    if (!(station.uptime && station.repair)) station.uptime = station.repair = undefined;
  }
  return copy;
}

/** @type {WeakMap<Trial["edits"], {of: Line, line: Line}>} */
const triedLines = new WeakMap();

/** The line as the trial has it. @param {{line: Line, work: {trial: Trial}}} open */
export function triedLine({ line, work: { trial } }) {
  const known = triedLines.get(trial.edits);
  if (known?.of === line) return known.line;
  const tried = edited(line, trial.edits);
  triedLines.set(trial.edits, { of: line, line: tried });
  return tried;
}

/** The edits that turn one line into the other, if any do. @param {Line} line @param {Line} other */
export function editsBetween(line, other) {
  if (line.stations.length !== other.stations.length) return undefined;
  /** @type {Trial["edits"]} */
  const edits = {};
  for (const cell of cellsOf(line).values()) {
    const value = valueIn(other, cell);
    if (value !== cell.today) edits[cell.id] = value;
  }
  return same(edited(line, edits), other) ? edits : undefined;
}

/**
 * @param {Line} line @param {Pick<Cell, "station" | "mode">} cell
 * @returns {Record<string, unknown> | undefined}
 */
function ownerIn(line, { station, mode }) {
  if (station === undefined) return line;
  return mode === undefined ? line.stations[station] : line.stations[station].failures[mode];
}

/** @param {Line} line @param {Pick<Cell, "field" | "station" | "mode">} cell */
function valueIn(line, cell) {
  const owner = ownerIn(line, cell);
  const value = owner?.[cell.field.key];
  if (cell.field.kind !== "random time") {
    return /** @type {number | undefined} */ (value) ?? (cell.field.key === "machines" ? 1 : null);
  }
  const time = /** @type {Api["Distribution"] | undefined} */ (value);
  const byProduct = cell.field.key === "processing" ? Object.values(owner?.cycleTimes ?? {}) : [];
  return time?.mean ?? mean(time?.samples ?? []) ?? mean(byProduct) ?? null;
}

/** @param {Line} line @param {Cell} cell @param {number | null} value */
function put(line, cell, value) {
  const { key, kind } = cell.field;
  const owner = ownerIn(line, cell) ?? {};
  if (value === null || kind !== "random time") {
    owner[key] = value ?? undefined;
    return;
  }
  // A time keeps its shape, and each product's time keeps its proportion.
  const factor = value / (cell.today ?? value);
  owner[key] ??= { kind: "DISTRIBUTION_KIND_UNSPECIFIED", samples: [] };
  const time = /** @type {Api["Distribution"]} */ (owner[key]);
  time.mean = value;
  if (time.minimum) time.minimum *= factor;
  if (time.maximum) time.maximum *= factor;
  const byProduct = /** @type {Record<string, number>} */ (
    key === "processing" ? owner.cycleTimes : {}
  );
  for (const product of Object.keys(byProduct)) byProduct[product] *= factor;
}
