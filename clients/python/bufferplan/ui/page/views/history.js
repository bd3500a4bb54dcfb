// The server's sessions, newest first.
/** @import { Session } from "../types.js" */
import { counted, moment, threeDigits } from "../format.js";
import { html, nothing } from "../libraries.js";
import { titleOf } from "../model/questions.js";
import { listMoreSessions, revisit } from "../model/sessions.js";
import { state } from "../store.js";
import { stateOf } from "./answer.js";
import { button } from "./parts.js";
import { focusNext } from "./window.js";

export function pastSessions() {
  if (!state.sessions.length) return nothing;
  return html`<section class="history" aria-labelledby="history">
    <h2 id="history">Past searches</h2>
    <ul class="list">${state.sessions.map(entry)}</ul>
    ${state.hasMoreSessions ? button("Show more", listMoreSessions, { kind: "link" }) : nothing}
  </section>`;
}

/** @param {Session} session */
function entry(session) {
  const { problem, labels, result, createTime, name } = session;
  const of = labels.file ?? `a line of ${counted(problem.line.stations.length, "station")}`;
  const outcome =
    result && !problem.improve
      ? `${threeDigits(result.throughput.mean)} ${result.throughput.unit}`
      : stateOf(session);
  const show = () => {
    focusNext("answer");
    revisit(session);
  };
  const label = html`<span>${titleOf(problem)}</span> <span class="note">${of} · ${moment(createTime)} · ${outcome}</span>`;
  return html`<li aria-current=${name === state.work?.session ? "true" : nothing}>${button(label, show, { kind: "row" })}</li>`;
}
