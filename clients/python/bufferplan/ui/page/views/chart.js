// The frontier's chart, and a small bar chart of an allocation.
/** @import { Estimate } from "../types.js" */
import { number } from "../format.js";
import { html, nice, nothing, svg, ticks } from "../libraries.js";

const [WIDTH, HEIGHT] = [330, 230];
const [LEFT, RIGHT, TOP, BOTTOM] = [44, 318, 24, 194];
const TICKS = 5;

/** An allocation at a glance. @param {number[]} slots @param {number} top */
export function profile(slots, top) {
  const bars = slots.map((size, index) => `M${index + 0.1} 1v${-size / (top || 1)}h.8V1z`).join("");
  return html`<svg class="profile" viewBox="0 0 ${slots.length || 1} 1" preserveAspectRatio="none" aria-hidden="true"
    width=${Math.min(12 * slots.length, 200)} height="24"><path d=${bars}></path></svg>`;
}

/** @param {number[]} values @param {number} from @param {number} to */
function axis(values, from, to) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const room = most > least ? 0 : Math.abs(most) / 100 || 1;
  const [low, high] = nice(least - room, most + room, TICKS);
  const at = (/** @type {number} */ value) => from + ((value - low) / (high - low)) * (to - from);
  return { at, marks: ticks(low, high, TICKS) };
}

/** @param {number} value */
const short = (value) => (Math.abs(value) >= 1e4 ? `${number(value / 1e3)}k` : number(value));

/**
 * Points with their intervals. A click picks the nearest.
 * @param {{title: string, across: string, points: {x: number, y: Estimate, words: string}[],
 *   today?: {x: number, y: number}, bound: number, chosen: number, pick: (index: number) => void}} chart
 */
export function chart({ title, across, points, today, bound, chosen, pick }) {
  const ends = points.flatMap(({ y }) => [y.mean - y.halfWidth, y.mean + y.halfWidth]);
  const others = today ? [today] : [];
  // A bound that is far off would flatten the curve.
  const showsBound = bound - Math.max(...ends) <= Math.max(...ends) - Math.min(...ends);
  const x = axis(
    [...points, ...others].map((point) => point.x),
    LEFT,
    RIGHT,
  );
  const y = axis(
    [...ends, ...others.map((point) => point.y), ...(showsBound ? [bound] : [])],
    BOTTOM,
    TOP,
  );
  const places = points.map((point) => x.at(point.x));
  const borders = [
    LEFT - 6,
    ...places.slice(1).map((place, at) => (place + places[at]) / 2),
    RIGHT + 6,
  ];

  /** @type {(point: (typeof points)[number], index: number) => unknown} */
  const mark = ({ y: { mean, halfWidth }, words }, index) =>
    svg`<g class="point ${index === chosen ? "chosen" : ""}" @click=${() => pick(index)}><title>${words}</title>
      <rect x=${borders[index]} y=${TOP} width=${Math.max(borders[index + 1] - borders[index], 0)} height=${BOTTOM - TOP}></rect>
      <path d="M${places[index]} ${y.at(mean - halfWidth)}V${y.at(mean + halfWidth)}"></path>
      <circle cx=${places[index]} cy=${y.at(mean)} r=${index === chosen ? 5 : 2.2}></circle></g>`;

  return html`<svg class="chart" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}, against ${across.toLowerCase()}">
    <text x="0" y="11">${title}</text>
    ${y.marks.map(
      (value) => svg`<path class="grid" d="M${LEFT} ${y.at(value)}H${RIGHT}"></path>
      <text x=${LEFT - 6} y=${y.at(value) + 4} text-anchor="end">${short(value)}</text>`,
    )}
    ${x.marks.map((value) => svg`<text x=${x.at(value)} y=${BOTTOM + 15} text-anchor="middle">${short(value)}</text>`)}
    <text x=${(LEFT + RIGHT) / 2} y=${HEIGHT - 4} text-anchor="middle">${across}</text>
    ${showsBound ? svg`<path class="bound" d="M${LEFT} ${y.at(bound)}H${RIGHT}"></path><text x=${LEFT + 4} y=${y.at(bound) + 13}>Upper bound</text>` : nothing}
    <polyline points=${points.map((point, at) => `${places[at]},${y.at(point.y.mean)}`).join(" ")}></polyline>
    ${others.map(
      (
        point,
      ) => svg`<path class="today" d="M${x.at(point.x)} ${y.at(point.y) - 5}l5 5-5 5-5-5z"></path>
      <text x=${x.at(point.x)} y=${y.at(point.y) + 18} text-anchor="middle">today</text>`,
    )}
    ${points.map(mark)}
  </svg>`;
}
