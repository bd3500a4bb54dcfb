// Where each station stands in the diagram. The layout is the report's, at the window's width.
/** @import { Line } from "../types.js" */
import { targetsOf } from "./lines.js";

/**
 * @typedef {object} Place
 * @property {number} station
 * @property {number} column From 1, as a CSS grid counts.
 * @property {number} lane
 * @property {number} joins The lane of the station that it feeds: its own, or one above.
 * @property {number} [continuesAt] That station, if it stands in the next band.
 */

/**
 * Parts flow to the right. A first feeder keeps its assembly's lane, and others join below.
 * @param {Line} line @param {number} widest The most stations that fit side by side.
 * @returns {{columns: number, isTree: boolean, bands: Place[][]}}
 */
export function layOut(line, widest) {
  const fed = targetsOf(line);
  const last = fed.length;
  /** @type {number[][]} */
  const feeders = line.stations.map(() => []);
  for (const [feeder, station] of fed.entries()) feeders[station].push(feeder);

  const distances = line.stations.map(() => 0);
  const lanes = line.stations.map(() => 0);
  const waiting = feeders[last].toReversed();
  let used = 0;
  for (let station = waiting.pop(); station !== undefined; station = waiting.pop()) {
    distances[station] = distances[fed[station]] + 1;
    lanes[station] = feeders[fed[station]][0] === station ? lanes[fed[station]] : ++used;
    waiting.push(...feeders[station].toReversed());
  }

  const length = Math.max(...distances) + 1;
  const count = Math.ceil(length / widest);
  const columns = Math.ceil(length / count);
  const steps = distances.map((distance) => length - 1 - distance);
  /** @type {number[][]} */
  const members = Array.from({ length: Math.ceil(length / columns) }, () => []);
  for (const [station, step] of steps.entries()) members[Math.floor(step / columns)].push(station);

  const bands = members.map((stations) => {
    const rows = [...new Set(stations.map((station) => lanes[station]))].sort((a, b) => a - b);
    return stations.map((station) => {
      const column = (steps[station] % columns) + 1;
      const leaves = column === columns && station < last;
      const lane = rows.indexOf(lanes[station]) + 1;
      const joins = leaves || station === last ? lane : rows.indexOf(lanes[fed[station]]) + 1;
      return { station, column, lane, joins, continuesAt: leaves ? fed[station] : undefined };
    });
  });
  return { columns, isTree: used > 0, bands };
}
