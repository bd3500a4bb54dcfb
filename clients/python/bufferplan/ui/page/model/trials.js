// Changes to the trial, undo and redo, and scenarios.
/** @import { Scenario, Trial, Work } from "../types.js" */
/** @import { Cell } from "./cells.js" */
import { currentWorkspace, state, update } from "../store.js";
import { same } from "./identity.js";
import { MAX_SLOTS } from "./lines.js";
import { routesOf, todayOf } from "./routes.js";

const MAX_UNDO_STEPS = 200;
/** The table shows five digits. A number that matches today's that closely is no edit. */
const SHOWN_DIGITS = 5e-5;

/** @param {(work: Work) => Partial<Work>} changes */
export function changeWork(changes) {
  if (state.work) update({ work: { ...state.work, ...changes(state.work) } });
}

/** One step that can be undone. A drag is one step, which ends here. @param {Trial} trial */
export function setTrial(trial) {
  const { work } = state;
  if (!work) return;
  const before = state.beforeDrag ?? work.trial;
  const step = same(before, trial)
    ? {}
    : { past: [...work.past, before].slice(-MAX_UNDO_STEPS), future: [], awaited: false };
  const now = same(work.trial, trial) ? work.trial : trial;
  update({ beforeDrag: undefined, work: { ...work, ...step, trial: now } });
}

/** @param {Trial} trial */
export function dragTo(trial) {
  const { work, beforeDrag } = state;
  if (work) update({ beforeDrag: beforeDrag ?? work.trial, work: { ...work, trial } });
}

/** A browser reports no change for a drag that ends where it began. */
export function endDrag() {
  if (state.beforeDrag && state.work) setTrial(state.work.trial);
}

/** @param {number} index @param {number} wanted @param {boolean} isDragging */
export function setSlots(index, wanted, isDragging) {
  const open = currentWorkspace();
  if (!open) return;
  const { work, line } = open;
  const size = Math.min(Math.max(Math.round(wanted), routesOf(line)[index].fewestSlots), MAX_SLOTS);
  const isNew = Number.isFinite(size) && size !== work.trial.slots[index];
  const trial = isNew ? { ...work.trial, slots: work.trial.slots.with(index, size) } : work.trial;
  (isDragging ? dragTo : setTrial)(trial);
}

/** @param {Cell} cell @param {number | null} value */
export function setCell(cell, value) {
  if (!state.work) return;
  const { [cell.id]: _, ...others } = state.work.trial.edits;
  const isTodays =
    value === cell.today || Math.abs((value ?? 0) / (cell.today ?? 0) - 1) < SHOWN_DIGITS;
  setTrial({ ...state.work.trial, edits: isTodays ? others : { ...others, [cell.id]: value } });
}

export function backToToday() {
  if (state.source?.line) setTrial(todayOf(state.source.line));
}

export function undo() {
  changeWork(({ past, trial, future }) =>
    past.length ? { past: past.slice(0, -1), trial: past.at(-1), future: [trial, ...future] } : {},
  );
}

export function redo() {
  changeWork(({ past, trial, future }) =>
    future.length ? { past: [...past, trial], trial: future[0], future: future.slice(1) } : {},
  );
}

export function keepScenario() {
  changeWork(({ scenarios, trial }) => {
    let count = scenarios.length + 1;
    while (scenarios.some(({ name }) => name === `Scenario ${count}`)) count++;
    return { scenarios: [...scenarios, { name: `Scenario ${count}`, trial }] };
  });
}

/** @param {Scenario} scenario @param {string} name */
export function renameScenario(scenario, name) {
  const renamed = { ...scenario, name: name.trim() || scenario.name };
  changeWork(({ scenarios }) => ({
    scenarios: scenarios.map((s) => (s === scenario ? renamed : s)),
  }));
}

/** @param {Scenario} scenario */
export function removeScenario(scenario) {
  changeWork(({ scenarios }) => ({ scenarios: scenarios.filter((each) => each !== scenario) }));
}
