// An answer that is a frontier: the best for each total, any of which can be loaded.
/** @import { Workspace, Session, Summary } from "../types.js" */
import { html, live, sum } from "../libraries.js";
import { same } from "../model/identity.js";
import { trialOf } from "../model/sessions.js";
import { dragTo, endDrag, setTrial } from "../model/trials.js";
import { chart } from "./chart.js";
import { fieldOf } from "./parts.js";

/** @param {Workspace} open @param {Session} session @param {Summary} summary */
export function frontier({ work }, session, { items }) {
  const { frontier: points, today, unlimitedThroughput, throughput } = session.result;
  const { currency } = session.problem.line;
  const isCosted = points[0].cost !== undefined;
  const chosen = points.findIndex(({ allocation }) =>
    same(trialOf(session, allocation.slots), work.trial),
  );

  const words = items.map(({ title, value }) => `${title}: ${value}`);
  /** @type {(index: number, move?: typeof setTrial) => void} */
  const load = (index, move = setTrial) => {
    const trial = trialOf(session, points[index].allocation.slots);
    if (trial) move(trial);
  };
  return html`${chart({
    title: `Throughput in ${throughput.unit}`,
    across: isCosted ? `Cost of slots${currency && ` in ${currency}`}` : "Slots in all",
    points: points.map((point, index) => ({
      x: point.cost ?? point.slots,
      y: point.throughput,
      words: words[index],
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
        aria-label="Point of the frontier" aria-valuetext=${words[Math.max(chosen, 0)]}
        @input=${(/** @type {Event} */ event) => load(fieldOf(event).valueAsNumber, dragTo)}
        @change=${(/** @type {Event} */ event) => load(fieldOf(event).valueAsNumber)}
        @pointerup=${endDrag} @blur=${endDrag}>
      <span>${chosen < 0 ? "Click a point, or move the slider, to show its buffers in the line." : words[chosen]}</span>
    </div>`;
}
