// What the file leaves open, with a button for each choice, and the answers given so far.
/** @import { Doubt, Source } from "../types.js" */
import { counted } from "../format.js";
import { html, nothing } from "../libraries.js";
import { answerDoubt, doubtsOf, takeBack } from "../model/opening.js";
import { state } from "../store.js";
import { button, folding } from "./parts.js";
import { focusNext } from "./window.js";

const SHOWN = 8;
const LIKELY_CHOICES = 4;

/** @param {Doubt | undefined} doubt @param {string} choice */
const meaningOf = (doubt, choice) =>
  doubt && Object.hasOwn(doubt.meanings, choice) ? doubt.meanings[choice] : choice;

/** @param {string} text */
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** The button that was pressed goes away, so the focus moves here. @param {() => unknown} action */
const thenFocus = (action) => async () => {
  await action();
  focusNext("doubts");
};

/** @param {Source} source */
export function doubts(source) {
  const open = doubtsOf(source);
  const answers = Object.entries(source.choices.savedAnswers);
  if (!open.length && !answers.length) return nothing;
  /** @param {Doubt[]} some */
  const list = (some) => some.map((doubt) => question(doubt, source));
  const rest = open.slice(SHOWN);
  const effect = source.line ? "which may change the figures below" : "which may be the cause";
  return html`<section class="doubts" id="doubts" tabindex="-1" aria-label="Doubts">
    ${
      open.length
        ? html`<div class="open">
          <h2>${counted(open.length, "open doubt")}, ${effect}</h2>
          ${list(open.slice(0, SHOWN))}
          ${rest.length ? folding("more-doubts", `${rest.length} more`, false, () => list(rest)) : nothing}
          ${source.file ? nothing : html`<p class="note">To answer, open the line's file.</p>`}
        </div>`
        : nothing
    }
    ${
      answers.length
        ? folding(
            "answers",
            `${counted(answers.length, "doubt")} answered`,
            answers.length <= 2,
            () => answers.map(([id, choice]) => answer(id, choice, source)),
          )
        : nothing
    }
  </section>`;
}

/** @param {Doubt} doubt @param {Source} source */
function question(doubt, source) {
  /** @param {string} choice */
  const offer = (choice) => {
    const name = choice === doubt.taken && source.line ? `${choice}, as now` : choice; // as the effect names it
    const label = html`${capitalised(meaningOf(doubt, choice))} <small>(${name})</small>`;
    const action = thenFocus(() => answerDoubt(doubt, choice));
    return button(label, action, { isDisabled: Boolean(state.busy) });
  };
  /** @param {string[]} some */
  const offers = (some) => html`<div class="tools">${some.map(offer)}</div>`;
  const choices = source.file ? [doubt.taken, ...doubt.choices] : [];
  const rarer = choices.slice(LIKELY_CHOICES);
  return html`<div class="doubt" role="group" aria-label=${doubt.question}>
    <p><b>${doubt.question}</b> <span class="note">${doubt.place}</span></p>
    <p>${source.line ? "For now" : "Best reading"}: ${meaningOf(doubt, doubt.taken)}. ${doubt.effect}</p>
    ${offers(choices.slice(0, LIKELY_CHOICES))}
    ${rarer.length ? folding(`choices-${doubt.id}`, "More choices", false, () => offers(rarer)) : nothing}
  </div>`;
}

/** @param {string} id @param {string} choice @param {Source} source */
function answer(id, choice, source) {
  const asked = source.answered?.[id];
  const action = thenFocus(() => takeBack(id));
  return html`<p class="note">${asked?.question ?? `${id}:`} <b>${asked ? capitalised(meaningOf(asked, choice)) : choice}.</b>
    ${button("Take back", action, { kind: "link", isDisabled: Boolean(state.busy) })}</p>`;
}
