// A trial against today, on common random numbers: roughly and at once, or to the usual precision.
/** @import { Api, Comparison, Evaluation, Given, Line, Trial } from "../types.js" */
import { sum } from "../libraries.js";
import * as api from "../server/api.js";
import { edited } from "./cells.js";
import { canonical } from "./identity.js";
import { todayOf } from "./lines.js";

/**
 * @typedef {Given<Api["RunSettings"]>} Run
 * @typedef {keyof typeof DEPTHS} Depth
 * @typedef {Evaluation & {warnings: string[]}} Answer
 */

/** A precision that any first batch has, so the server's lengths with its fewest replications. */
const ROUGH = { precision: 0.5, controlVariates: false };
const USUAL = {};
const DEPTHS = {
  throughput: {},
  details: { details: true, skipBottlenecks: true, flow: true },
  sensitivities: { gradient: true, sensitivities: true },
  bottlenecks: { details: true },
};
/** The least share of the critical path that makes a station a bottleneck. */
const MATTERS = 0.01;
const REMEMBERED = 200;
/** @type {WeakMap<Line, Map<string, Answer>>} */
const answers = new WeakMap();

/** @param {Trial} trial @param {Run} run @param {Depth} depth */
const keyOf = (trial, run, depth) => canonical([trial, run, depth]);

/**
 * @param {Line} line @param {Trial} trial @param {Run} run @param {Depth} depth
 * @param {AbortSignal} signal @returns {Promise<Answer>}
 */
async function evaluate(line, trial, run, depth, signal) {
  const known = answers.get(line) ?? new Map();
  answers.set(line, known);
  const key = keyOf(trial, run, depth);
  let answer = known.get(key);
  if (!answer) {
    const request = {
      line: edited(line, trial.edits),
      candidates: [{ slots: trial.slots }],
      run,
      ...DEPTHS[depth],
    };
    const { evaluations, warnings } = await api.evaluate(request, signal);
    answer = { ...evaluations[0], warnings };
  }
  known.delete(key);
  known.set(key, answer);
  if (known.size > REMEMBERED) known.delete(known.keys().next().value);
  return answer;
}

/** The settings that repeat a run. @param {Api["RunSettings"]} run */
function settled({ replications, parts, warmup, seed, lump = 1, controlVariates = false }) {
  return { replications, parts, warmup, seed, lump, controlVariates };
}

/**
 * From one short run of the trial, with today's settings.
 * @param {Line} line @param {Trial} trial @param {Depth} depth @param {AbortSignal} signal
 */
export async function roughly(line, trial, depth, signal) {
  const today = todayOf(line);
  const base = await evaluate(line, today, ROUGH, depth, signal);
  const isToday = canonical(trial) === canonical(today);
  const own = isToday ? base : await evaluate(line, trial, settled(base.run), depth, signal);
  const known = answers.get(line)?.get(keyOf(today, USUAL, "details"));
  return { ...(await comparison(own, base, signal, known)), warnings: [] };
}

/**
 * With the settings that the server chooses. Where those differ, the stricter serve both.
 * @param {Line} line @param {Trial} trial @param {AbortSignal} signal
 */
export async function sharply(line, trial, signal) {
  const today = todayOf(line);
  let base = await evaluate(line, today, USUAL, "details", signal);
  let own = await evaluate(line, trial, USUAL, "details", signal);
  const [ours, todays] = [settled(own.run), settled(base.run)];
  if (canonical({ ...ours, replications: 0 }) !== canonical({ ...todays, replications: 0 })) {
    const run = { ...(ours.parts > todays.parts ? ours : todays) };
    run.lump = Math.min(ours.lump, todays.lump);
    /** @type {(answer: Answer, of: Trial) => Promise<Answer> | Answer} */
    const again = (answer, of) =>
      canonical(settled(answer.run)) === canonical(run)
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
  const run = { ...settled(like), replications: 8, controlVariates: false };
  if (hasSensitivities(line)) {
    const { sensitivities } = await evaluate(line, trial, run, "sensitivities", signal);
    const shares = sensitivities.map(
      ({ work, changeover, repairs }) => work + changeover + sum(repairs),
    );
    return Math.max(...shares) > MATTERS ? shares.indexOf(Math.max(...shares)) : -1;
  }
  const [first] = (await evaluate(line, trial, run, "bottlenecks", signal)).details.bottlenecks;
  return first.gain.mean > first.gain.halfWidth ? first.station : -1;
}

/** One pass then gives every station's worth. Otherwise each takes a run. @param {Line} line */
const hasSensitivities = (line) => !line.blocking.includes("BBS") && line.repairers === undefined;

/**
 * @param {Answer} own @param {Answer} base @param {AbortSignal} signal
 * @param {Answer} [known] Today, from a longer run. @returns {Promise<Comparison>}
 */
async function comparison(own, base, signal, known) {
  /** @param {Answer} answer */
  const sample = ({ throughput, replications, flow }) => ({ throughput, replications, flow });
  const request = {
    evaluation: sample(own),
    against: sample(base),
    preciseAgainst: known && sample(known),
  };
  const [throughput, wip, leadTime] = (await api.summarize(request, signal)).figures;
  const { details, run, warnings } = own;
  if (!details) return { throughput, run, warnings };
  const todaysLeadTime = (known ?? base).flow.leadTime.mean;
  return { throughput, wip, leadTime, todaysLeadTime, details, run, warnings };
}
