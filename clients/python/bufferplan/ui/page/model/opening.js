// Opening a line: a file, an example, a recent file, or a session's line.
/** @import { Api, Doubt, Source } from "../types.js" */
import * as api from "../server/api.js";
import { attempt, state, update } from "../store.js";
import { fingerprint } from "./identity.js";
import { lastSource, NO_CHOICES, storedSource, storeSource, workOn } from "./storage.js";

/** The reader's limit. Checked here too, so that a file of gigabytes is never sent. */
const MAX_MIB = 8;
const GIVEN = "given";
let latest = 0;

/** Opens the file of `bufferplan ui FILE` once in each tab, and otherwise what was open last. */
export async function start() {
  const [{ examples, given, givenChoices }, last] = await Promise.all([
    api.listExamples(),
    lastSource(),
  ]);
  update({ examples });
  const mark = given && fingerprint([given, givenChoices]);
  if (given && sessionStorage.getItem(GIVEN) !== mark) {
    await openFile(given, givenChoices);
    sessionStorage.setItem(GIVEN, mark);
  } else if (last) {
    await reopen(last);
  }
}

/** @param {File} upload */
export function openUpload(upload) {
  return attempt(`Reading ${upload.name}`, async () => {
    if (upload.size > MAX_MIB * 2 ** 20) {
      throw new Error(`${upload.name}: larger than the limit of ${MAX_MIB} MiB.`);
    }
    await openFile({ name: upload.name, content: await base64(upload) });
  });
}

/** Its settings win over what was chosen here before. @param {Api["File"]} file */
export function openFile(file, settings = NO_CHOICES) {
  return attempt(`Reading ${file.name}`, async () => {
    const id = fingerprint(file);
    const { choices: earlier = NO_CHOICES, answered } = (await storedSource(id)) ?? {};
    const choices = {
      ...earlier,
      ...Object.fromEntries(Object.entries(settings).filter(([, value]) => value)),
      blocking: settings.blocking, // which the page has no way to take back
      columns: { ...earlier.columns, ...settings.columns },
      savedAnswers: { ...earlier.savedAnswers, ...settings.savedAnswers },
    };
    await read({ id, name: file.name, file, choices, answered });
  });
}

/** Read the open file again in another way. @param {Partial<Api["ReadingChoices"]>} changes */
export function choose(changes) {
  if (!state.source) return;
  const source = { ...state.source, choices: { ...state.source.choices, ...changes } };
  update({ source, sections: { ...state.sections, reading: true } });
  return attempt(`Reading ${source.name}`, () => read(source));
}

/**
 * Answers are sent as saved ones, so that one which another sheet makes needless is no error.
 * @param {Doubt} doubt @param {string} choice
 */
export function answerDoubt(doubt, choice) {
  const { source } = state;
  if (!source) return;
  const answered = { ...source.answered, [doubt.id]: doubt };
  return readWith({ ...source, answered }, { ...source.choices.savedAnswers, [doubt.id]: choice });
}

/** @param {string} id */
export function takeBack(id) {
  const { source } = state;
  if (!source) return;
  const { [id]: _, ...others } = source.choices.savedAnswers;
  return readWith(source, others);
}

/** @param {Source} source @param {Record<string, string>} savedAnswers */
function readWith(source, savedAnswers) {
  const choices = { ...source.choices, savedAnswers };
  return attempt(`Reading ${source.name}`, () => read({ ...source, choices }));
}

/** The open doubts of a file, or those that a session's line came with. @param {Source} source */
export const doubtsOf = (source) => source.reading?.doubts ?? source.doubts ?? [];

/** @param {string} id */
export function openRecent(id) {
  return attempt("Opening", async () => {
    const source = await storedSource(id);
    if (source) await reopen(source);
  });
}

/** A file is read again, since the server may be of another release by now. @param {Source} source */
export const reopen = (source) => (source.file ? read(source) : openSource(source));

/** @param {Api["Problem"]} problem @param {string} name */
export function openLine({ line, doubts }, name) {
  return openSource({ id: fingerprint(line), name, choices: NO_CHOICES, line, doubts });
}

/** @param {Source} source */
async function openSource(source) {
  const own = ++latest;
  const work = source.line && (await workOn(source.id, source.line));
  if (own !== latest) return;
  await storeSource(source); // first, so that a reload never loses an answer that was shown
  if (own !== latest) return;
  const sections = source.id === state.source?.id ? state.sections : {};
  update({ source, work, sections, showsStart: false, questionError: undefined });
}

/** @param {Source} source */
async function read(source) {
  const own = ++latest;
  const reading = await api.readLineFile({ file: source.file, choices: source.choices });
  if (own === latest) await openSource({ ...source, reading, line: reading.line });
}

/** @param {File} upload @returns {Promise<string>} */
function base64(upload) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split("base64,").at(1) ?? "");
    reader.onerror = () => reject(new Error(`${upload.name}: cannot be read. Is it a folder?`));
    reader.readAsDataURL(upload);
  });
}
