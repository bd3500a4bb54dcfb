// Keeps the figures in step with the trial and the scenarios, and cancels what is out of date.
/** @import { Comparison, Line, Trial } from "../types.js" */
import { pause } from "../server/calls.js";
import { causeOf, currentWorkspace, state, update, watch } from "../store.js";
import { bottleneckOf, comparePrecisely, compareQuickly } from "./comparing.js";
import { withNames } from "./lines.js";

/** The first figure gets this long before a change cancels it, or a fast drag would show none. */
const GRACE_MS = 150;

let trialRun = new AbortController();
let scenarioRun = new AbortController();
/** @type {Promise<unknown> | undefined} */
let grace;
let isWaiting = false;

export function keepEvaluating() {
  watch(
    () => [state.source?.line],
    () => {
      trialRun.abort();
      update({ figures: undefined, bottleneck: undefined, scenarioFigures: new Map() });
    },
  );
  watch(() => [state.source?.line, state.work?.trial], restart);
  watch(() => [state.source?.line, state.work?.scenarios], evaluateScenarios);
}

async function restart() {
  update({ stage: "none", trialError: undefined });
  if (isWaiting) return;
  if (grace) {
    isWaiting = true;
    await grace;
    isWaiting = false;
  }
  trialRun.abort();
  trialRun = new AbortController();
  const { signal } = trialRun;
  const open = currentWorkspace();
  if (!open) return;
  try {
    await evaluateTrial(open.line, open.work.trial, signal);
  } catch (error) {
    if (!signal.aborted && state.work?.trial === open.work.trial) {
      const none = state.stage === "none" ? { figures: undefined, bottleneck: undefined } : {};
      update({ trialError: withNames(causeOf(error), open.line), ...none });
    }
  }
}

/** @param {Line} line @param {Trial} trial @param {AbortSignal} signal */
async function evaluateTrial(line, trial, signal) {
  const isCurrent = () => state.work?.trial === trial;
  /** @type {(figures: Comparison, stage: typeof state.stage) => void} */
  const show = (figures, stage) => {
    signal.throwIfAborted();
    update({ figures: { ...state.figures, ...figures }, stage: isCurrent() ? stage : "none" });
  };

  const first = compareQuickly(line, trial, "throughput", signal);
  const own = Promise.race([first.catch(() => {}), pause(GRACE_MS)]).then(() => {
    if (grace === own) grace = undefined;
  });
  grace = own;
  show(await first, "throughput");
  if (!isCurrent()) return;
  show(await compareQuickly(line, trial, "details", signal), "details");
  const precise = await comparePrecisely(line, trial, signal);
  show(precise, "precise");

  const bottleneck = await bottleneckOf(line, trial, precise.run, signal);
  signal.throwIfAborted();
  if (isCurrent()) update({ bottleneck, stage: "bottleneck" });
}

async function evaluateScenarios() {
  scenarioRun.abort();
  scenarioRun = new AbortController();
  const { signal } = scenarioRun;
  const open = currentWorkspace();
  if (!open) return;
  for (const { trial } of open.work.scenarios) {
    if (state.scenarioFigures.has(trial)) continue;
    const figures = await comparePrecisely(open.line, trial, signal).catch((error) =>
      withNames(causeOf(error), open.line),
    );
    if (signal.aborted) return;
    update({ scenarioFigures: new Map(state.scenarioFigures).set(trial, figures) });
  }
}
