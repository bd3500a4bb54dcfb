// The line: its stations with their shares of time, and between them the buffers, to be dragged.
/** @import { Api, Workspace, Line } from "../types.js" */
/** @import { Activity } from "./shares.js" */
import { percent } from "../format.js";
import { guard, html, max, nothing } from "../libraries.js";
import { triedLine } from "../model/cells.js";
import { isLong } from "../model/drawing.js";
import { same } from "../model/identity.js";
import { nameOf, rateUnit } from "../model/lines.js";
import { hasBuffers, routesOf, todayOf } from "../model/routes.js";
import { backToToday, keepScenario, redo, undo } from "../model/trials.js";
import { state } from "../store.js";
import { buffer } from "./buffer.js";
import { isPrecise } from "./figures.js";
import { button, messages } from "./parts.js";
import { end, mark, stroke } from "./routes.js";
import { bar, key, keys, sharesOf, shortName } from "./shares.js";

/** @param {Workspace} open */
export function diagram(open) {
  const line = triedLine(open);
  const drawing = state.drawing?.line === open.line ? state.drawing : undefined;
  const kinds = new Set(drawing?.bands.flatMap(({ shapes }) => shapes.map(({ kind }) => kind)));
  const isNetwork = drawing && !drawing.isSeries;
  const routes = routesOf(line);
  return html`<section class="trial" aria-labelledby="line-title">
    <div class="heading"><h2 id="line-title" tabindex="-1">The line</h2>${tools(open)}</div>
    <p>${bottleneck(line)} ${open.work.trial.slots.length ? "Drag a buffer up or down to try another size." : nothing}</p>
    ${line.crews.length ? crews(state.figures?.details) : nothing}
    ${isPrecise() ? messages(state.figures?.warnings ?? [], "warning") : nothing}
    <p class="note keys">${keys(sharesOf(line))}</p>
    <p class="note keys">
      ${key("new", "Buffer slots")} ${key("level", "Parts in them, on average")}
      ${hasBuffers(open.line) ? key("old", "Slots today") : html`<span>The file gives no buffers.</span>`}
      ${isNetwork ? key("stroke", `Flow in ${rateUnit(line)}`) : nothing}
      ${routes.some(({ isConveyor }) => isConveyor) ? key("stroke dots", "A conveyor") : nothing}
      ${routes.some(({ isReturn }) => isReturn) ? key("stroke back", "A return") : nothing}
      ${kinds.has("assembly") ? html`<span><i class="assembly" aria-hidden="true"></i> An assembly</span>` : nothing}
      ${kinds.has("leaves") ? html`<span><i class="leaves" aria-hidden="true">A</i> Goes on at the same letter</span>` : nothing}
    </p>
    <div class="diagram ${isLong(line) ? "long" : "short"} ${isNetwork ? "network" : "series"}"
      aria-busy=${!drawing} .style=${`--width: ${drawing?.width ?? 0}`}>
      ${drawing ? bands(open, drawing) : nothing}
    </div>
  </section>`;
}

/** @param {Workspace} open @param {Api["Drawing"]} drawing */
function bands(open, drawing) {
  const line = triedLine(open);
  const { trial } = open.work;
  const [routes, shares, today] = [routesOf(line), sharesOf(line), todayOf(open.line).slots];
  const details = state.figures?.details;
  const flows = drawing.isSeries ? [] : (details?.routes.map(({ flow }) => flow) ?? []);
  const mostFlow = max(flows, ({ mean }) => mean);
  const scale = scaleFor(today, (state.beforeDrag ?? trial).slots);
  const changed = new Set(Object.keys(trial.edits).map((id) => id.split("/")[0]));
  // A drag redraws only its own buffer. Otherwise all are redrawn, to reset a rejected entry.
  const settled = state.beforeDrag ? undefined : open.work;

  /** @param {Api["Shape"]} shape */
  const drawn = (shape) => {
    const { kind, index } = shape;
    if (kind === "station") {
      const marks = {
        isBottleneck: index === state.bottleneck,
        isChanged: changed.has(String(index)),
      };
      return guard([shape, line, details, marks.isBottleneck], () =>
        card(line, shape, shares, details?.stations[index], marks),
      );
    }
    if (kind === "buffer") {
      const sizes = { slots: trial.slots[index], today: today[index], scale };
      return guard([shape, line, details, sizes.slots, scale, settled], () =>
        buffer(shape, routes[index], sizes, details?.buffers[index], flows[index]),
      );
    }
    if (kind === "end") return end(shape, flows[index]);
    if (kind === "leaves") return mark(shape, `To ${routes[index].to}`);
    if (kind === "enters") return mark(shape, `From ${nameOf(line, routes[index].source)}`);
    return mark(shape);
  };
  /** @param {Api["Stroke"]} piece */
  const stroked = (piece) =>
    stroke(piece, routes[piece.route], mostFlow ? flows[piece.route].mean / mostFlow : undefined);

  return drawing.bands.map(
    ({ grid, shapes, strokes }) => html`<div class="band" .style=${`grid-template: ${grid}`}>
      ${guard([strokes, line, mostFlow], () => strokes.map(stroked))} ${shapes.map(drawn)}
    </div>`,
  );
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

/** @param {Api["Details"]} [details] */
function crews(details) {
  const loads = details?.crews.map(({ name, size, load }) => `${name} (${size}) ${percent(load)}`);
  return html`<p>Time that the crews are busy: ${loads?.join(", ") ?? "…"}</p>`;
}

/** @param {Line} line */
function bottleneck(line) {
  const index = state.bottleneck;
  if (index === undefined) return nothing;
  if (index < 0) return "No single station holds the line up.";
  const show = () => document.querySelector(".limiting")?.scrollIntoView({ block: "center" });
  const name = html`<b>${nameOf(line, index)}</b>`;
  return html`The bottleneck is ${isLong(line) ? button(name, show, { kind: "link" }) : name}: speeding it up helps most.`;
}

/**
 * @param {Line} line @param {Api["Shape"]} shape @param {Activity[]} shares
 * @param {Api["StationDetails"] | undefined} details
 * @param {{isBottleneck: boolean, isChanged: boolean}} marks
 */
function card(line, { index, area, caption }, shares, details, { isBottleneck, isChanged }) {
  const name = nameOf(line, index);
  const notes = [!isLong(line) && caption, isChanged && "changed"];
  const listed = isLong(line) ? [] : shares;
  return html`<div class="station ${isBottleneck ? "limiting" : ""}" role="group" aria-label=${name}
    .style=${`grid-area: ${area}`}>
    ${isBottleneck ? html`<span class="flag">Bottleneck</span>` : nothing}
    <span class="name" title=${caption ? `${name}: ${caption}` : name}>${name}</span>
    <small>${notes.filter(Boolean).join(", ")}</small>
    ${bar(shares, details)}
    <span class="numbers" aria-hidden="true">
      ${listed.map((share) => html`<span>${shortName(share)}</span><span>${details ? percent(details[share]) : ""}</span>`)}
    </span>
  </div>`;
}
