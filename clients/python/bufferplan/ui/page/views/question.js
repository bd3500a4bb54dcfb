// The form that asks the optimizer a question.
/** @import { Bench } from "../types.js" */
/** @import { Input } from "../model/questions.js" */
import { html, keyed, nothing } from "../libraries.js";
import { chosenOf, questionsFor, textOf } from "../model/questions.js";
import { ask } from "../model/sessions.js";
import { changeWork } from "../model/trials.js";
import { bench, state, update } from "../store.js";
import { fieldOf, folding } from "./parts.js";

/** @type {(name: string) => (event: Event) => void} */
const note = (name) => (event) => {
  changeWork(({ form }) => ({ form: { ...form, [name]: fieldOf(event).value } }));
  update({ questionRefusal: undefined });
};

/** @param {Bench} open */
export function question(open) {
  const questions = questionsFor(open);
  const chosen = chosenOf(questions, open);
  const obstacle =
    open.work.trial.slots.length || chosen.key === "improve"
      ? chosen.obstacle
      : "A line of one station has no buffers.";
  const hasLimits = chosen.limits.some((limit) => textOf(limit, open));
  /** @param {SubmitEvent} event */
  const submit = (event) => {
    event.preventDefault();
    const now = bench();
    if (now && !obstacle) ask(now);
  };
  /** @param {Input} input */
  const field = (input) =>
    keyed(
      input.name,
      html`<label class="field"><span>${input.label}</span>
      <input type="number" min="0" step=${input.isWhole ? 1 : "any"} ?required=${input.isRequired}
        value=${textOf(input, open)} @input=${note(input.name)}>
      <span class="note">${input.unit}</span></label>`,
    );

  return html`<form class="question" aria-labelledby="ask" @submit=${submit}>
    <h2 id="ask" tabindex="-1">Ask</h2>
    <select aria-label="Question" @change=${note("question")}>
      ${questions.map(({ key, label }) => html`<option value=${key} ?selected=${key === chosen.key}>${label}</option>`)}
    </select>
    ${obstacle ? html`<p class="warning">${obstacle}</p>` : chosen.inputs.map(field)}
    ${chosen.limits.length && !obstacle ? folding("limits", `Limits on stock and lead time${hasLimits ? " (set)" : ""}`, hasLimits, () => chosen.limits.map(field)) : nothing}
    ${Object.keys(open.work.trial.edits).length ? html`<p class="note">It is asked with your changes to the stations.</p>` : nothing}
    <button class="primary" aria-disabled=${obstacle ? "true" : nothing}>Search</button>
    ${state.questionRefusal ? html`<p class="error" role="alert">${state.questionRefusal}</p>` : nothing}
  </form>`;
}
