// Simulates a trial and today's line on common random numbers, and has the server compare them.
/** @import { Api, Comparison, Evaluation, Given, Line, Trial } from "../types.js" */
import { capitalized } from "../format.js";
import { sum } from "../libraries.js";
import * as api from "../server/api.js";
import { edited } from "./cells.js";
import { canonical } from "./identity.js";
import { buffersOf, todayOf } from "./routes.js";

/**
 * @typedef {Given<Api["RunSettings"]>} Run
 * @typedef {keyof typeof OUTPUTS} Output
 * @typedef {Evaluation & {warnings: string[]}} Answer
 */

/** So loose a precision that the server stops after its first batch of replications. */
const QUICK_RUN = { precision: 0.5, controlVariates: false };
const DEFAULT_RUN = {};
const OUTPUTS = {
  throughput: {},
  details: { details: true, skipBottlenecks: true, flow: true },
  sensitivities: { gradient: true, sensitivities: true },
  bottlenecks: { details: true },
};
/** The least share of the critical path that makes a station a bottleneck. */
const MIN_BOTTLENECK_SHARE = 0.01;
const CACHE_SIZE = 200;
/** @type {WeakMap<Line, Map<string, Answer>>} */
const answers = new WeakMap();

/** Stations wait for each other for ever. */
class Deadlock extends Error {}

/** @param {Trial} trial @param {Run} run @param {Output} output */
const keyOf = (trial, run, output) => canonical([trial, run, output]);

/**
 * @param {Line} line @param {Trial} trial @param {Run} run @param {Output} output
 * @param {AbortSignal} signal @returns {Promise<Answer>}
 */
async function evaluate(line, trial, run, output, signal) {
  const cache = answers.get(line) ?? new Map();
  answers.set(line, cache);
  const key = keyOf(trial, run, output);
  let answer = cache.get(key);
  if (!answer) {
    const request = {
      line: edited(line, trial.edits),
      candidates: [{ slots: trial.slots }],
      run,
      allowDeadlock: isNetwork(line) || undefined, // an older server would refuse it
      ...OUTPUTS[output],
    };
    const { evaluations, warnings } = await api.evaluate(request, signal);
    answer = { ...evaluations[0], warnings };
  }
  cache.delete(key);
  cache.set(key, answer);
  if (cache.size > CACHE_SIZE) cache.delete(cache.keys().next().value);
  if (answer.deadlock) throw new Deadlock(capitalized(answer.deadlock));
  return answer;
}

/** The settings that repeat a run. @param {Api["RunSettings"]} run */
function repeatOf({ replications, parts, warmup, seed, lump = 1, controlVariates = false }) {
  return { replications, parts, warmup, seed, lump, controlVariates };
}

/**
 * From one short run of the trial, with today's settings.
 * @param {Line} line @param {Trial} trial @param {Output} output @param {AbortSignal} signal
 */
export const compareQuickly = (line, trial, output, signal) =>
  againstToday(line, trial, (today) => quickly(line, trial, today, output, signal));

/**
 * To the default precision. If the server picks two different run lengths, both use the longer.
 * @param {Line} line @param {Trial} trial @param {AbortSignal} signal
 */
export const comparePrecisely = (line, trial, signal) =>
  againstToday(line, trial, (today) => precisely(line, trial, today, signal));

/**
 * If today's buffers lock the line, a trial that runs is still shown, with nothing to compare.
 * @param {Line} line @param {Trial} trial @param {(today: Trial) => Promise<Comparison>} compare
 * @returns {Promise<Comparison>}
 */
async function againstToday(line, trial, compare) {
  try {
    return { ...(await compare(todayOf(line))), todayLocks: false };
  } catch (error) {
    if (!(error instanceof Deadlock)) throw error;
    const alone = await compare(trial);
    for (const figure of [alone.throughput, alone.wip, alone.leadTime]) {
      if (figure) Object.assign(figure, { base: "it locks", change: "", sign: 0 });
    }
    return { ...alone, todayLocks: true };
  }
}

/** @param {Line} line @param {Trial} trial @param {Trial} today @param {Output} output @param {AbortSignal} signal */
async function quickly(line, trial, today, output, signal) {
  const base = await evaluate(line, today, QUICK_RUN, output, signal);
  const isToday = canonical(trial) === canonical(today);
  const own = isToday ? base : await evaluate(line, trial, repeatOf(base.run), output, signal);
  const precise = answers.get(line)?.get(keyOf(today, DEFAULT_RUN, "details"));
  return { ...(await comparison(own, base, signal, precise)), warnings: [] };
}

/** @param {Line} line @param {Trial} trial @param {Trial} today @param {AbortSignal} signal */
async function precisely(line, trial, today, signal) {
  let base = await evaluate(line, today, DEFAULT_RUN, "details", signal);
  let own = await evaluate(line, trial, DEFAULT_RUN, "details", signal);
  const [ours, todays] = [repeatOf(own.run), repeatOf(base.run)];
  if (canonical({ ...ours, replications: 0 }) !== canonical({ ...todays, replications: 0 })) {
    const run = { ...(ours.parts > todays.parts ? ours : todays) };
    run.lump = Math.min(ours.lump, todays.lump);
    /** @type {(answer: Answer, of: Trial) => Promise<Answer> | Answer} */
    const again = (answer, of) =>
      canonical(repeatOf(answer.run)) === canonical(run)
        ? answer
        : evaluate(line, of, run, "details", signal);
    [base, own] = [await again(base, today), await again(own, trial)];
  }
  return comparison(own, base, signal);
}

/**
 * The index of the station that is most worth speeding up, or -1 if none is.
 * @param {Line} line @param {Trial} trial @param {Api["RunSettings"]} like @param {AbortSignal} signal
 */
export async function bottleneckOf(line, trial, like, signal) {
  const run = { ...repeatOf(like), replications: 8, controlVariates: false };
  if (hasSensitivities(line)) {
    const { sensitivities } = await evaluate(line, trial, run, "sensitivities", signal);
    const shares = sensitivities.map(
      ({ work, changeover, repairs }) => work + changeover + sum(repairs),
    );
    return Math.max(...shares) > MIN_BOTTLENECK_SHARE ? shares.indexOf(Math.max(...shares)) : -1;
  }
  const [first] = (await evaluate(line, trial, run, "bottlenecks", signal)).details.bottlenecks;
  return first.gain.mean > first.gain.halfWidth ? first.station : -1;
}

/** With them, one run ranks all stations. Otherwise each needs its own. @param {Line} line */
const hasSensitivities = (line) =>
  !line.blocking.includes("BBS") && line.repairers === undefined && !isNetwork(line);

/** True wherever LineFacts.is_network is, and of a few lines that only look so. @param {Line} line */
const isNetwork = (line) =>
  line.crews.length > 0 ||
  line.whenDown === "WHEN_DOWN_FROZEN" ||
  buffersOf(line).length !== line.stations.length - 1 ||
  line.stations.some(
    ({ routes, machineList, changeovers, manualTime, join, next }) =>
      routes.length ||
      machineList.length ||
      changeovers.length ||
      manualTime ||
      join === "JOIN_ANY" ||
      next === "end",
  );

/**
 * @param {Answer} own @param {Answer} base @param {AbortSignal} signal
 * @param {Answer} [precise] Today, from a longer run. @returns {Promise<Comparison>}
 */
async function comparison(own, base, signal, precise) {
  /** @param {Answer} answer */
  const sample = ({ throughput, replications, flow }) => ({ throughput, replications, flow });
  const request = {
    evaluation: sample(own),
    against: sample(base),
    preciseAgainst: precise && sample(precise),
  };
  const [throughput, wip, leadTime] = (await api.summarize(request, signal)).figures;
  const { details, run, warnings } = own;
  if (!details) return { throughput, run, warnings };
  const todaysLeadTime = (precise ?? base).flow.leadTime.mean;
  return { throughput, wip, leadTime, todaysLeadTime, details, run, warnings };
}
