// The bar at the top: which line is open, and the downloads.
/** @import { Workspace } from "../types.js" */
import { html, nothing } from "../libraries.js";
import { downloadReport, downloadTable, downloadWorkbook } from "../model/downloads.js";
import { same } from "../model/identity.js";
import { recommendedTrial, trialOf } from "../model/sessions.js";
import { state, update } from "../store.js";
import { button } from "./parts.js";

/** @param {Workspace} [open] */
export function header(open) {
  const { source, showsStart } = state;
  const other = showsStart ? `Back to ${source?.name}` : "Open another…";
  return html`<header>
    <span class="brand"><img src="page/icon.svg" alt="" width="18" height="18">bufferplan</span>
    ${source && !showsStart ? html`<h1 tabindex="-1">${source.name}</h1>` : nothing}
    ${source ? button(other, () => update({ showsStart: !showsStart })) : nothing}
    ${open ? html`<a class="skip" href="#ask">Skip to the questions</a>${downloads(open)}` : nothing}
  </header>`;
}

/** @param {Workspace} open */
function downloads(open) {
  const { session } = state;
  const { trial } = open.work;
  // A search's report says more than an evaluation's, so it is used while its answer is shown.
  const isAnswer =
    session?.result &&
    !session.problem.improve &&
    (same(trial, recommendedTrial(session)) ||
      same(trial, trialOf(session, session.result.allocation.slots)));
  const isDisabled = Boolean(state.busy || state.trialError);
  return html`<div class="downloads" role="group" aria-label="Download">
    <span class="note" aria-hidden="true">Download</span>
    ${button("Report", () => downloadReport(open, isAnswer ? session : undefined), {
      isDisabled,
      hint: "An HTML report on these buffers",
    })}
    ${button("Workbook", () => downloadWorkbook(open), {
      isDisabled,
      hint: "A copy of your file, with these buffers",
    })}
    ${
      Object.keys(trial.edits).length
        ? button("Table", () => downloadTable(open), {
            isDisabled,
            hint: "A plain table, with these buffers and your changes to stations",
          })
        : nothing
    }
  </div>`;
}
