// The line: its stations with their shares of time, and between them the buffers, to be dragged.
/** @import { Api, Workspace, Line, Station } from "../types.js" */
/** @import { Place } from "../model/layout.js" */
/** @import { Activity } from "./shares.js" */
import { number, percent } from "../format.js";
import { guard, html, max, nothing } from "../libraries.js";
import { triedLine } from "../model/cells.js";
import { same } from "../model/identity.js";
import { layOut } from "../model/layout.js";
import { hasBuffers, isConveyor, nameOf, todayOf } from "../model/lines.js";
import { backToToday, keepScenario, redo, undo } from "../model/trials.js";
import { state } from "../store.js";
import { buffer } from "./buffer.js";
import { isPrecise } from "./figures.js";
import { button, messages } from "./parts.js";
import { bar, key, keys, sharesOf } from "./shares.js";

/** Beyond so many stations, each is drawn small. The table has the numbers. */
export const LONG_LINE = 20;
const STAGE_PIXELS = { short: 132, long: 88 };

/** @param {Workspace} open */
export function diagram(open) {
  const line = triedLine(open);
  const { trial } = open.work;
  const today = todayOf(open.line).slots;
  const size = line.stations.length > LONG_LINE ? "long" : "short";
  const widest = Math.max(Math.floor(state.diagramWidth / STAGE_PIXELS[size]), 2);
  const { columns, isTree, bands } = layOut(open.line, widest);
  const details = state.figures?.details;
  const shares = sharesOf(line);
  const scale = scaleFor(today, (state.beforeDrag ?? trial).slots);
  const changed = new Set(Object.keys(trial.edits).map((id) => id.split("/")[0]));

  /** @param {Place} place */
  const stage = ({ station: index, column, lane, joins, continuesAt }) => {
    const marks = {
      isBottleneck: index === state.bottleneck,
      isChanged: changed.has(String(index)),
    };
    const onward = isTree && continuesAt !== undefined ? nameOf(line, continuesAt) : "";
    const sizes = { slots: trial.slots[index], today: today[index], scale };
    // A drag redraws only its own buffer. Otherwise all are redrawn, to reset a rejected entry.
    const settled = state.beforeDrag ? undefined : open.work;
    return html`<div class="stage ${continuesAt === undefined ? "" : "leaves"}" .style=${`grid-area: ${lane} / ${column}`}>
        ${guard([line, details, marks.isBottleneck, index, onward], () =>
          card(line, index, shares, details?.stations[index], { ...marks, onward }),
        )}
        ${
          index < today.length
            ? guard([line, details, index, sizes.slots, scale, settled], () =>
                buffer(line, index, sizes, details?.buffers[index]),
              )
            : nothing
        }
      </div>
      ${joins < lane ? html`<div class="join" .style=${`grid-area: ${joins + 1} / ${column} / ${lane + 1}`}></div>` : nothing}`;
  };

  return html`<section class="trial" aria-labelledby="line-title">
    <div class="heading"><h2 id="line-title" tabindex="-1">The line</h2>${tools(open)}</div>
    <p>${bottleneck(line)} ${today.length ? "Drag a buffer up or down to try another size." : nothing}</p>
    ${isPrecise() ? messages(state.figures?.warnings ?? [], "warning") : nothing}
    <p class="note keys">${keys(shares)}</p>
    <p class="note keys">
      ${key("new", "Buffer slots")} ${key("level", "Parts in them, on average")}
      ${hasBuffers(open.line) ? key("old", "Slots today") : html`<span>The file gives no buffers.</span>`}
      ${line.stations.some(isConveyor) ? key("dots", "A conveyor") : nothing}
    </p>
    <div class="diagram ${size}">
      ${bands.map((band) => html`<div class="band" .style=${`--columns: ${columns}`}>${band.map(stage)}</div>`)}
    </div>
  </section>`;
}

/** The slots at the top of every slider. It stays put during a drag. @param {number[]} today @param {number[]} slots */
function scaleFor(today, slots) {
  const wanted = Math.max(2 * (max(today) ?? 0), (max(slots) ?? 0) + 1, 10);
  const power = 10 ** Math.floor(Math.log10(wanted));
  return Math.round(
    power * ([1, 1.2, 1.6, 2, 3, 4, 5, 6, 8].find((step) => step * power >= wanted) ?? 10),
  );
}

/** @param {Workspace} open */
function tools({ line, work: { trial, past, future, scenarios } }) {
  const isToday = same(trial, todayOf(line));
  const isKept = scenarios.some((scenario) => same(scenario.trial, trial));
  return html`<div class="tools">
    ${button("Undo", undo, { isDisabled: !past.length, hint: "Ctrl+Z" })}
    ${button("Redo", redo, { isDisabled: !future.length, hint: "Ctrl+Shift+Z" })}
    ${button(hasBuffers(line) ? "Back to today" : "Start again", backToToday, { isDisabled: isToday })}
    ${button("Keep as a scenario", keepScenario, { isDisabled: isToday || isKept })}
  </div>`;
}

/** @param {Line} line */
function bottleneck(line) {
  const index = state.bottleneck;
  if (index === undefined) return nothing;
  if (index < 0) return "No single station holds the line up.";
  const show = () => document.querySelector(".limiting")?.scrollIntoView({ block: "center" });
  const name = html`<b>${nameOf(line, index)}</b>`;
  const isLong = line.stations.length > LONG_LINE;
  return html`The bottleneck is ${isLong ? button(name, show, { kind: "link" }) : name}: speeding it up helps most.`;
}

/**
 * @param {Line} line @param {number} index @param {Activity[]} shares
 * @param {Api["StationDetails"] | undefined} details
 * @param {{isBottleneck: boolean, isChanged: boolean, onward: string}} marks
 */
function card(line, index, shares, details, { isBottleneck, isChanged, onward }) {
  const name = nameOf(line, index);
  const isLong = line.stations.length > LONG_LINE;
  const notes = [
    ...(isLong ? [] : captions(line.stations[index])),
    onward && `to ${onward}`,
    isChanged && "changed",
  ];
  const listed = isLong ? [] : shares;
  return html`<div class="station ${isBottleneck ? "limiting" : ""}" role="group" aria-label=${name}>
    ${isBottleneck ? html`<span class="flag">Bottleneck</span>` : nothing}
    <span class="name" title=${name}>${name}</span>
    <small>${notes.filter(Boolean).join(", ")}</small>
    ${bar(shares, details)}
    <span class="numbers" aria-hidden="true">
      ${listed.map((share) => html`<span>${share}</span><span>${details ? percent(details[share]) : ""}</span>`)}
    </span>
  </div>`;
}

/** What a station does, if not one part at a time on one machine. @param {Station} station */
function captions({
  machines = 1,
  batch,
  partsIn = batch ?? 1,
  partsOut = batch ?? 1,
  quantity = 1,
}) {
  return [
    machines > 1 && `${number(machines)} machines`,
    partsIn === partsOut
      ? partsIn > 1 && `batches of ${number(partsIn)}`
      : `${number(partsIn)} in, ${number(partsOut)} out`,
    quantity > 1 && `${number(quantity)} for each part`,
  ];
}
