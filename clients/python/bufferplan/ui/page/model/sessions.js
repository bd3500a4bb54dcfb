// Starts searches, polls their progress, and opens earlier ones.
/** @import { Doubt, Workspace, Line, Session, Trial } from "../types.js" */
import * as api from "../server/api.js";
import { ApiError, pause } from "../server/calls.js";
import { attempt, causeOf, currentWorkspace, state, update, watch } from "../store.js";
import { editsBetween } from "./cells.js";
import { randomId } from "./identity.js";
import { withNames } from "./lines.js";
import { doubtsOf, openLine, reopen } from "./opening.js";
import { problemOf, withFormLabels } from "./questions.js";
import { todayOf, withBuffers } from "./routes.js";
import { storedSource } from "./storage.js";
import { changeWork, setTrial } from "./trials.js";

const PAGE = 8;
const REFRESH_MS = 3000;
const RUNNING = "SESSION_STATE_RUNNING";
let following = new AbortController();
let listed = PAGE;
let isAsking = false;

/** @param {Session} session */
export const isRunning = ({ state }) => state === "SESSION_STATE_QUEUED" || state === RUNNING;

/** @param {Workspace} open */
export async function ask(open) {
  if (isAsking) return;
  isAsking = true;
  const { source, line, work } = open;
  const file = source.name
    .replace(/\p{Cc}/gu, " ")
    .slice(0, 250)
    .toWellFormed();
  const problem = problemOf(open);
  update({ questionError: undefined });
  /** @param {Doubt[]} doubts */
  const create = (doubts) =>
    api.createSession({
      requestId: randomId(),
      session: { problem: { ...problem, doubts }, labels: { file, workbench: source.id } },
    });
  try {
    // `bufferplan ui` may be in front of an older optimizer, which refuses doubts.
    const { name } = await create(doubtsOf(source)).catch((error) => {
      if (!causeOf(error).includes("not known to this server")) throw error;
      return create([]);
    });
    if (state.work?.key === work.key) changeWork(() => ({ session: name, awaited: true }));
    await listSessions();
  } catch (error) {
    update({ questionError: withFormLabels(withNames(causeOf(error), line), open) });
  } finally {
    isAsking = false;
  }
}

/** @param {Session} session */
export const stop = (session) => attempt(undefined, () => api.cancelSession(session.name));

/**
 * An allocation of a session, with the edits to stations that the session was started with.
 * @param {Session} session @param {number[]} slots @returns {Trial | undefined}
 */
export function trialOf(session, slots) {
  const edits = editsOf(session);
  return edits && { slots, edits };
}

/** The buffers that the verdict recommends, for the session shown. @param {Session} session */
export function recommendedTrial(session) {
  const { allocation } = state.summary?.keepsToday ? session.result.today : session.result;
  return trialOf(session, allocation.slots);
}

/** @type {{name?: string, line?: object, edits?: Trial["edits"]}} */
let cached = {};

/** Undefined if it is of another line than the open one. @param {Session} session */
function editsOf(session) {
  const { name } = session;
  const line = state.source?.line;
  if (cached.name !== name || cached.line !== line) {
    cached = { name, line, edits: line && editsFor(session, line) };
  }
  return cached.edits;
}

/** @param {Session} session @param {Line} line */
function editsFor({ problem }, line) {
  // Improvements are asked for with the trial's buffers in place of today's.
  const buffers = todayOf(problem.line).slots;
  return editsBetween(problem.improve ? withBuffers(line, buffers) : line, problem.line);
}

/** Show a session, with its own line if that is not the open one. @param {Session} session */
export function revisit(session) {
  return attempt(undefined, async () => {
    if (!editsOf(session)) {
      const stored = await storedSource(session.labels.workbench);
      if (stored) await reopen(stored);
      if (!editsOf(session)) await openLine(session.problem, session.labels.file ?? session.name);
    }
    update({ showsStart: false });
    changeWork(() => ({ session: session.name, awaited: false }));
  });
}

export function listMoreSessions() {
  listed += PAGE;
  return listSessions();
}

export function listSessions() {
  return attempt(undefined, async () => {
    /** @type {Session[]} */
    const sessions = [];
    let after = "";
    do {
      const page = await api.listSessions(listed - sessions.length, after);
      sessions.push(...page.sessions);
      after = page.nextPageToken;
    } while (after && sessions.length < listed);
    update({ sessions, hasMoreSessions: Boolean(after) });
  });
}

export function keepFollowing() {
  // The list also has other users' sessions, and running ones that are not being polled.
  addEventListener("focus", listSessions);
  setInterval(() => {
    const isStale = state.sessions.some(
      (s) => s.state === RUNNING && s.name !== state.work?.session,
    );
    if (isStale && !state.outage && !state.needsToken && !document.hidden) listSessions();
  }, REFRESH_MS);
  watch(
    () => [state.work?.session],
    () => {
      following.abort();
      following = new AbortController();
      const [name, { signal }] = [state.work?.session, following];
      update({ session: undefined, summary: undefined });
      if (!name) return;
      follow(name, signal).catch((error) => {
        if (signal.aborted) return;
        const isGone = error instanceof ApiError && error.status === 404;
        if (isGone) changeWork(() => ({ session: undefined }));
        else update({ questionError: causeOf(error) });
      });
    },
  );
}

/** @param {string} name @param {AbortSignal} signal */
async function follow(name, signal) {
  for (let polls = 0; ; polls++) {
    const session = await api.getSession(name, signal);
    const summary = session.result && (await api.summarize({ session: name }, signal));
    const sessions = state.sessions.map((each) => (each.name === name ? session : each));
    update({ session, summary, sessions });
    if (!isRunning(session)) return loadIfAwaited(session);
    await pause(Math.min(100 + 20 * polls, 500));
  }
}

/** @param {Session} session */
function loadIfAwaited(session) {
  if (!currentWorkspace()?.work.awaited) return;
  changeWork(() => ({ awaited: false }));
  const isOneAnswer = session.result && !session.result.frontier.length && !session.problem.improve;
  const trial = isOneAnswer && recommendedTrial(session);
  if (trial && !state.beforeDrag) setTrial(trial);
}
