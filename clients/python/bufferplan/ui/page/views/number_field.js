// A field for a number of the trial. Figures arrive while a planner types, and must not undo that.
import { html, live, noChange, nothing } from "../libraries.js";
import { update } from "../store.js";
import { fieldOf } from "./parts.js";

/** The label of the field that has text which has not been entered yet. @type {string | undefined} */
let typedIn;

/**
 * @param {string} label @param {number | null} value @param {(value: number | null) => void} enter
 * @param {{isChanged: boolean, isWhole?: boolean, isRequired?: boolean, hint?: string}} options
 */
export function numberField(label, value, enter, { isChanged, isWhole, isRequired, hint }) {
  const text = value === null ? "" : String(Number(value.toPrecision(isWhole ? 12 : 5)));
  /** @param {Event} event */
  const entered = (event) => {
    const field = fieldOf(event);
    typedIn = undefined;
    if (field.checkValidity()) return enter(field.value ? field.valueAsNumber : null);
    field.value = text;
    const kind = isWhole ? "a whole number" : "a number";
    update({
      notice: { text: `${label}: must be ${kind} from 0 to 1,000,000,000.`, isError: true },
    });
  };
  return html`<input type="number" min="0" max="1000000000" step=${isWhole ? 1 : "any"} ?required=${isRequired}
    class=${isChanged ? "changed" : nothing} aria-label=${label} title=${hint ?? nothing}
    .value=${typedIn === label ? noChange : live(text)}
    @input=${() => {
      typedIn = label;
    }} @change=${entered} @blur=${() => {
      typedIn = undefined;
    }}>`;
}
