// One buffer: a slider drawn as a bar, today's size beside it, and a number field below.
/** @import { Api } from "../types.js" */
/** @import { Route } from "../model/routes.js" */
import { counted, number, percent } from "../format.js";
import { html, live, nothing } from "../libraries.js";
import { MAX_SLOTS } from "../model/lines.js";
import { endDrag, setSlots } from "../model/trials.js";
import { numberField } from "./number_field.js";
import { fieldOf } from "./parts.js";
import { routeNotes } from "./routes.js";

/**
 * @param {Api["Shape"]} shape @param {Route} route
 * @param {{slots: number, today: number, scale: number}} sizes
 * @param {Api["BufferDetails"]} [use] @param {Api["Estimate"]} [flow]
 */
export function buffer(shape, route, { slots, today, scale }, use, flow) {
  const { index, area } = shape;
  const { place, slotStep = 1, minBuffer = 0, maxBuffer = MAX_SLOTS } = route;
  const level = Math.min(use?.meanLevel ?? 0, slots);
  const shown = level < 100 ? level.toFixed(1) : number(Math.round(level));
  const described =
    use && slots
      ? `${counted(slots, "slot")}, holding ${shown} on average; full ${percent(use.full)} and empty ${percent(use.empty)} of the time`
      : counted(slots, "slot");
  const fault =
    slots > maxBuffer
      ? `max ${number(maxBuffer)}`
      : slots < minBuffer
        ? `min ${number(minBuffer)}`
        : slots % slotStep
          ? `step ${slotStep}`
          : "";
  const heights = `--slots: ${slots / scale}; --today: ${today / scale}; --level: ${level / scale}`;

  /** @type {(isUnderWay: boolean) => (event: Event) => void} */
  const change = (isUnderWay) => (event) =>
    setSlots(index, fieldOf(event).valueAsNumber, isUnderWay);
  return html`<div class="buffer" .style=${`grid-area: ${area}; ${heights}`}>
    <div class="bars" title=${`${described}. Today: ${number(today)}.`}>
      <i class="old"></i><i class="new"></i><i class="level"></i>
      <input type="range" min="0" max=${scale} step=${slotStep} .value=${live(String(slots))}
        aria-label=${`Buffer ${place}`} aria-valuetext=${described} aria-orientation="vertical"
        @input=${change(true)} @change=${change(false)} @pointerup=${endDrag} @blur=${endDrag}>
    </div>
    ${numberField(`Slots ${place}`, slots, (size) => setSlots(index, size ?? slots, false), {
      isChanged: slots !== today,
      isWhole: true,
      isRequired: true,
    })}
    <small class=${fault ? "fault" : nothing}>${fault || (use && slots ? `avg ${shown}` : "")}</small>
    ${routeNotes(shape, flow)}
  </div>`;
}
