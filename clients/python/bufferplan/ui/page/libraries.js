// All that the page takes from vendor/. libraries.d.ts has the same list, for its types.
export {
  max,
  mean,
  median,
  nice,
  sum,
  ticks,
} from "./vendor/d3-array/d3-array.min.mjs";
export * as database from "./vendor/idb-keyval/index.js";
export { guard } from "./vendor/lit-html/directives/guard.js";
export { keyed } from "./vendor/lit-html/directives/keyed.js";
export { live } from "./vendor/lit-html/directives/live.js";
export { html, noChange, nothing, render, svg } from "./vendor/lit-html/lit-html.js";
