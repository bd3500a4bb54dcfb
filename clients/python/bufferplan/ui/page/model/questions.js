// The questions that can be asked: their forms, the problems that they make, and their titles.
/** @import { Api, Workspace, Given, Line } from "../types.js" */
import { counted, money, number, readableUnit } from "../format.js";
import { sum } from "../libraries.js";
import { state } from "../store.js";
import { triedLine } from "./cells.js";
import { rateUnit, timeUnit } from "./lines.js";
import { costOf, hasCosts, todayOf, withBuffers } from "./routes.js";

/**
 * @typedef {object} Input
 * @property {string} name Its path in the problem.
 * @property {string} label
 * @property {string} [unit]
 * @property {number} [size] The factor from the form's unit to the problem's.
 * @property {number} [initial] Its value until the planner enters one.
 * @property {boolean} [isRequired]
 * @property {boolean} [isWhole]
 *
 * @typedef {object} Question
 * @property {string} key
 * @property {string} label
 * @property {Input[]} inputs
 * @property {Input[]} limits
 * @property {string} [whyUnavailable] Why it cannot be asked of this line.
 */

/** @param {Workspace} open @returns {Question[]} */
export function questionsFor(open) {
  const line = triedLine(open);
  const { slots } = todayOf(line);
  const [total, cost, isCosted] = [
    sum(slots) || 3 * slots.length,
    costOf(line, slots),
    hasCosts(line),
  ];
  const { currency } = line;
  const hours = timeUnit(line) === "time units" ? "time units" : "h";
  const per = hours === "h" ? "hour" : "time unit";
  const leadTime = readableUnit(state.figures?.todaysLeadTime ?? 1, timeUnit(line));
  const [count, amount] = [
    { isRequired: true, isWhole: true },
    { isRequired: true, unit: currency },
  ];
  const share = { unit: "%", size: 0.01, isRequired: true };

  const limits = [
    { name: "maxWip", label: "Work in process at most", unit: "parts" },
    // Its unit is in its name, so that a stored number is never read in another unit.
    { name: `maxLeadTime ${leadTime.unit}`, label: "Lead time at most", ...leadTime },
  ];
  const margin = { name: "economics.margin", label: "Margin per good part", unit: currency };
  const holding = {
    name: "economics.holdingCost",
    label: `Holding cost per part and ${per}`,
    unit: currency,
  };
  const payback = {
    name: "economics.paybackHours",
    label: "Slots must pay back in",
    unit: hours,
    isRequired: true,
  };
  return [
    {
      key: "slots",
      label: "Where should the slots go?",
      inputs: [{ name: "slots", label: "Slots in all", initial: total, ...count }],
      limits,
    },
    {
      key: "target",
      label: isCosted
        ? "What does a target throughput cost?"
        : "How many slots does a target need?",
      inputs: [
        { name: "targetThroughput", label: "Target", unit: rateUnit(line), isRequired: true },
      ],
      limits,
    },
    {
      key: "budget",
      label: "What is the most throughput for a budget?",
      inputs: [
        { name: "maxCost", label: "Budget for all slots", initial: cost || undefined, ...amount },
      ],
      limits,
      whyUnavailable: isCosted
        ? undefined
        : "Give the slots a cost first, in the table of stations.",
    },
    {
      key: "profit",
      label: "What earns the most?",
      inputs: [{ ...margin, isRequired: true }, holding, ...(isCosted ? [payback] : [])],
      limits,
    },
    {
      key: "frontier",
      label: "What would more slots gain?",
      inputs: [
        isCosted
          ? {
              name: "frontierMaxCost",
              label: "Cost up to",
              initial: 2 * cost || undefined,
              ...amount,
            }
          : { name: "frontierMaxSlots", label: "Slots up to", initial: 2 * total, ...count },
      ],
      limits,
    },
    {
      key: "improve",
      label: "What else is worth improving?",
      inputs: [
        { name: "improve.faster", label: "A station faster by", initial: 5, ...share },
        { name: "improve.shorterRepairs", label: "Repairs shorter by", initial: 20, ...share },
        { name: "improve.rarerFailures", label: "Failures rarer by", initial: 20, ...share },
        margin,
        holding,
      ],
      limits: [],
    },
  ];
}

/** @param {Question[]} questions @param {Workspace} open */
export const chosenOf = (questions, { work }) =>
  questions.find(({ key }) => key === work.form.question) ?? questions[0];

/** @param {Input} input @param {Workspace} open */
export const textOf = (input, { work }) => work.form[input.name] ?? String(input.initial ?? "");

/** @param {Workspace} open @returns {Given<Api["Problem"]>} */
export function problemOf(open) {
  const { key, inputs, limits } = chosenOf(questionsFor(open), open);
  const line = triedLine(open);
  /** @type {Record<string, unknown>} */
  const problem = { line: key === "improve" ? withBuffers(line, open.work.trial.slots) : line };
  for (const input of [...inputs, ...limits].filter((each) => textOf(each, open))) {
    const value = Number(textOf(input, open)) * (input.size ?? 1);
    const [outer, inner] = input.name.split(" ")[0].split(".");
    problem[outer] = inner ? Object.assign(problem[outer] ?? {}, { [inner]: value }) : value;
  }
  return problem;
}

/** Replaces the API's field names with the form's labels. @param {string} message @param {Workspace} open */
export function withFormLabels(message, open) {
  const inputs = questionsFor(open).flatMap((each) => [...each.inputs, ...each.limits]);
  return message.replace(/^[\w.]+(?=:)/gm, (path) => {
    const name = path.replace(/_(\w)/g, (_, letter) => letter.toUpperCase());
    return inputs.find((input) => input.name.split(" ")[0] === name)?.label ?? path;
  });
}

/** @param {Api["Problem"]} problem */
export function titleOf(problem) {
  const { line, slots, targetThroughput, maxCost, frontierMaxSlots, frontierMaxCost } = problem;
  if (problem.improve) return "What to improve";
  if (frontierMaxSlots !== undefined)
    return `Throughput with up to ${counted(frontierMaxSlots, "slot")}`;
  if (frontierMaxCost !== undefined) return `Throughput for up to ${priced(frontierMaxCost, line)}`;
  if (targetThroughput !== undefined) return `Reach ${number(targetThroughput)} ${rateUnit(line)}`;
  if (maxCost !== undefined) return `The most throughput for ${priced(maxCost, line)}`;
  if (slots === undefined && problem.economics?.margin !== undefined) return "The most profit";
  return `Where to place ${counted(slots ?? sum(todayOf(line).slots), "slot")}`;
}

/** @param {number} cost @param {Line} line */
const priced = (cost, { currency }) => `${currency ? "" : "a cost of "}${money(cost, currency)}`;
