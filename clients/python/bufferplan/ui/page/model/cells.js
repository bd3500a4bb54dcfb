// The numbers of a line that a planner can change, and a line with such changes.
/** @import { Api, Line, Trial } from "../types.js" */
import { mean, sum } from "../libraries.js";
import { same } from "./identity.js";
import { nameOf } from "./lines.js";
import { END, routesOf } from "./routes.js";

/**
 * @typedef {object} Field
 * @property {string} key Its name in the API.
 * @property {string} [column] Its name in a file, if it is a time.
 * @property {string} title
 * @property {"random time" | "time" | "count" | "share" | "money"} kind
 * @property {boolean} [isRare] Shown only if the line has a value for it somewhere.
 *
 * @typedef {object} Owner The line, or a part of it.
 * @property {number} [station]
 * @property {"failures" | "machineList" | "routes" | "crews"} [list] Of the station or the line.
 * @property {number} [item] Its index in that list.
 *
 * @typedef {Owner & {id: string, field: Field, label: string, today: number | null}} Cell
 */

/** Those of a station's machines. @type {Field[]} */
const MACHINE_FIELDS = [
  { key: "processing", column: "cycle_time", title: "Cycle time", kind: "random time" },
  { key: "manualTime", column: "manual_time", title: "Manual time", kind: "time", isRare: true },
  { key: "machines", title: "Machines", kind: "count" },
  { key: "uptime", column: "mtbf", title: "MTBF", kind: "random time" },
  { key: "repair", column: "mttr", title: "MTTR", kind: "random time" },
  { key: "scrap", title: "Scrap", kind: "share" },
  { key: "rework", title: "Rework", kind: "share", isRare: true },
  { key: "changeover", column: "changeover", title: "Changeover", kind: "time", isRare: true },
];
/** @type {Field[]} */
const ROUTE_FIELDS = [
  { key: "share", title: "Share", kind: "share", isRare: true },
  {
    key: "transferTime",
    column: "transfer_time",
    title: "Transfer time",
    kind: "time",
    isRare: true,
  },
  { key: "transferTimePerSlot", title: "Transfer per slot", kind: "time", isRare: true },
  { key: "slotCost", title: "Slot cost", kind: "money" },
];
/** @type {Field[]} */
const LINE_FIELDS = [
  { key: "pallets", title: "Pallets", kind: "count" },
  { key: "repairers", title: "Repairers", kind: "count" },
];
/** @type {Field} */
const CREW_SIZE = { key: "size", title: "Members", kind: "count" };
/** @type {WeakMap<Line, Map<string, Cell>>} */
const cellsByLine = new WeakMap();

/** @param {Field} field */
export const isOfFailures = (field) => field.key === "uptime" || field.key === "repair";

/** The columns of the table of stations. @param {Line} line */
export function fieldsOf(line) {
  const owners = line.stations.flatMap((each) => [each, ...each.machineList, ...each.routes]);
  return [...MACHINE_FIELDS, ...ROUTE_FIELDS].filter(
    ({ key, isRare }) => !isRare || owners.some((owner) => Reflect.get(owner, key)),
  );
}

/** Browsers store these, and a failure mode's has no list's name. @param {string} key @param {Owner} owner */
export const cellId = (key, { station, list, item }) =>
  [station, list && list !== "failures" ? `${list} ${item}` : item, key].join("/");

/** By their ids. @param {Line} line */
export function cellsOf(line) {
  const known = cellsByLine.get(line);
  if (known) return known;
  /** @type {Map<string, Cell>} */
  const cells = new Map();
  /** @type {(fields: Field[], name: string, owner: Owner) => void} */
  const add = (fields, name, owner) => {
    for (const field of fields) {
      const id = cellId(field.key, owner);
      const label = name ? `${field.title} of ${name}` : field.title;
      cells.set(id, { ...owner, id, field, label, today: valueIn(line, { ...owner, field }) });
    }
  };
  const fields = fieldsOf(line);
  const ofMachines = fields.filter((field) => MACHINE_FIELDS.includes(field));
  line.stations.forEach(({ machineList, failures }, station) => {
    const name = nameOf(line, station);
    // Unlike machines override their station's numbers, so only their own can be changed.
    if (!machineList.length) add(ofMachines, name, { station });
    machineList.forEach((machine, item) => {
      /** @type {Owner} */
      const owner = { station, list: "machineList", item };
      const fails = fields
        .filter(isOfFailures)
        .every((field) => valueIn(line, { ...owner, field }));
      const own = ofMachines.filter((f) => f.key !== "machines" && (fails || !isOfFailures(f)));
      add(own, `${name}, ${machine.name}`, owner);
    });
    failures.forEach((failure, item) => {
      add(fields.filter(isOfFailures), `${name}, ${failure.name}`, {
        station,
        list: "failures",
        item,
      });
    });
  });
  for (const { source: station, target, listed: item, to, isConveyor } of routesOf(line)) {
    const { routes } = line.stations[station];
    const own = ROUTE_FIELDS.filter((field) => {
      if (field.key === "share") return item !== undefined && hasOwnShare(routes, routes[item]);
      return field.key === "slotCost" ? target !== END : isConveyor && fields.includes(field);
    });
    const name = nameOf(line, station);
    if (item === undefined) add(own, name, { station });
    else add(own, `${name} to ${to}`, { station, list: "routes", item });
  }
  add(
    LINE_FIELDS.filter(({ key }) => key in line),
    "",
    {},
  );
  line.crews.forEach(({ name }, item) => {
    add([CREW_SIZE], name, { list: "crews", item });
  });
  cellsByLine.set(line, cells);
  return cells;
}

/**
 * The routes among which the same parts draw, and the one of them that takes the rest when a share
 * is changed: the one without a share, or else the largest.
 * @param {Api["Route"][]} routes @param {Api["Route"]} route
 */
function drawOf(routes, route) {
  const rivals = routes.filter(({ products }) =>
    same(products.toSorted(), route.products.toSorted()),
  );
  const [rest] = rivals.toSorted((a, b) => (b.share ?? 2) - (a.share ?? 2));
  return { rivals, rest };
}

/** @param {Api["Route"][]} routes @param {Api["Route"]} route */
const hasOwnShare = (routes, route) =>
  route.share !== undefined && drawOf(routes, route).rest !== route;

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
    if (cell?.field.key === "share") giveTheRest(line, copy, cell);
  }
  for (const station of /** @type {Partial<Api["Station"]>[]} */ (copy.stations)) {
    const isWhole = (station.uptime && station.repair) || station.machineList?.length;
    if (!isWhole) station.uptime = station.repair = undefined;
  }
  return copy;
}

/** @param {Line} line @param {Line} copy @param {Owner} changed A route. */
function giveTheRest(line, copy, { station = 0, item = 0 }) {
  const { routes } = line.stations[station];
  const { rivals, rest } = drawOf(routes, routes[item]);
  if (rest.share === undefined) return;
  /** @param {Api["Route"]} route */
  const copyOf = (route) => copy.stations[station].routes[routes.indexOf(route)];
  const taken = sum(rivals, (route) => (route === rest ? 0 : copyOf(route).share));
  copyOf(rest).share = Math.max(1 - taken, 0);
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

/** @param {Line} line @param {Owner} owner @returns {Record<string, unknown> | undefined} */
function ownerIn(line, { station, list, item = 0 }) {
  const parent = station === undefined ? line : line.stations[station];
  return list ? Reflect.get(parent, list)[item] : parent;
}

/** Its own values, and then those of its station if it takes them over. @param {Line} line @param {Owner} owner */
function sourcesOf(line, owner) {
  const takesOver = owner.list === "machineList" || owner.list === "routes";
  return [ownerIn(line, owner), takesOver ? ownerIn(line, { station: owner.station }) : undefined];
}

/** Its mean cycle times by product. @param {Line} line @param {Owner} owner @returns {Record<string, number>} */
const cycleTimesOf = (line, owner) => ({
  ...sourcesOf(line, owner)
    .map((source) => source?.cycleTimes ?? {})
    .find((times) => Object.keys(times).length),
});

/** @param {Line} line @param {Owner & {field: Field}} cell @returns {number | null} */
function valueIn(line, cell) {
  const { key, kind } = cell.field;
  const [own, shared] = sourcesOf(line, cell).map((source) => {
    if (kind !== "random time") return /** @type {number | undefined} */ (source?.[key]);
    const time = /** @type {Api["Distribution"] | undefined} */ (source?.[key]);
    return time?.mean ?? mean(time?.samples ?? []);
  });
  const byProduct = key === "processing" ? Object.values(cycleTimesOf(line, cell)) : [];
  return own ?? shared ?? mean(byProduct) ?? (key === "machines" ? 1 : null);
}

/** @param {Line} line @param {Cell} cell @param {number | null} value */
function put(line, cell, value) {
  const { key, kind } = cell.field;
  const [owner = {}, station] = sourcesOf(line, cell);
  if (value === null || kind !== "random time") {
    // Left empty, it would take its station's value.
    owner[key] = value ?? (station?.[key] === undefined ? undefined : 0);
    return;
  }
  // A time keeps its shape, and each product's time keeps its proportion.
  const factor = value / (cell.today ?? value);
  owner[key] ??= { kind: "DISTRIBUTION_KIND_UNSPECIFIED", samples: [] };
  const time = /** @type {Api["Distribution"]} */ (owner[key]);
  time.mean = value;
  if (time.minimum) time.minimum *= factor;
  if (time.maximum) time.maximum *= factor;
  if (key !== "processing") return;
  const byProduct = Object.entries(cycleTimesOf(line, cell));
  owner.cycleTimes = Object.fromEntries(byProduct.map(([name, each]) => [name, each * factor]));
}
