// The strip above the line: the trial's figures, each against today's.
/** @import { Workspace, Comparison, Figure } from "../types.js" */
import { money, number } from "../format.js";
import { html, nothing, sum } from "../libraries.js";
import { triedLine } from "../model/cells.js";
import { same } from "../model/identity.js";
import { baseName, costOf, hasCosts, todayOf } from "../model/routes.js";
import { state } from "../store.js";
import { change, estimate } from "./parts.js";

/** @param {Workspace} open */
export function figures(open) {
  const { figures, stage, trialError } = state;
  const [today, { trial }, base] = [todayOf(open.line), open.work, baseName(open.line)];
  const isToday = same(trial, today);
  const line = triedLine(open);
  const hasDetails = stage !== "none" && stage !== "throughput";

  /** @type {(title: string, figure: Figure | undefined, isCurrent: boolean) => unknown} */
  const simulated = (title, figure, isCurrent) =>
    html`<div class="figure ${isCurrent ? "" : "stale"}" role="group" aria-label=${title}>
      <span class="title">${title}</span>
      <b>${figure ? estimate(figure.value) : "–"}</b>
      ${
        figure && !isToday
          ? html`${change(figure)} <span class="note">${base}: ${figure.base}</span>`
          : html`<span class="note">${isToday ? base : ""}</span>`
      }
    </div>`;
  /** @type {(title: string, own: number, todays: number, shown: (value: number) => string) => unknown} */
  const exact = (title, own, todays, shown) =>
    html`<div class="figure exact" role="group" aria-label=${title}>
      <span class="title">${title}</span>
      <b><span class="mean">${shown(own)}</span></b>
      ${
        isToday
          ? html`<span class="note">${base}</span>`
          : html`<span class="change">${own === todays ? "the same" : `${own > todays ? "+" : "-"}${shown(Math.abs(own - todays))}`}</span>
              <span class="note">${base}: ${shown(todays)}</span>`
      }
    </div>`;

  return html`<section class="figures" aria-label="Figures" data-stage=${stage}>
    ${simulated("Throughput", figures?.throughput, stage !== "none")}
    ${simulated("Work in process", figures?.wip, hasDetails)}
    ${simulated("Lead time", figures?.leadTime, hasDetails)}
    ${exact("Slots", sum(trial.slots), sum(today.slots), number)}
    ${hasCosts(line) ? exact("Cost of slots", costOf(line, trial.slots), costOf(line, today.slots), (cost) => money(cost, line.currency)) : nothing}
    <p class="note basis">${trialError ? nothing : basis(figures)}</p>
    <p class="unseen" role="status">${isPrecise() && figures ? spoken(figures, isToday) : ""}</p>
    ${trialError ? html`<p class="error" role="alert">${trialError}</p>` : nothing}
  </section>`;
}

export const isPrecise = () => state.stage === "precise" || state.stage === "bottleneck";

/** @param {Comparison} [figures] */
function basis(figures) {
  // No spinner: without a graphics card, drawing one slows the simulation down.
  if (!figures)
    return html`Simulating. The first run after installing also compiles the simulator.`;
  const { replications, lump = 1 } = figures.run;
  return html`± is a 95% confidence interval, from ${number(replications)} simulation runs. ${isPrecise() ? nothing : html`<b>Refining…</b>`}
    ${lump > 1 ? `Approximate: parts were simulated in lumps of ${number(lump)}.` : nothing}`;
}

/** @param {Comparison} figures @param {boolean} isToday */
function spoken({ throughput }, isToday) {
  return `Throughput ${throughput.value}${isToday ? "" : `, a change of ${throughput.change}`}.`;
}
