// An answer that is one allocation.
/** @import { Workspace, Figure, Session, Summary } from "../types.js" */
import { html, nothing } from "../libraries.js";
import { same } from "../model/identity.js";
import { trialOf } from "../model/sessions.js";
import { setTrial } from "../model/trials.js";
import { button, change, estimate } from "./parts.js";

/** @param {Workspace} open @param {Session} session @param {number[]} slots @param {string} label */
export function loadButton({ work }, session, slots, label) {
  const trial = trialOf(session, slots);
  if (!trial) return nothing;
  const isShown = same(trial, work.trial);
  return button(isShown ? "✓ Shown in the line" : label, () => setTrial(trial), {
    isDisabled: isShown,
  });
}

/** @param {Workspace} open @param {Session} session @param {Summary} summary */
export function plan(open, session, { figures, keepsToday }) {
  const { today, allocation } = session.result;
  const isEdited = Object.keys(trialOf(session, [])?.edits ?? {}).length > 0;
  const subject = keepsToday ? "The best allocation found" : "The proposal";
  const against = today
    ? `, against today's buffers${isEdited ? " with your changes to the stations" : ""}`
    : "";
  const isTodays = same(allocation, today?.allocation);
  /** @param {Figure} figure */
  const row = (figure) => html`<dt>${figure.title}</dt>
    <dd>${estimate(figure.value)} ${figure.change && !isTodays ? html`<br>${change(figure)}` : nothing}</dd>`;
  const label = keepsToday && !isTodays ? "Show it in the line anyway" : "Show it in the line";
  return html`<p class="note">${isTodays ? "Today's buffers" : `${subject}${against}`}:</p>
    <dl>${figures.map(row)}</dl>
    <div class="tools">${loadButton(open, session, allocation.slots, label)}</div>`;
}
