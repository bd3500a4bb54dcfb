// What lies over the page: messages, the target for a dropped file, and the request for a token.
import { html, nothing } from "../libraries.js";
import { enterToken, token } from "../server/token.js";
import { state, update } from "../store.js";
import { button } from "./parts.js";

export function notices() {
  const { outage, notice, busy, isDropping, needsToken } = state;
  const message = (/** @type {boolean} */ isError) =>
    notice?.isError === isError
      ? html`<p class="toast ${isError ? "error" : ""}"><span>${notice.text}</span>
          ${button("×", () => update({ notice: undefined }), { kind: "quiet", name: "Dismiss" })}</p>`
      : nothing;
  return html`<div class="toasts">
      <div role="alert">
        ${outage ? html`<p class="toast warning">${outage} Trying again; your work is kept.</p>` : nothing}
        ${message(true)}
      </div>
      <div role="status">
        ${busy ? html`<p class="toast"><span class="spinner"></span>${busy}…</p>` : message(false)}
      </div>
    </div>
    ${isDropping ? html`<div class="drop-target">Drop the file to open it</div>` : nothing}
    ${needsToken ? tokenDialog() : nothing}`;
}

function tokenDialog() {
  /** @param {SubmitEvent} event */
  const submit = (event) => {
    event.preventDefault();
    enterToken(String(new FormData(/** @type {HTMLFormElement} */ (event.target)).get("token")));
  };
  return html`<dialog aria-labelledby="token-title" @cancel=${(/** @type {Event} */ e) => e.preventDefault()}>
    <form @submit=${submit}>
      <h2 id="token-title">${token() ? "The server wants another token" : "This server needs a token"}</h2>
      <p>Paste the address that <code>bufferplan ui</code> printed last, or the token that your
        server's operator gave you. Your work is kept.</p>
      <label>Address or token <input name="token" type="password" required autocomplete="off"></label>
      <button class="primary">Continue</button>
    </form>
  </dialog>`;
}
