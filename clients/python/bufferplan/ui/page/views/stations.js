// The table of stations, whose numbers can be changed.
/** @import { Api, Workspace, Line } from "../types.js" */
/** @import { Cell, Field, Owner } from "../model/cells.js" */
import { number, percent, readableUnit, SECONDS } from "../format.js";
import { guard, html, median, nothing } from "../libraries.js";
import { cellId, cellsOf, fieldsOf, isOfFailures } from "../model/cells.js";
import { isLong } from "../model/drawing.js";
import { nameOf, timeUnit } from "../model/lines.js";
import { routesOf } from "../model/routes.js";
import { setCell } from "../model/trials.js";
import { state } from "../store.js";
import { numberField } from "./number_field.js";
import { folding, scrolling } from "./parts.js";
import { sharesOf, shortName } from "./shares.js";

/** @param {Workspace} open */
export function stations(open) {
  const { line, work } = open;
  const details = state.figures?.details;
  return folding("stations", html`<h2>Stations</h2>`, !isLong(line), () =>
    guard([line, work.trial.edits, work.past, details], () => table(open, details)),
  );
}

/** The unit in which a field is shown, and its size in the line's own unit. @param {Line} line @param {Field} field */
export function unitOf(line, field) {
  if (field.kind === "share") return { unit: "%", size: 0.01 };
  if (field.kind === "money") return { unit: line.currency, size: 1 };
  if (field.kind === "count" || timeUnit(line) === "time units") return { unit: "", size: 1 };
  const own =
    state.source?.reading?.columns.find(({ readAs }) => readAs === field.column)?.unit ?? "";
  if (own in SECONDS) return { unit: own, size: SECONDS[own] / SECONDS[timeUnit(line)] };
  const cells = [...cellsOf(line).values()].filter((cell) => cell.field === field && cell.today);
  const typical = median(cells, (cell) => cell.today) ?? 0;
  // Planners count stops in minutes, even short ones.
  return readableUnit(typical, timeUnit(line), isOfFailures(field) ? 60 : undefined);
}

/** @param {Workspace} open @param {Api["Details"]} [details] */
function table({ line, work: { trial } }, details) {
  const [cells, fields] = [cellsOf(line), fieldsOf(line)];
  // A short line's diagram has these numbers.
  const shares = isLong(line) ? sharesOf(line) : [];
  const units = new Map(fields.map((field) => [field, unitOf(line, field)]));
  /** @param {Cell} [cell] */
  const now = (cell) =>
    cell && cell.id in trial.edits ? trial.edits[cell.id] : (cell?.today ?? null);

  /** @param {Cell} [cell] */
  const input = (cell) => {
    if (!cell) return nothing;
    const { size } = units.get(cell.field) ?? { size: 1 };
    const [value, isChanged] = [now(cell), cell.id in trial.edits];
    const mayBeEmpty = cell.field.kind === "money" || (isOfFailures(cell.field) && !cell.list);
    /** As in a file, a station with an MTBF of 0 never fails. @param {number | null} given */
    const enter = (given) =>
      setCell(
        cell,
        given === 0 && mayBeEmpty && isOfFailures(cell.field) ? null : given && given * size,
      );
    return numberField(cell.label, value && value / size, enter, {
      isChanged,
      isWhole: cell.field.kind === "count",
      isRequired: !mayBeEmpty,
      hint: isChanged
        ? `Today: ${cell.today === null ? "empty" : number(cell.today / size)}`
        : undefined,
    });
  };
  /** @param {Owner} owner */
  const cellsIn = (owner) => fields.map(({ key }) => cells.get(cellId(key, owner)));
  /** A machine, a failure mode or a route. Its title takes the empty columns too. @type {(title: string, owner: Owner) => unknown} */
  const subRow = (title, owner) => {
    const own = cellsIn(owner);
    const first = own.findIndex(Boolean);
    if (first < 0) return nothing;
    return html`<tr class="part"><th scope="row" colspan=${first + 1}>${title}</th>
      ${own.slice(first).map((cell) => html`<td>${input(cell)}</td>`)} ${shares.map(() => html`<td></td>`)}</tr>`;
  };
  const listedRoutes = routesOf(line).filter(({ listed }) => listed !== undefined);

  /** @param {number} station */
  const rows = (station) => {
    const own = details?.stations[station];
    const { machineList, failures } = line.stations[station];
    const [up, repair] = ["uptime", "repair"].map(
      (key) => now(cells.get(cellId(key, { station }))) === null,
    );
    return html`<tr>
        <th scope="row">${nameOf(line, station)}
          ${up === repair ? nothing : html`<small class="fault">give an ${up ? "MTBF" : "MTTR"} too, or it never fails</small>`}</th>
        ${cellsIn({ station }).map((cell) => html`<td>${input(cell)}</td>`)}
        ${shares.map((share) => html`<td class="share">${own ? percent(own[share]) : ""}</td>`)}
      </tr>
      ${machineList.map(({ name }, item) => subRow(name, { station, list: "machineList", item }))}
      ${failures.map(({ name }, item) => {
        const down = own?.failures.find((each) => each.name === name)?.down;
        const title = down === undefined ? name : `${name}: ${percent(down)} down`;
        return subRow(title, { station, list: "failures", item });
      })}
      ${listedRoutes
        .filter(({ source }) => source === station)
        .map(({ to, listed }) => subRow(`to ${to}`, { station, list: "routes", item: listed }))}`;
  };

  const shared = [...cells.values()].filter((cell) => cell.station === undefined);
  return html`<div class="trial">
    <p class="note">Type over a number to try it. MTBF is the mean time between failures, and MTTR
      the mean time to repair. A station with neither never fails.
      ${fields.some(({ key }) => key === "share") ? "If you change a share, the route that shows none takes the rest." : nothing}</p>
    <div class="settings">${shared.map((cell) => html`<label>${cell.label} ${input(cell)}</label>`)}</div>
    ${scrolling(
      "Table of stations",
      html`<table>
      <thead><tr><th>Station</th>
        ${fields.map((field) => html`<th>${field.title} <span class="note">${units.get(field)?.unit}</span></th>`)}
        ${shares.map((share) => html`<th class="share">${shortName(share)}</th>`)}</tr></thead>
      <tbody>${line.stations.map((_, index) => rows(index))}</tbody>
    </table>`,
    )}
  </div>`;
}
