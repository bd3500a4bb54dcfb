// Small pieces that several views share.
/** @import { Figure } from "../types.js" */
import { html, nothing } from "../libraries.js";
import { state, update } from "../store.js";

/** @param {Event} event */
export const fieldOf = (event) => /** @type {HTMLInputElement} */ (event.target);

/** A figure's value, with its interval and unit set smaller. @param {string} value */
export function estimate(value) {
  const [mean, spread] = value.split(" ± ");
  return html`<span class="mean">${mean}</span> ${spread ? html`<span class="spread">± ${spread}</span>` : nothing}`;
}

/** A figure's change, with an arrow and a colour where it is beyond noise. @param {Figure} figure */
export function change({ change, sign, better }) {
  const colour = sign && better ? (sign === better ? "better" : "worse") : "";
  const arrow = sign ? html`<span aria-hidden="true">${sign > 0 ? "▲" : "▼"} </span>` : nothing;
  return html`<span class="change ${colour}">${arrow}${change}</span>`;
}

/** @param {string[]} texts @param {"warning" | "error"} kind */
export const messages = (texts, kind) => texts.map((text) => html`<p class=${kind}>${text}</p>`);

/**
 * A section that folds. What it holds is drawn only while it is open.
 * @param {string} key @param {unknown} title @param {boolean} startsOpen @param {() => unknown} content
 */
export function folding(key, title, startsOpen, content) {
  const isOpen = state.sections[key] ?? startsOpen;
  /** @param {Event} event */
  const toggle = (event) => {
    event.preventDefault();
    update({ sections: { ...state.sections, [key]: !isOpen } });
  };
  return html`<details class=${key} ?open=${isOpen}>
    <summary id=${key} @click=${toggle}>${title}</summary>
    ${isOpen ? content() : nothing}
  </details>`;
}

/**
 * A button that keeps the focus when it has nothing to do, as a disabled one would not.
 * @param {unknown} label @param {() => unknown} action
 * @param {{isDisabled?: boolean, kind?: string, hint?: string, name?: string}} [options]
 */
export function button(label, action, { isDisabled = false, kind, hint, name } = {}) {
  return html`<button type="button" class=${kind ?? nothing} title=${hint ?? nothing}
    aria-label=${name ?? nothing} aria-disabled=${isDisabled ? "true" : nothing}
    @click=${() => isDisabled || action()}>${label}</button>`;
}

/** A table that scrolls sideways, by keyboard too. @param {string} label @param {unknown} table */
export const scrolling = (label, table) =>
  html`<div class="scrolling" role="group" aria-label=${label} tabindex="0">${table}</div>`;
