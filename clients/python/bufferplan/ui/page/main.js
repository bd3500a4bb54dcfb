// Starts the workbench. server/ calls the API, model/ changes the state, and views/ draws it.
import { render } from "./libraries.js";
import { keepDrawing } from "./model/drawing.js";
import { keepEvaluating } from "./model/evaluating.js";
import { start } from "./model/opening.js";
import { keepFollowing, listSessions } from "./model/sessions.js";
import { keepStoring } from "./model/storage.js";
import { listenForTokens } from "./server/token.js";
import { attempt, state, update, watch } from "./store.js";
import { app } from "./views/app.js";
import { afterDrawing, listenToWindow } from "./views/window.js";

let isDue = false;

function draw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    render(app(), document.body);
    afterDrawing();
  });
}

watch(() => [{ ...state }], draw);
listenForTokens();
listenToWindow();
keepDrawing();
keepEvaluating();
keepFollowing();
keepStoring();
draw();
await attempt(undefined, start);
update({ isStarting: false });
await listSessions();
