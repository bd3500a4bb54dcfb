// The questions that can be asked: their forms, the problems that they make, and their titles.
/** @import { Api, Bench, Given, Line } from "../types.js" */
import { counted, handyUnit, money, number } from "../format.js";
import { sum } from "../libraries.js";
import { state } from "../store.js";
import { triedLine } from "./cells.js";
import { costOf, hasCosts, rateUnit, timeUnit, todayOf, withBuffers } from "./lines.js";

/**
 * @typedef {object} Input
 * @property {string} name Its path in the problem.
 * @property {string} label
 * @property {string} [unit]
 * @property {number} [size] What 1 in the form is in the problem.
 * @property {number} [usual] What it starts with. Without, it may stay empty unless required.
 * @property {boolean} [isRequired]
 * @property {boolean} [isWhole]
 *
 * @typedef {object} Question
 * @property {string} key
 * @property {string} label
 * @property {Input[]} inputs
 * @property {Input[]} limits
 * @property {string} [obstacle] Why it cannot be asked of this line.
 */

/** @param {Bench} bench @returns {Question[]} */
export function questionsFor(bench) {
  const line = triedLine(bench);
  const { slots } = todayOf(line);
  const [total, cost, isCosted] = [
    sum(slots) || 3 * slots.length,
    costOf(line, slots),
    hasCosts(line),
  ];
  const { currency } = line;
  const hours = timeUnit(line) === "time units" ? "time units" : "h";
  const per = hours === "h" ? "an hour" : "a time unit";
  const leadTime = handyUnit(state.figures?.todaysLeadTime ?? 1, timeUnit(line));
  const [count, amount] = [
    { isRequired: true, isWhole: true },
    { isRequired: true, unit: currency },
  ];
  const share = { unit: "%", size: 0.01, isRequired: true };

  const limits = [
    { name: "maxWip", label: "WIP at most", unit: "parts" },
    // Its unit is in its name, so that a number that was kept is never read in another.
    { name: `maxLeadTime ${leadTime.unit}`, label: "Lead time at most", ...leadTime },
  ];
  const margin = { name: "economics.margin", label: "Margin on a part", unit: currency };
  const holding = { name: "economics.holdingCost", label: `Holding a part ${per}`, unit: currency };
  const payback = {
    name: "economics.paybackHours",
    label: "Slots pay back in",
    unit: hours,
    isRequired: true,
  };
  return [
    {
      key: "slots",
      label: "Where should the slots go?",
      inputs: [{ name: "slots", label: "Slots in all", usual: total, ...count }],
      limits,
    },
    {
      key: "target",
      label: `What ${isCosted ? "is the cheapest way to" : "are the fewest slots for"} a target?`,
      inputs: [
        { name: "targetThroughput", label: "Target", unit: rateUnit(line), isRequired: true },
      ],
      limits,
    },
    {
      key: "budget",
      label: "What is the best for a budget?",
      inputs: [
        { name: "maxCost", label: "Budget for all slots", usual: cost || undefined, ...amount },
      ],
      limits,
      obstacle: isCosted ? undefined : "Give the slots a cost first, in the table of stations.",
    },
    {
      key: "profit",
      label: "What earns the most?",
      inputs: [{ ...margin, isRequired: true }, holding, ...(isCosted ? [payback] : [])],
      limits,
    },
    {
      key: "frontier",
      label: "What do more slots buy?",
      inputs: [
        isCosted
          ? {
              name: "frontierMaxCost",
              label: "Cost up to",
              usual: 2 * cost || undefined,
              ...amount,
            }
          : { name: "frontierMaxSlots", label: "Slots up to", usual: 2 * total, ...count },
      ],
      limits,
    },
    {
      key: "improve",
      label: "What else is worth improving?",
      inputs: [
        { name: "improve.faster", label: "A station faster by", usual: 5, ...share },
        { name: "improve.shorterRepairs", label: "Repairs shorter by", usual: 20, ...share },
        { name: "improve.rarerFailures", label: "Failures rarer by", usual: 20, ...share },
        margin,
        holding,
      ],
      limits: [],
    },
  ];
}

/** @param {Question[]} questions @param {Bench} bench */
export const chosenOf = (questions, { work }) =>
  questions.find(({ key }) => key === work.form.question) ?? questions[0];

/** @param {Input} input @param {Bench} bench */
export const textOf = (input, { work }) => work.form[input.name] ?? String(input.usual ?? "");

/** @param {Bench} bench @returns {Given<Api["Problem"]>} */
export function problemOf(bench) {
  const { key, inputs, limits } = chosenOf(questionsFor(bench), bench);
  const line = triedLine(bench);
  /** @type {Record<string, unknown>} */
  const problem = { line: key === "improve" ? withBuffers(line, bench.work.trial.slots) : line };
  for (const input of [...inputs, ...limits].filter((each) => textOf(each, bench))) {
    const value = Number(textOf(input, bench)) * (input.size ?? 1);
    const [outer, inner] = input.name.split(" ")[0].split(".");
    problem[outer] = inner ? Object.assign(problem[outer] ?? {}, { [inner]: value }) : value;
  }
  return problem;
}

/** Puts the form's labels in place of the API's fields. @param {string} message @param {Bench} bench */
export function inFormsWords(message, bench) {
  const inputs = questionsFor(bench).flatMap((each) => [...each.inputs, ...each.limits]);
  return message.replace(/^[\w.]+(?=:)/gm, (path) => {
    const name = path.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());
    return inputs.find((input) => input.name.split(" ")[0] === name)?.label ?? path;
  });
}

/** @param {Api["Problem"]} problem */
export function titleOf(problem) {
  const { line, slots, targetThroughput, maxCost, frontierMaxSlots, frontierMaxCost } = problem;
  if (problem.improve) return "What to improve";
  if (frontierMaxSlots !== undefined) return `The best up to ${counted(frontierMaxSlots, "slot")}`;
  if (frontierMaxCost !== undefined) return `The best up to ${priced(frontierMaxCost, line)}`;
  if (targetThroughput !== undefined) return `Reach ${number(targetThroughput)} ${rateUnit(line)}`;
  if (maxCost !== undefined) return `The best for ${priced(maxCost, line)}`;
  if (slots === undefined && problem.economics?.margin !== undefined) return "The most profit";
  return `The best place for ${counted(slots ?? sum(todayOf(line).slots), "slot")}`;
}

/** @param {number} cost @param {Line} line */
const priced = (cost, { currency }) => `${currency ? "" : "a cost of "}${money(cost, currency)}`;
