// The routes in the diagram: their lines, as wide as their flow, and what is written under them.
/** @import { Api } from "../types.js" */
/** @import { Route } from "../model/routes.js" */
import { threeDigits } from "../format.js";
import { html, nothing } from "../libraries.js";

/** @param {Api["Stroke"]} piece @param {Route} route @param {number} [share] Of the greatest flow. */
export function stroke({ area, path }, { isConveyor, isReturn }, share) {
  return html`<svg class="${isReturn ? "back" : ""} ${isConveyor ? "conveyor" : ""}" aria-hidden="true"
    viewBox="0 0 1 1" preserveAspectRatio="none"
    .style=${`grid-area: ${area}; ${share === undefined ? "" : `--flow: ${share}`}`}><path d=${path}></path></svg>`;
}

/** @param {Api["Shape"]} shape @param {Api["Estimate"]} [flow] */
export function routeNotes({ caption }, flow) {
  const rate = flow && threeDigits(flow.mean);
  return html`${flow ? html`<small class="flow" title=${`${rate} ${flow.unit}`}>${rate}${flow.unit === "parts/h" ? "/h" : ""}</small>` : nothing}
    ${caption ? html`<small class="which" title=${caption}>${caption}</small>` : nothing}`;
}

/** @param {Api["Shape"]} shape @param {Api["Estimate"]} [flow] */
export const end = (shape, flow) =>
  html`<div class="end" .style=${`grid-area: ${shape.area}`}><span>End</span>${routeNotes(shape, flow)}</div>`;

/** An arrow, an assembly's sign, or the letter of a route between rows. @param {Api["Shape"]} shape @param {string} [hint] */
export const mark = ({ kind, area, caption }, hint) =>
  html`<div class="mark ${kind}" title=${hint ?? nothing} aria-hidden="true" .style=${`grid-area: ${area}`}>${caption}</div>`;
