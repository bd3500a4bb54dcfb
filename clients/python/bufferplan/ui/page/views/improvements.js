// An answer that ranks changes to the stations, any of which can be tried.
/** @import { Api, Workspace, Session, Summary } from "../types.js" */
import { counted } from "../format.js";
import { html, nothing } from "../libraries.js";
import { same } from "../model/identity.js";
import { improved } from "../model/improvements.js";
import { trialOf } from "../model/sessions.js";
import { setTrial } from "../model/trials.js";
import { button, change } from "./parts.js";

/** @param {Workspace} open @param {Session} session @param {Summary} summary */
export function improvements({ line, work }, session, { figures, items }) {
  const { improvements, allocation, changesScreened } = session.result;
  const base = trialOf(session, allocation.slots);

  /** @param {Api["Improvement"]} improvement @param {number} index */
  const item = (improvement, index) => {
    const { title, value } = items[index];
    const trial = base && improved(line, base, improvement);
    const isShown = same(trial, work.trial);
    const label = isShown ? "✓ Shown" : "Try";
    return html`<li>
      <div>${title}<br>${change(items[index])}
        <small>${value}</small></div>
      ${trial ? button(label, () => setTrial(trial), { isDisabled: isShown, name: `${label}: ${title}` }) : nothing}
    </li>`;
  };
  return html`<p class="note">These are the best of ${counted(changesScreened, "change")}, each tried by itself.
      Without any of them, the line makes ${figures[0].value}.</p>
    <ol class="list">${improvements.map(item)}</ol>`;
}
