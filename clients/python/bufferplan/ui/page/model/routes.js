// A line's routes, and the buffers on them. bufferplan_api/routes.py has the same rules.
/** @import { Line, Station, Trial } from "../types.js" */
import { nameOf } from "./lines.js";

/**
 * @typedef {object} Route
 * @property {number} source A station's index.
 * @property {number} target Another, or END.
 * @property {number} [listed] Its index among its station's routes, if those are listed.
 * @property {string} to Where it leads, such as "Press" or "Press (Hub)".
 * @property {string} place Such as "after Saw", or "between Test and Repair".
 * @property {boolean} isConveyor
 * @property {boolean} isReturn
 * @property {number} fewestSlots
 * @property {number} [today]
 * @property {number} [minBuffer]
 * @property {number} [maxBuffer]
 * @property {number} [slotStep]
 * @property {number} [slotCost]
 */

export const END = -1;
/** @type {WeakMap<Line, Route[]>} */
const routesByLine = new WeakMap();

/** Those with a buffer, in an allocation's order, and then those to the end. @param {Line} line */
export function routesOf(line) {
  const known = routesByLine.get(line);
  if (known) return known;
  const rows = new Map(line.stations.map((_, index) => [nameOf(line, index), index]));
  const ways = line.stations.map((station, index) => waysFrom(line, station, index));
  const targets = ways.map((own) => own.map(({ to }) => rows.get(to ?? "") ?? END));

  const all = ways.flatMap((own, source) =>
    own.map((way, number) => {
      const given = { ...line.stations[source], ...withoutUnset(way) };
      const target = targets[source][number];
      const isRepeated = own.filter(({ to }) => to === way.to).length > 1;
      const which = isRepeated && way.products?.length ? ` (${way.products.join(", ")})` : "";
      const [from, to] = [nameOf(line, source), `${way.to ?? "end"}${which}`];
      const isConveyor = target !== END && given.transferTime + given.transferTimePerSlot > 0;
      const isReturn = target !== END && target <= source && leadsTo(targets, target, source);
      const { buffer: today, minBuffer, maxBuffer, slotStep, slotCost } = given;
      return {
        ...{ source, target, to, isConveyor, isReturn },
        ...{ today, minBuffer, maxBuffer, slotStep, slotCost },
        listed: line.stations[source].routes.length ? number : undefined,
        place: own.length > 1 ? `between ${from} and ${to}` : `after ${from}`,
        fewestSlots: isConveyor || isReturn ? 1 : 0,
      };
    }),
  );
  /** @type {Route[]} */
  const routes = all.toSorted((a, b) => Number(a.target === END) - Number(b.target === END));
  routesByLine.set(line, routes);
  return routes;
}

/** @param {Line} line */
export const buffersOf = (line) => routesOf(line).filter(({ target }) => target !== END);

/** @param {Line} line */
export const hasBuffers = (line) => buffersOf(line).every(({ today }) => today !== undefined);

/** What trials are compared with. @param {Line} line */
export const baseName = (line) => (hasBuffers(line) ? "today" : "at the start");

/** @param {Line} line */
export const hasCosts = (line) => buffersOf(line).some(({ slotCost }) => slotCost !== undefined);

/** @param {Line} line @param {number[]} slots */
export const costOf = (line, slots) =>
  buffersOf(line).reduce((cost, { slotCost = 0 }, index) => cost + slots[index] * slotCost, 0);

/** @param {Line} line @returns {Trial} */
export const todayOf = (line) => ({
  slots: buffersOf(line).map(({ today, fewestSlots }) => today ?? fewestSlots),
  edits: {},
});

/** @param {Line} line @param {number[]} slots @returns {Line} */
export function withBuffers(line, slots) {
  const copy = structuredClone(line);
  buffersOf(line).forEach(({ source, listed }, index) => {
    const station = copy.stations[source];
    (listed === undefined ? station : station.routes[listed]).buffer = slots[index];
  });
  return copy;
}

/**
 * @param {Line} line @param {Station} station @param {number} index
 * @returns {Partial<Station["routes"][number]>[]}
 */
function waysFrom(line, station, index) {
  if (station.routes.length) return station.routes;
  const following = index + 1 < line.stations.length ? nameOf(line, index + 1) : undefined;
  return [{ to: station.next || following }];
}

/** @param {object} values */
const withoutUnset = (values) =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined));

/** @param {number[][]} targets By station. @param {number} from @param {number} to */
function leadsTo(targets, from, to) {
  const reached = new Set([from]);
  for (const station of reached) for (const target of targets[station] ?? []) reached.add(target);
  return reached.has(to);
}
