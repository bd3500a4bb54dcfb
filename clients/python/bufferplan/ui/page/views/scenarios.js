// Trials that were kept, side by side with today.
/** @import { Workspace, Line, Scenario, Trial } from "../types.js" */
import { capitalized, money, number } from "../format.js";
import { html, nothing, sum } from "../libraries.js";
import { cellsOf, edited } from "../model/cells.js";
import { same } from "../model/identity.js";
import { costOf, hasBuffers, hasCosts, routesOf, todayOf } from "../model/routes.js";
import { removeScenario, renameScenario, setTrial } from "../model/trials.js";
import { state } from "../store.js";
import { profile } from "./chart.js";
import { button, change, estimate, fieldOf, scrolling } from "./parts.js";
import { unitOf } from "./stations.js";
import { focusNext } from "./window.js";

const MAX_CHANGES = 4;

/** @param {Workspace} open */
export function scenarios({ line, work }) {
  const { scenarios } = work;
  if (!scenarios.length) return nothing;
  const today = todayOf(line);
  const trials = [today, ...scenarios.map(({ trial }) => trial)];
  const found = scenarios.map(({ trial }) => state.scenarioFigures.get(trial));
  const any = found.find((each) => typeof each === "object");
  const lines = trials.map(({ edits }) => edited(line, edits));
  const top = Math.max(...trials.map(({ slots }) => Math.max(...slots)));

  /** @type {(title: string, cells: unknown[]) => unknown} */
  const row = (title, cells) =>
    html`<tr><th scope="row">${title}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`;
  /** @type {(title: string, key: "throughput" | "wip" | "leadTime") => unknown} */
  const simulated = (title, key) => {
    const base = any?.[key]?.base;
    const cells = found.map((each) => {
      if (typeof each === "string")
        return key === "throughput" ? html`<span class="fault">${each}</span>` : "–";
      const figure = each?.[key];
      return figure ? html`${estimate(figure.value)}<br>${change(figure)}` : "…";
    });
    return row(title, [base ? estimate(base) : "…", ...cells]);
  };
  const lumps = found.map((each) => (typeof each === "object" ? (each.run.lump ?? 1) : 1));

  return html`<section class="scenarios" aria-labelledby="scenarios">
    <h2 id="scenarios">Scenarios</h2>
    ${scrolling(
      "Table of scenarios",
      html`<table>
      <thead><tr><td></td><th>${hasBuffers(line) ? "Today" : "At the start"}</th>${scenarios.map(name)}</tr></thead>
      <tbody>
        ${simulated("Throughput", "throughput")}
        ${simulated("Work in process", "wip")}
        ${simulated("Lead time", "leadTime")}
        ${row(
          "Slots",
          trials.map(({ slots }) => html`${number(sum(slots))}${profile(slots, top)}`),
        )}
        ${
          lines.some(hasCosts)
            ? row(
                "Cost of slots",
                trials.map(({ slots }, at) =>
                  hasCosts(lines[at]) ? money(costOf(lines[at], slots), line.currency) : "–",
                ),
              )
            : nothing
        }
        ${row(
          "Changes",
          trials.map((trial) => changes(line, trial)),
        )}
        <tr><td></td><td></td>${scenarios.map((scenario) => actions(scenario, work.trial))}</tr>
      </tbody>
    </table>`,
    )}
    ${Math.max(...lumps) > 1 ? html`<p class="note">Approximate: parts were simulated in lumps of up to ${number(Math.max(...lumps))}.</p>` : nothing}
  </section>`;
}

/** @param {Scenario} scenario @param {number} index */
function name(scenario, index) {
  const rename = (/** @type {Event} */ event) => renameScenario(scenario, fieldOf(event).value);
  return html`<th><input aria-label=${`Name of scenario ${index + 1}`} maxlength="60" .value=${scenario.name} @change=${rename}></th>`;
}

/** @param {Scenario} scenario @param {Trial} trial */
function actions(scenario, trial) {
  const isShown = same(scenario.trial, trial);
  const remove = () => {
    focusNext("line-title");
    removeScenario(scenario);
  };
  const load = isShown ? "Shown" : "Load";
  return html`<td>
    ${button(load, () => setTrial(scenario.trial), { isDisabled: isShown, name: `${load} ${scenario.name}` })}
    ${button("Remove", remove, { kind: "quiet", name: `Remove ${scenario.name}` })}
  </td>`;
}

/** @param {Line} line @param {Trial} trial */
function changes(line, { slots, edits }) {
  const today = todayOf(line).slots;
  const said = Object.entries(edits).flatMap(([id, value]) => {
    const cell = cellsOf(line).get(id);
    if (!cell) return [];
    const { unit, size } = unitOf(line, cell.field);
    const [before, after] = [cell.today, value].map((each) =>
      each === null ? "none" : number(each / size),
    );
    return `${cell.label}: ${before} → ${after} ${value === null ? "" : unit}`;
  });
  for (const [index, size] of slots.entries()) {
    const place = capitalized(routesOf(line)[index].place);
    if (size !== today[index]) said.push(`${place}: ${number(today[index])} → ${number(size)}`);
  }
  const rest = said.length > MAX_CHANGES + 1 ? said.splice(MAX_CHANGES).length : 0;
  return [...said, ...(rest ? [`and ${rest} more`] : [])].map(
    (text) => html`<small>${text}</small>`,
  );
}
