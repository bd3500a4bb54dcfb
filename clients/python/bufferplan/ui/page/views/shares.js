// Where a station's time goes: the states, their key, and the bar that shows them.
/** @import { Api, Line } from "../types.js" */
import { percent } from "../format.js";
import { html } from "../libraries.js";

/** @typedef {keyof typeof MEANINGS} Activity */

const MEANINGS = {
  working: "Working",
  starved: "Starved: waiting for parts",
  blocked: "Blocked: waiting for room",
  down: "Down",
  changeover: "Changeover",
  waitingForOperator: "Waiting for an operator",
  off: "Off: outside its hours",
};

/** Those that can be above 0 on this line. @param {Line} line @returns {Activity[]} */
export function sharesOf({ stations }) {
  /** @type {Activity[]} */
  const shares = ["working", "starved", "blocked", "down"];
  const owners = stations.flatMap((station) => [station, ...station.machineList]);
  if (owners.some((each) => each.changeover || each.changeovers.length)) shares.push("changeover");
  if (stations.some((station) => station.operator)) shares.push("waitingForOperator");
  if (owners.some((each) => each.hours)) shares.push("off");
  return shares;
}

/** @param {Activity} share */
export const shortName = (share) => (share === "waitingForOperator" ? "waiting" : share);

/** @param {string} kind @param {string} words */
export const key = (kind, words) => html`<span><i class="key ${kind}"></i>${words}</span>`;

/** @param {Activity[]} shares */
export const keys = (shares) => shares.map((share) => key(share, MEANINGS[share]));

/** @param {Activity[]} shares @param {Api["StationDetails"]} [details] */
export function bar(shares, details) {
  const words = details
    ? shares.map((share) => `${percent(details[share])} ${shortName(share)}`).join(", ")
    : "Not yet known";
  return html`<div class="shares" role="img" aria-label=${words} title=${words}>
    ${shares.map((share) => html`<i class=${share} .style=${`width: ${100 * (details?.[share] ?? 0)}%`}></i>`)}
  </div>`;
}
