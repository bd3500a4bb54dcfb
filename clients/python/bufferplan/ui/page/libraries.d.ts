export { max, mean, median, nice, sum, ticks } from "d3-array";
export * as database from "idb-keyval";
export { html, noChange, nothing, render, svg } from "lit-html";
export { guard } from "lit-html/directives/guard.js";
export { keyed } from "lit-html/directives/keyed.js";
export { live } from "lit-html/directives/live.js";
