// An answer that is a frontier: the best for each total, any of which can be loaded.
/** @import { Api, Bench, Session } from "../types.js" */
import { counted, estimated, money } from "../format.js";
import { html, live, sum } from "../libraries.js";
import { same } from "../model/identity.js";
import { trialOf } from "../model/sessions.js";
import { dragTo, endDrag, tryOut } from "../model/trials.js";
import { chart } from "./chart.js";
import { fieldOf } from "./parts.js";

/** @param {Bench} open @param {Session} session */
export function frontier({ work }, session) {
  const { frontier: points, today, unlimitedThroughput, throughput } = session.result;
  const { currency } = session.problem.line;
  const isCosted = points[0].cost !== undefined;
  const chosen = points.findIndex(({ allocation }) =>
    same(trialOf(session, allocation.slots), work.trial),
  );

  /** @param {Api["FrontierPoint"]} point */
  const words = ({ slots, cost, throughput }) =>
    `${counted(slots, "slot")}${cost === undefined ? "" : ` for ${money(cost, currency)}`}: ${estimated(throughput)}`;
  /** @type {(index: number, move?: typeof tryOut) => void} */
  const load = (index, move = tryOut) => {
    const trial = trialOf(session, points[index].allocation.slots);
    if (trial) move(trial);
  };
  return html`${chart({
    title: `Throughput in ${throughput.unit}`,
    across: isCosted ? `Cost of slots${currency && ` in ${currency}`}` : "Slots in all",
    points: points.map((point) => ({
      x: point.cost ?? point.slots,
      y: point.throughput,
      words: words(point),
    })),
    today: today && {
      x: (isCosted ? today.cost : undefined) ?? sum(today.allocation.slots),
      y: today.throughput.mean,
    },
    bound: unlimitedThroughput,
    chosen,
    pick: load,
  })}
    <div class="along trial">
      <input type="range" min="0" max=${points.length - 1} .value=${live(String(Math.max(chosen, 0)))}
        aria-label="Point of the frontier" aria-valuetext=${words(points[Math.max(chosen, 0)])}
        @input=${(/** @type {Event} */ event) => load(fieldOf(event).valueAsNumber, dragTo)}
        @change=${(/** @type {Event} */ event) => load(fieldOf(event).valueAsNumber)}
        @pointerup=${endDrag} @blur=${endDrag}>
      <span>${chosen < 0 ? "Click a point, or slide, to load it into the line." : words(points[chosen])}</span>
    </div>`;
}
