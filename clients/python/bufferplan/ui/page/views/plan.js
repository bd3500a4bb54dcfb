// An answer that is one allocation.
/** @import { Bench, Estimate, Session } from "../types.js" */
import { counted, estimated, inHandyUnit, money, number, shareOf } from "../format.js";
import { html, nothing, sum } from "../libraries.js";
import { same } from "../model/identity.js";
import { timeUnit } from "../model/lines.js";
import { trialOf } from "../model/sessions.js";
import { tryOut } from "../model/trials.js";
import { button, change, estimate, messages } from "./parts.js";

/** @param {Bench} open @param {Session} session @param {number[]} slots @param {string} label */
export function loadButton({ work }, session, slots, label) {
  const trial = trialOf(session, slots);
  if (!trial) return nothing;
  const isShown = same(trial, work.trial);
  return button(isShown ? "✓ Shown in the line" : label, () => tryOut(trial), { isOff: isShown });
}

/** @param {Bench} _ @param {Session} session */
export function plan(_, session) {
  const { result, problem } = session;
  const { today, leadTime, profit, cost } = result;
  const base = today ?? result.even;
  const isEdited = Object.keys(trialOf(session, [])?.edits ?? {}).length > 0;
  const against = today
    ? `today's buffers${isEdited ? " on the changed stations" : ""}`
    : "an even split";

  /** @type {(title: string, own: Estimate | undefined, from: Estimate | undefined, difference: Estimate | undefined, better: number) => unknown} */
  const row = (title, own, from, difference, better) =>
    own
      ? html`<dt>${title}</dt><dd>${estimate(own)}
          ${from?.mean && difference ? html`<br>${change(shareOf(difference, from), better)}` : nothing}</dd>`
      : nothing;
  const slots = counted(sum(result.allocation.slots), "slot");
  const lead = leadTime && inHandyUnit(leadTime, leadTime.mean);
  return html`<dl>
      <dt>Buffers</dt><dd>${slots}${cost === undefined ? "" : `, costing ${money(cost, problem.line.currency)}`}</dd>
      ${row("Throughput", result.throughput, base.throughput, base.gain, 1)}
      ${row("Work in process", result.wip, today?.wip, today?.wipChange, -1)}
      ${row("Lead time", lead, today?.leadTime, today?.leadTimeChange, -1)}
      ${row("Profit", profit, today?.profit, today?.profitChange, 1)}
      ${payback(session)}
    </dl>
    <p class="note">Changes are against ${against}.</p>
    ${messages(
      (today?.brokenLimits ?? []).map((limit) => `Today's buffers break a limit: ${limit}`),
      "warning",
    )}
    ${result.nearBottleneckRate ? html`<p>That is within 1% of the limit set by ${result.bottleneck}, so more slots will not help.</p>` : nothing}
    ${result.tied.length ? html`<p class="note">${counted(result.tied.length, "other allocation")} did as well, within noise.</p>` : nothing}`;
}

/** @param {Session} session */
function payback({ result: { payback }, problem: { line } }) {
  if (!payback) return nothing;
  const { hours, shortestHours, longestHours, extraEarnings } = payback;
  const unit = timeUnit(line) === "time units" ? "time units" : "h";
  const rounded = (/** @type {number} */ time) => number(Number(time.toPrecision(3)));
  const range = `${rounded(shortestHours ?? 0)} to ${longestHours === undefined ? "never" : rounded(longestHours)}`;
  return html`<dt>Pays back</dt>
    <dd>${hours === undefined ? `never: it earns ${estimated(extraEarnings)} more` : `in ${rounded(hours)} ${unit} (${range})`}</dd>`;
}
