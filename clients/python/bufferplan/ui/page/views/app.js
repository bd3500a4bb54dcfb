// The whole page: which screen is shown, and what lies over it.
/** @import { Workspace } from "../types.js" */
import { html, keyed, nothing } from "../libraries.js";
import { currentWorkspace, state } from "../store.js";
import { answer } from "./answer.js";
import { diagram } from "./diagram.js";
import { doubts } from "./doubts.js";
import { figures } from "./figures.js";
import { header } from "./header.js";
import { pastSessions } from "./history.js";
import { notices } from "./notices.js";
import { question } from "./question.js";
import { reading, readingSummary, unreadable } from "./reading.js";
import { scenarios } from "./scenarios.js";
import { startScreen } from "./start.js";
import { stations } from "./stations.js";

export function app() {
  const open = state.showsStart ? undefined : currentWorkspace();
  return html`${header(open)} ${open ? keyed(open.work.key, workbench(open)) : otherScreen()} ${notices()}`;
}

function otherScreen() {
  if (state.source && !state.showsStart) return unreadable(state.source);
  return state.isStarting ? nothing : startScreen();
}

/** @param {Workspace} open */
function workbench(open) {
  return html`<main class="workbench">
    ${doubts(open.source)} ${figures(open)}
    <div class="line">${readingSummary(open.source)} ${diagram(open)}</div>
    <div class="asking">${question(open)} ${answer(open)} ${pastSessions()}</div>
    <div class="tables">${scenarios(open)} ${stations(open)} ${reading(open.source)}</div>
  </main>`;
}
