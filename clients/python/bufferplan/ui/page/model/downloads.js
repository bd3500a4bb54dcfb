// Downloads: the report, and the line with its new buffers.
/** @import { Api, Workspace, Session } from "../types.js" */
import * as api from "../server/api.js";
import { attempt, state, update } from "../store.js";
import { edited } from "./cells.js";
import { same } from "./identity.js";
import { doubtsOf } from "./opening.js";
import { todayOf, withBuffers } from "./routes.js";

/** @param {string} name */
const stemOf = (name) =>
  name
    .replace(/\.\w+$/, "")
    .replace(/[\\/]/g, "-")
    .slice(0, 200);

/** The planner's own file, in which only the buffers change. @param {Workspace} open */
export function downloadWorkbook({ source, line, work }) {
  return attempt("Writing the workbook", async () => {
    const { file, choices, name } = source;
    const from = file ? { like: { file, choices } } : { name: `${stemOf(name)}-plan.xlsx` };
    const reply = await api.writeLineFile({ line: withBuffers(line, work.trial.slots), ...from });
    const left = Object.keys(work.trial.edits).length
      ? ["It has only the new buffers. For your changes to stations, download the Table."]
      : [];
    save(reply.file, [...reply.warnings, ...left]);
  });
}

/** A plain table, with the stations' changes too. @param {Workspace} open */
export function downloadTable({ source, line, work: { trial } }) {
  return attempt("Writing the table", async () => {
    const changed = withBuffers(edited(line, trial.edits), trial.slots);
    const name = `${stemOf(source.name)}-changed.xlsx`;
    save((await api.writeLineFile({ line: changed, name })).file);
  });
}

/** Of a session's answer, or else of the trial. @param {Workspace} open @param {Session} [session] */
export function downloadReport({ source, line, work: { trial } }, session) {
  return attempt("Writing the report", async () => {
    const today = todayOf(line);
    const isAlone = same(trial, today) || state.figures?.todayLocks;
    const against = isAlone ? undefined : withBuffers(line, today.slots);
    const tried = { line: edited(line, trial.edits), allocation: { slots: trial.slots }, against };
    const subject = session ? { session: session.name } : tried;
    const { file } = await api.writeReport({ ...subject, doubts: doubtsOf(source) });
    save({ ...file, name: `${stemOf(source.name)}-report.html` });
  });
}

/** @param {Api["File"]} file @param {string[]} remarks */
function save({ name, content }, remarks = []) {
  const bytes = Uint8Array.from(atob(content), (character) => character.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  update({ notice: { text: [`Downloaded ${name}.`, ...remarks].join(" "), isError: false } });
}
