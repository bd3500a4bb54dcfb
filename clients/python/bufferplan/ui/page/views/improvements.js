// An answer that ranks changes to the stations, any of which can be tried.
/** @import { Api, Bench, Session } from "../types.js" */
import { counted, estimated, shareOf } from "../format.js";
import { html, nothing } from "../libraries.js";
import { same } from "../model/identity.js";
import { improved } from "../model/improvements.js";
import { trialOf } from "../model/sessions.js";
import { tryOut } from "../model/trials.js";
import { button, change } from "./parts.js";

/** @param {Bench} open @param {Session} session */
export function improvements({ line, work }, session) {
  const { improvements, allocation, throughput, changesScreened } = session.result;
  const base = trialOf(session, allocation.slots);

  /** @param {Api["Improvement"]} improvement */
  const item = (improvement) => {
    const { description, gain, earnings, equivalentSlots } = improvement;
    const trial = base && improved(line, base, improvement);
    const isShown = same(trial, work.trial);
    const label = isShown ? "✓ Shown" : "Try";
    const worth = [
      earnings && `earns ${estimated(earnings)}`,
      equivalentSlots && `like about ${counted(equivalentSlots, "more slot")}`,
    ];
    return html`<li>
      <div>${description}<br>${change(shareOf(gain, throughput), 1)}
        <small>${worth.filter(Boolean).join("; ")}</small></div>
      ${trial ? button(label, () => tryOut(trial), { isOff: isShown, name: `${label}: ${description}` }) : nothing}
    </li>`;
  };
  return html`<p class="note">The best of ${counted(changesScreened, "change")}, each by itself, and what it adds to
      ${estimated(throughput)}.</p>
    <ol class="list">${improvements.map(item)}</ol>`;
}
