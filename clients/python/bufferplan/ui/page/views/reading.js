// How the file was read, and the controls to correct that.
/** @import { Api, Reading, Source } from "../types.js" */
import { counted } from "../format.js";
import { html, live, noChange, nothing } from "../libraries.js";
import { choose } from "../model/opening.js";
import { state, update } from "../store.js";
import { doubts } from "./doubts.js";
import { button, fieldOf, folding, messages, scrolling } from "./parts.js";
import { fileChooser } from "./start.js";
import { focusNext } from "./window.js";

const IGNORE = "ignore";
const SHOWN = 6;
const ENCODINGS = [
  "utf-8",
  "utf-16",
  "windows-1252",
  "windows-1250",
  "windows-1251",
  "windows-1254",
  "shift_jis",
  "gb18030",
  "big5",
  "euc-kr",
];

/** The reader names the command line's flags. Here the same choices are made below. @param {string} text */
function forThePage(text) {
  return text
    .replace(
      /(map it with|give) --column "HEADER=NAME \[UNIT\]"/gi,
      "choose its meaning and unit below",
    )
    .replace(/(map it with|give) --column "HEADER=ignore"/gi, "set it to “not read” below")
    .replace(/(map it with|give) --column "HEADER=(\w+)"/gi, "choose $2 for it below")
    .replace(/give --column "[^"]*=NAME"/g, "choose its meaning below")
    .replace(/give --column "([^"]*)=ignore"/g, "set “$1” to “not read” below")
    .replace(
      /give --column "([^"]*)=([^"=]*)"(?: or "[^"]*=([^"=]*)")?/g,
      (_, header, ...names) =>
        `read “${header}” as ${names.slice(0, 2).filter(Boolean).join(" or ")} below`,
    )
    .replace(/Name one in the header, as in .*, or in each cell/, "Choose one below")
    .replace(/ with --sheet/g, " below")
    .replace(/give --sheet (.*)\.$/, "choose the sheet $1 below.")
    .replace(/use --decimal/g, "choose the decimal mark below")
    .replace(/(use|with) --encoding/g, "choose the encoding below")
    .replace(/(^|\. )(choose)/g, "$1Choose");
}

/** @param {string[]} texts @param {"warning" | "error"} kind */
function firstOf(texts, kind) {
  const rest = texts.slice(SHOWN).map(forThePage);
  return html`${messages(texts.slice(0, SHOWN).map(forThePage), kind)}
    ${rest.length ? folding(`more-${kind}s`, `${rest.length} more`, false, () => messages(rest, kind)) : nothing}`;
}

/** Without those that only repeat a doubt. @param {Reading} reading */
function warningsOf({ warnings, doubtWarnings }) {
  const repeated = new Set(Object.values(doubtWarnings));
  return warnings.filter((text) => !repeated.has(text));
}

/** The screen for a file that gives no line yet. @param {Source} source */
export function unreadable(source) {
  const { reading } = source;
  if (!reading) return nothing;
  const canChoose = reading.doubts.length || reading.columns.length || reading.sheets.length > 1;
  return html`<main class="narrow">
    <h2>${canChoose ? "This file needs your help" : "This file cannot be read"}</h2>
    <div role="alert">${firstOf(reading.problems, "error")}</div>
    ${doubts(source)} ${firstOf(warningsOf(reading), "warning")} ${choices(source, reading)}
    ${fileChooser("Drop a corrected file here")}
  </main>`;
}

/** One line above the diagram. @param {Source} source */
export function readingSummary({ reading, line }) {
  if (!reading || !line) return nothing;
  const show = () => {
    focusNext("reading");
    update({ sections: { ...state.sections, reading: true } });
  };
  const warnings = warningsOf(reading).length;
  const from = reading.sheets.length > 1 ? ` from the sheet ${reading.sheet}` : "";
  return html`<p class=${warnings ? "warning" : "note"}>
    Read ${counted(line.stations.length, "station")}${from}${warnings ? `, with ${counted(warnings, "warning")}` : ""}.
    ${button("See how it was read", show, { kind: "link" })}
  </p>`;
}

/** @param {Source} source */
export function reading(source) {
  const { reading } = source;
  if (!reading) return nothing;
  return folding(
    "reading",
    html`<h2>How the file was read</h2>`,
    false,
    () =>
      html`${firstOf(warningsOf(reading), "warning")}
      ${reading.remarks.map((text) => html`<p class="note">${text}</p>`)} ${choices(source, reading)}`,
  );
}

/** @param {Source} source @param {Reading} reading */
function choices(source, reading) {
  const { sheet, decimal, encoding } = source.choices;
  /** @type {(key: string, first: string, values: string[][], value: string) => unknown} */
  const setting = (key, first, values, value) =>
    select([["", first], ...values], value, (chosen) =>
      choose(key === "sheet" ? { sheet: chosen, columns: {} } : { [key]: chosen }),
    );
  const sheets = reading.sheets.map((name) => [name, name]);
  const marks = [
    [".", "point, as in 1.5"],
    [",", "comma, as in 1,5"],
  ];
  const isText = !reading.sheets.length && reading.columns.length;
  return html`<div class="settings">
      ${sheets.length > 1 ? html`<label>Sheet ${setting("sheet", reading.sheet && !sheet ? `${reading.sheet} (found)` : "not chosen", sheets, sheet)}</label>` : nothing}
      ${reading.columns.length || decimal ? html`<label>Decimal mark ${setting("decimal", "detected", marks, decimal)}</label>` : nothing}
      ${
        isText || encoding
          ? html`<label>Encoding ${setting(
              "encoding",
              "detected",
              ENCODINGS.map((name) => [name, name]),
              encoding,
            )}</label>`
          : nothing
      }
      ${Object.keys(source.choices.columns).length ? button("Forget my choices of columns", () => choose({ columns: {} }), { kind: "link" }) : nothing}
    </div>
    ${
      reading.columns.length
        ? scrolling(
            "Columns",
            html`<table class="columns">
            <thead><tr><th>Your column</th><th>It starts with</th><th>Read as</th><th>Unit</th></tr></thead>
            <tbody>${reading.columns.map((each) => column(each, source, reading))}</tbody>
          </table>`,
          )
        : nothing
    }`;
}

/** @param {Api["FileColumn"]} column @param {Source} source @param {Reading} reading */
function column({ header, readAs, unit, cells }, source, { knownColumns }) {
  const known = knownColumns.find(({ name }) => name === readAs);
  const names = new Set([...knownColumns.map(({ name }) => name), readAs || IGNORE]);
  names.delete(IGNORE);
  const meanings = [[IGNORE, "not read"], ...[...names].map((name) => [name, name])];
  const units = [...new Set([unit, ...(known?.units ?? [])])].map((each) => [each, each || "none"]);
  const wanted = source.choices.columns[header]?.match(/\[(.*)\]/)?.[1];
  const isOverruled = wanted && wanted !== unit;
  /** @param {string} meaning */
  const readIt = (meaning) => choose({ columns: { ...source.choices.columns, [header]: meaning } });
  /** @param {string} chosen */
  const inUnit = (chosen) => readIt(chosen ? `${readAs} [${chosen}]` : readAs);
  return html`<tr>
    <th scope="row">${header}</th>
    <td class="note">${cells.join(" · ")}</td>
    <td title=${known?.description ?? nothing}>${select(meanings, readAs || IGNORE, readIt, `Read ${header} as`)}</td>
    <td>${known?.units.length ? select(units, unit, inUnit, `Unit of ${header}`) : unit}
      ${isOverruled ? html`<small>Its cells give their own unit.</small>` : nothing}</td>
  </tr>`;
}

/**
 * @param {string[][]} options Each a value and its words. @param {string} chosen
 * @param {(value: string) => unknown} pick @param {string} [label]
 */
function select(options, chosen, pick, label) {
  return html`<select aria-label=${label ?? nothing} @change=${(/** @type {Event} */ event) => pick(fieldOf(event).value)}>
    ${options.map(([value, words]) => html`<option value=${value} .selected=${state.busy ? noChange : live(value === chosen)}>${words}</option>`)}
  </select>`;
}
