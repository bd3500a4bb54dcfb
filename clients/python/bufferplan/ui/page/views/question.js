// The form that asks the optimizer a question.
/** @import { Workspace } from "../types.js" */
/** @import { Input } from "../model/questions.js" */
import { html, keyed, nothing } from "../libraries.js";
import { chosenOf, questionsFor, textOf } from "../model/questions.js";
import { ask } from "../model/sessions.js";
import { changeWork } from "../model/trials.js";
import { currentWorkspace, state, update } from "../store.js";
import { fieldOf, folding } from "./parts.js";

/** @type {(name: string) => (event: Event) => void} */
const note = (name) => (event) => {
  changeWork(({ form }) => ({ form: { ...form, [name]: fieldOf(event).value } }));
  update({ questionError: undefined });
};

/** @param {Workspace} open */
export function question(open) {
  const questions = questionsFor(open);
  const chosen = chosenOf(questions, open);
  const whyUnavailable =
    open.work.trial.slots.length || chosen.key === "improve"
      ? chosen.whyUnavailable
      : "A line of one station has no buffers.";
  const hasLimits = chosen.limits.some((limit) => textOf(limit, open));
  /** @param {SubmitEvent} event */
  const submit = (event) => {
    event.preventDefault();
    const now = currentWorkspace();
    if (now && !whyUnavailable) ask(now);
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
    <h2 id="ask" tabindex="-1">Ask a question</h2>
    <select aria-label="Question" @change=${note("question")}>
      ${questions.map(({ key, label }) => html`<option value=${key} ?selected=${key === chosen.key}>${label}</option>`)}
    </select>
    ${whyUnavailable ? html`<p class="warning">${whyUnavailable}</p>` : chosen.inputs.map(field)}
    ${chosen.limits.length && !whyUnavailable ? folding("limits", `Limits on work in process and lead time${hasLimits ? " (set)" : ""}`, hasLimits, () => chosen.limits.map(field)) : nothing}
    ${Object.keys(open.work.trial.edits).length ? html`<p class="note">The search includes your changes to the stations.</p>` : nothing}
    <button class="primary" aria-disabled=${whyUnavailable ? "true" : nothing}>Search</button>
    ${state.questionError ? html`<p class="error" role="alert">${state.questionError}</p>` : nothing}
  </form>`;
}
