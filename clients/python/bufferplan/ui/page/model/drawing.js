// Keeps the server's drawing of the line in step with the edits and the window's width.
/** @import { Line } from "../types.js" */
import * as api from "../server/api.js";
import { causeOf, currentWorkspace, state, update, watch } from "../store.js";
import { triedLine } from "./cells.js";

/** Beyond so many stations, each is drawn small. The table has the numbers. */
const LONG_LINE = 20;
/** The room that a station needs, with its buffer. */
const STAGE_PIXELS = { short: 132, long: 88 };
const [NARROWEST, WIDEST] = [2, 40];
let running = new AbortController();

/** @param {Line} line */
export const isLong = (line) => line.stations.length > LONG_LINE;

export function keepDrawing() {
  watch(() => [state.source?.line, editedLine(), width()], redraw);
}

function editedLine() {
  const open = currentWorkspace();
  return open && triedLine(open);
}

/** In stations. It is not known until the diagram has been measured. */
function width() {
  const line = state.source?.line;
  if (!line || !state.diagramWidth) return undefined;
  const fitting = Math.floor(state.diagramWidth / STAGE_PIXELS[isLong(line) ? "long" : "short"]);
  return Math.min(Math.max(fitting, NARROWEST), WIDEST);
}

async function redraw() {
  running.abort();
  running = new AbortController();
  const [{ signal }, line] = [running, state.source?.line];
  const request = { line: editedLine(), width: width() };
  if (!line || !request.width) return;
  try {
    // If an edit is refused, the figures say why, and the line is drawn without the edits.
    const drawing = await api
      .drawLine(request, signal)
      .catch(() => api.drawLine({ ...request, line }, signal));
    if (!signal.aborted) update({ drawing: { ...drawing, line } });
  } catch (error) {
    if (!signal.aborted) update({ notice: { text: causeOf(error), isError: true } });
  }
}
