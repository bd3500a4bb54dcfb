// What concerns the whole window: dropped files, shortcuts, the focus, and the diagram's width.
import { openUpload } from "../model/opening.js";
import { redo, undo } from "../model/trials.js";
import { state, update } from "../store.js";

const widths = new ResizeObserver(([{ contentRect }]) => {
  if (contentRect.width) update({ diagramWidth: contentRect.width });
});
/** @type {Element | null} */
let measured = null;
/** @type {string | undefined} */
let wanted;
let screen = "";

export function listenToWindow() {
  /** @param {DragEvent} event */
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    if (!state.isDropping) update({ isDropping: true });
  });
  addEventListener("dragleave", (event) => event.relatedTarget || update({ isDropping: false }));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    update({ isDropping: false });
    const file = event.dataTransfer?.files[0];
    if (file) openUpload(file);
  });
  addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    if (!(event.ctrlKey || event.metaKey) || (key !== "z" && key !== "y")) return;
    // A field that is no part of the trial has the browser's own undo.
    if (event.target instanceof HTMLInputElement && !event.target.closest(".trial")) return;
    event.preventDefault();
    (key === "y" || event.shiftKey ? redo : undo)();
  });
}

/** Move the focus there, once the page has been drawn again. @param {string} id */
export function focusNext(id) {
  wanted = id;
}

export function afterDrawing() {
  const diagram = document.querySelector(".diagram");
  if (diagram !== measured) {
    widths.disconnect();
    if (diagram) widths.observe(diagram);
    measured = diagram;
  }
  const dialog = document.querySelector("dialog");
  if (dialog && !dialog.open) dialog.showModal();

  const source = state.showsStart ? undefined : state.source;
  const now = `${source?.id} ${Boolean(source?.line)}`;
  if (now !== screen) {
    screen = now;
    document.title = source ? `${source.name} · bufferplan` : "bufferplan";
    scrollTo(0, 0);
    // The element that had the focus was on the previous screen.
    if (document.activeElement === document.body) document.querySelector("h1")?.focus();
  }
  const target = wanted && document.getElementById(wanted);
  if (target) {
    target.focus();
    wanted = undefined;
  }
}
