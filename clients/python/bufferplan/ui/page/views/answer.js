// The session that is shown: its progress, or its answer.
/** @import { Workspace, Session, Summary } from "../types.js" */
import { counted, number, threeDigits } from "../format.js";
import { html, nothing } from "../libraries.js";
import { downloadReport } from "../model/downloads.js";
import { rateUnit } from "../model/lines.js";
import { titleOf } from "../model/questions.js";
import { isRunning, stop } from "../model/sessions.js";
import { state } from "../store.js";
import { profile } from "./chart.js";
import { frontier } from "./frontier.js";
import { improvements } from "./improvements.js";
import { button, messages } from "./parts.js";
import { loadButton, plan } from "./plan.js";
import { focusNext } from "./window.js";

/** @param {Workspace} open */
export function answer(open) {
  const { session, summary } = state;
  const words = session
    ? `${titleOf(session.problem)}: ${summary?.verdict ?? `${stateOf(session)}.`}`
    : "";
  return html`<p class="unseen" role="status">${words}</p>
    ${
      session
        ? html`<section class="answer" aria-labelledby="answer">
            <h3 id="answer" tabindex="-1">${titleOf(session.problem)}</h3>
            ${isRunning(session) ? progress(session) : summary ? result(open, session, summary) : ended(open, session)}
          </section>`
        : nothing
    }`;
}

/** @param {Session} session */
export const stateOf = ({ state }) =>
  state === "SESSION_STATE_CANCELLED"
    ? "stopped"
    : state === "SESSION_STATE_SUCCEEDED"
      ? "done"
      : state.replace("SESSION_STATE_", "").toLowerCase();

/** @param {Session} session */
function progress(session) {
  const { iterations, elapsedSeconds } = session.progress;
  const isQueued = session.state === "SESSION_STATE_QUEUED";
  const halt = () => {
    focusNext("answer");
    stop(session);
  };
  return html`<p><span class="spinner"></span>${isQueued ? "Waiting to start." : `Searching: ${counted(iterations, "iteration")} in ${Math.round(elapsedSeconds)} s.`}
      ${session.stateMessage}</p>
    ${bestSoFar(session)} <div class="tools">${button("Stop", halt)}</div>`;
}

/** @param {Session} session */
function bestSoFar({ progress: { bestAllocation, bestThroughput }, problem }) {
  if (!bestAllocation || bestThroughput === undefined || problem.improve) return nothing;
  return html`<p class="note">The best so far makes about ${threeDigits(bestThroughput)}
    ${rateUnit(problem.line)}, by the search's own, optimistic estimate.</p>
    ${profile(bestAllocation.slots, Math.max(...bestAllocation.slots))}`;
}

/** @param {Workspace} open @param {Session} session */
function ended(open, session) {
  if (session.state === "SESSION_STATE_FAILED") return messages([session.stateMessage], "error");
  const { bestAllocation, iterations } = session.progress;
  return html`<p>Stopped after ${counted(iterations, "iteration")}.</p> ${bestSoFar(session)}
    <div class="tools">${bestAllocation && !session.problem.improve ? loadButton(open, session, bestAllocation.slots, "Load the best so far") : nothing}</div>`;
}

/** @param {Workspace} open @param {Session} session @param {Summary} summary */
function result(open, session, summary) {
  const { warnings, checkRun } = session.result;
  const kind = session.problem.improve
    ? improvements
    : session.result.frontier.length
      ? frontier
      : plan;
  const { lump = 1, replications } = checkRun;
  return html`<p class="verdict">${summary.verdict}</p>
    ${kind(open, session, summary)} ${messages(warnings, "warning")}
    ${summary.remarks.map((remark) => html`<p>${remark}</p>`)}
    <p class="note">± is a 95% confidence interval, from ${number(replications)} new simulation runs.
      The figures at the top of the page come from other runs, so they differ slightly.
      ${lump > 1 ? `Approximate: parts were simulated in lumps of ${number(lump)}.` : nothing}</p>
    <div class="tools">
      ${button("Download its report", () => downloadReport(open, session), { isDisabled: Boolean(state.busy) })}
    </div>`;
}
