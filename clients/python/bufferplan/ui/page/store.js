// The page's whole state. Models change it, and views are drawn from it.
/** @import { Workspace, State } from "./types.js" */

/** @type {State} */
const current = {
  needsToken: false,
  isStarting: true,
  isDropping: false,
  showsStart: false,
  examples: [],
  recent: [],
  stage: "none",
  scenarioFigures: new Map(),
  sessions: [],
  hasMoreSessions: false,
  sections: {},
};
/** @type {(() => void)[]} */
const listeners = [];

/** @type {Readonly<State>} */
export const state = current;

/** @param {Partial<State>} changes */
export function update(changes) {
  Object.assign(current, changes);
  for (const listener of listeners) listener();
}

/**
 * Call `react` whenever one of the values that `select` gives has changed.
 * @param {() => unknown[]} select @param {() => void} react
 */
export function watch(select, react) {
  let seen = select();
  listeners.push(() => {
    const now = select();
    if (now.some((value, index) => value !== seen[index])) {
      seen = now;
      react();
    }
  });
}

/** Undefined until a line is open. @returns {Workspace | undefined} */
export function currentWorkspace() {
  const { source, work } = state;
  return source?.line && work ? { source, line: source.line, work } : undefined;
}

/** @param {unknown} error */
export const causeOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * Run an action. The page shows `busy` meanwhile, and the error if it fails.
 * @param {string | undefined} busy @param {() => Promise<unknown>} action
 */
export async function attempt(busy, action) {
  if (busy) update({ busy, notice: undefined });
  try {
    await action();
  } catch (error) {
    update({ notice: { text: causeOf(error), isError: true } });
  } finally {
    if (busy && state.busy === busy) update({ busy: undefined });
  }
}
