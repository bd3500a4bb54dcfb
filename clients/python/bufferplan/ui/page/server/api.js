// The public routes that the page uses. Paths are relative, so that a proxy may add a prefix.
/** @import { Api, Given, Session, Summary } from "../types.js" */
import { call } from "./calls.js";

/** @type {(request: Given<Api["EvaluateRequest"]>, signal?: AbortSignal) => Promise<Api["EvaluateResponse"]>} */
export const evaluate = (request, signal) => call("POST", "v1/evaluate", request, signal);

/** @type {(request: Given<Api["CreateSessionRequest"]>) => Promise<Session>} */
export const createSession = (request) => call("POST", "v1/sessions", request);

/** @type {(name: string, signal: AbortSignal) => Promise<Session>} */
export const getSession = (name, signal) => call("GET", `v1/${name}`, undefined, signal);

/** @type {(name: string) => Promise<Session>} */
export const cancelSession = (name) => call("POST", `v1/${name}:cancel`);

/** @type {(size: number, after: string) => Promise<Api["ListSessionsResponse"]>} */
export const listSessions = (size, after) =>
  call("GET", `v1/sessions?${new URLSearchParams({ pageSize: String(size), pageToken: after })}`);

/** @type {(request: Given<Api["ReadLineFileRequest"]>) => Promise<Api["ReadLineFileResponse"]>} */
export const readLineFile = (request) => call("POST", "v1/files:read", request);

/** @type {(request: Given<Api["WriteLineFileRequest"]>) => Promise<Api["WriteLineFileResponse"]>} */
export const writeLineFile = (request) => call("POST", "v1/files:write", request);

/** @type {(request: Given<Api["WriteReportRequest"]>) => Promise<Api["WriteReportResponse"]>} */
export const writeReport = (request) => call("POST", "v1/reports", request);

/** @type {(request: Given<Api["SummarizeRequest"]>, signal: AbortSignal) => Promise<Summary>} */
export const summarize = (request, signal) => call("POST", "v1/summaries", request, signal);

/** @type {(request: Given<Api["DrawLineRequest"]>, signal: AbortSignal) => Promise<Api["Drawing"]>} */
export const drawLine = (request, signal) => call("POST", "v1/drawings", request, signal);

/** @type {() => Promise<Api["ListExamplesResponse"]>} */
export const listExamples = () => call("GET", "v1/examples");
