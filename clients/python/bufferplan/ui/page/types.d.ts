// The API's own types are made from its OpenAPI document, by `make lint`.
import type { components } from "openapi";

export type Api = components["schemas"];
export type Line = Api["Line"];
export type Station = Api["Station"];
export type Estimate = Api["Estimate"];
export type Evaluation = Api["Evaluation"];
export type Session = Api["Session"];
export type Figure = Api["Figure"];
export type Summary = Api["SummarizeResponse"];
export type Doubt = Api["Doubt"];
export type Reading = Api["ReadLineFileResponse"];
/** A request may leave out any field. */
export type Given<T> = T extends (infer E)[]
  ? Given<E>[]
  : T extends object
    ? { [K in keyof T]?: Given<T[K]> }
    : T;

/** Where a line came from: a file, or a session that another client started. */
export interface Source {
  id: string;
  name: string;
  file?: Api["File"];
  choices: Api["ReadingChoices"];
  /** The doubts that were answered here, by id, as they were asked. */
  answered?: Record<string, Doubt>;
  reading?: Reading;
  /** Those of a session's line, which has no file to read again. */
  doubts?: Doubt[];
  /** Missing while the file has problems. */
  line?: Line;
}

export interface Recent {
  id: string;
  name: string;
  opened: number;
}

/** A what-if: other buffers, and edits to stations by their cells' ids. Null empties a cell. */
export interface Trial {
  slots: number[];
  edits: Record<string, number | null>;
}

/** A trial against today, on common random numbers. */
export interface Comparison {
  throughput: Figure;
  wip?: Figure;
  leadTime?: Figure;
  /** In the line's unit of time. */
  todaysLeadTime?: number;
  /** Then the figures are of the trial alone. */
  todayLocks?: boolean;
  details?: Api["Details"];
  run: Api["RunSettings"];
  warnings: string[];
}

export interface Scenario {
  name: string;
  trial: Trial;
}

/** All that a planner has done with one line. Browsers store it, so its keys must not change. */
export interface Work {
  key: string;
  trial: Trial;
  /** For undo and redo. */
  past: Trial[];
  future: Trial[];
  scenarios: Scenario[];
  /** The question's form, by the names of its fields. */
  form: Record<string, string>;
  /** The session that is shown. */
  session?: string;
  /** Whether its answer will replace the trial. Changing the trial clears this. */
  awaited?: boolean;
}

/** The open line, where it came from, and the work on it. */
export interface Workspace {
  source: Source;
  line: Line;
  work: Work;
}

export interface State {
  needsToken: boolean;
  /** Why the server does not answer. */
  outage?: string;
  notice?: { text: string; isError: boolean };
  /** What the planner is waiting for. */
  busy?: string;
  isStarting: boolean;
  isDropping: boolean;
  showsStart: boolean;
  examples: Api["Example"][];
  recent: Recent[];
  source?: Source;
  work?: Work;
  /** The trial before the drag that is under way. */
  beforeDrag?: Trial;
  figures?: Comparison;
  /** The last step of evaluation that is done for this trial. Later figures are still an older trial's. */
  stage: "none" | "throughput" | "details" | "precise" | "bottleneck";
  /** Why the trial cannot be evaluated. */
  trialError?: string;
  /** A station's index, or -1 if none stands out. */
  bottleneck?: number;
  scenarioFigures: Map<Trial, Comparison | string>;
  session?: Session;
  /** Its result in words, once it has one. */
  summary?: Summary;
  questionError?: string;
  sessions: Session[];
  hasMoreSessions: boolean;
  /** The sections that have been opened or closed. */
  sections: Record<string, boolean>;
  /** In pixels, once the diagram has been on the page. */
  diagramWidth?: number;
  /** The server's, and the line that it is of. */
  drawing?: Api["Drawing"] & { line: Line };
}
