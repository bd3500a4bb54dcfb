// The first screen: a file, an example, or earlier work.
/** @import { Recent } from "../types.js" */
import { moment } from "../format.js";
import { html, nothing } from "../libraries.js";
import { openFile, openRecent, openUpload } from "../model/opening.js";
import { forget } from "../model/storage.js";
import { state } from "../store.js";
import { pastSessions } from "./history.js";
import { button, fieldOf } from "./parts.js";

export function startScreen() {
  return html`<main class="narrow">
    <h1 tabindex="-1">Where should your line's buffer slots go?</h1>
    <p>Open a line, drag a buffer, and see what it does to throughput and work in process.
      A slot is one place in a buffer.</p>
    ${fileChooser("Drop your workbook here")}
    <h2>Or start from an example</h2>
    <div class="cards">
      ${state.examples.map(({ file, description }) =>
        button(html`<b>${file.name.replace(".csv", "")}</b> ${description}`, () => openFile(file)),
      )}
    </div>
    ${state.recent.length ? html`<h2>Opened in this browser</h2><ul class="list">${state.recent.map(recent)}</ul>` : nothing}
    ${pastSessions()}
  </main>`;
}

/** @param {string} invitation */
export function fileChooser(invitation) {
  /** @param {Event} event */
  const chosen = (event) => {
    const field = fieldOf(event);
    if (field.files?.length) openUpload(field.files[0]);
    field.value = "";
  };
  return html`<label class="chooser">
    <b>${invitation}, or <u>choose a file</u></b>
    <span class="note">One row for each station, with its cycle time, and its MTBF, MTTR and buffer
      if you have them. Excel, OpenDocument, CSV, JSON or YAML.</span>
    <input type="file" class="unseen" @change=${chosen}>
  </label>`;
}

/** @param {Recent} entry */
function recent({ id, name, opened }) {
  const remove = () => confirm(`Forget ${name} and its scenarios?`) && forget(id);
  return html`<li>
    ${button(html`<span>${name}</span> <span class="note">${moment(opened)}</span>`, () => openRecent(id), { kind: "row" })}
    ${button("Forget", remove, { kind: "quiet", name: `Forget ${name}` })}
  </li>`;
}
