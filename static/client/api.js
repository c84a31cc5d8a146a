/** The server, as the pages see it. No module outside this one and its folder knows a URL or an
 * event's name. */

import { urlOf } from "./path-prefix.js";
import {
  call,
  csrfHeader,
  json,
  queryOf,
  refusal,
  ServerError,
  TIMEOUT_MS,
  UNREACHABLE,
} from "./requests.js";

export { mayBeRounded, parseJson, toJson } from "./json.js";
export * from "./learning.js";
export { Live } from "./live.js";
export { urlOf } from "./path-prefix.js";
export * from "./projects.js";
export { messageOf, onSignedOut, ServerError } from "./requests.js";
export * from "./team.js";

/**
 * @typedef {{id: string, image_id: string, project_id: string | null, name: string, line_count:
 *   number, revision: number, updated_at: string, role: import("./me.js").Role}} SessionSummary
 * @typedef {SessionSummary & {lines: Line[], classes: LineClass[], marks: Mark[], can_undo:
 *   boolean, can_redo: boolean, last_edit: string | null}} Session
 * @typedef {{name: string, colour: string, key: string | null, width?: number}} LineClass
 * @typedef {{id: string, kind: "swept" | "dead_end" | "deleted", points: number[][], author: string
 *   | null}} Mark
 * @typedef {{band_names: string[], bands: number[], decibels: boolean}} Appearance
 * @typedef {{status: "located" | "needs_crs" | "not_earth" | "none", crs_name: string | null,
 *   crs_is_given: boolean, source: string | null, model: string | null, residual_px: number | null,
 *   error_px: number | null, credit: string | null, notes: string[]}} Georeference
 * @typedef {{id: string, name: string, status: "preparing" | "ready" | "failed", progress: number,
 *   message: string | null, width: number, height: number, max_zoom: number, in_place: boolean,
 *   role: import("./me.js").Role, can_change: boolean, notice: string | null, georeference:
 *   Georeference, appearance: Appearance | null, sessions: SessionSummary[]}} Image
 * @typedef {{points: number[][], method: string, confidence: (number | null)[], width: (number |
 *   null)[], bridged: (boolean | null)[]}} LineData
 * @typedef {{class?: string | null, name?: string | null, properties?: Record<string, unknown>}}
 *   Labels
 * @typedef {LineData & Labels & {id: string, version: number, overpasses?: number[][], author?:
 *   string, edited_at?: string, review?: Verdict, reviewer?: string, isUnsaved?: boolean}} Line
 * @typedef {"approved" | "returned"} Verdict
 * @typedef {Partial<LineData> & Labels & {lines?: {id: string, version: number}[], at?: number[],
 *   to?: number[], connect?: boolean, of?: string, classes?: LineClass[], renamed?: Record<string,
 *   string>, review?: Verdict | null, revision?: number, seen?: number, known?: string[], close?:
 *   boolean, drawn?: Partial<LineData>[], join?: boolean, box?: number[], width_px?: number, mine?:
 *   LineData & Labels, isRetried?: boolean, includes?: string[]}} Fields The last three fields stay
 *   in the browser. `mine` is the line as the edit means it to be. `includes` lists the unconfirmed
 *   edits that a redrawn line already contains; the redraw would wipe out any other.
 * @typedef {"add_line" | "delete_lines" | "undo" | "redo" | "redraw_line" | "reverse_lines" |
 *   "move_vertex" | "insert_vertex" | "delete_vertices" | "split_line" | "join_lines" |
 *   "disconnect" | "make_junction" | "mark_bridge" | "unmark_bridge" | "simplify_lines" |
 *   "smooth_lines" | "retrace" | "vouch" | "describe_lines" | "set_classes" | "review_lines" |
 *   "restore" | "add_lines" | "align_lines" | "delete_stretch" | "sweep" | "reopen" |
 *   "mark_dead_end" | "unmark_dead_end" | "forget_deleted"} Action
 * @typedef {Fields & {id: string, action: Action}} Edit
 * @typedef {{id: string, author: string | null, revision: number, lines: Line[], deleted: string[],
 *   replaced: Record<string, number>, classes: LineClass[] | null, can_undo: boolean, can_redo:
 *   boolean, marks: {added: Mark[], removed: string[]} | null}} Outcome
 * @typedef {Outcome & {imported: number, notes: string[], columns: string[], name_column: string |
 *   null, class_column: string | null, has_unused_polygons: boolean, left: {reason: string, count:
 *   number, features: number[]}[]}} ImportReport
 * @typedef {{id: string, revision: number, action: Action | "import", author: string | null,
 *   created_at: string, added: number, changed: number, deleted: number, box: number[] | null}}
 *   Entry
 * @typedef {{label: string, action: Action, line_ids: string[], fields: Fields}} Cure
 * @typedef {{message: string, points: number[][], line_ids: string[], cures: Cure[]}} Finding
 * @typedef {{revision: number, findings: Record<string, Finding[]>}} Checks
 * @typedef {{id: string, action: "review", of: string | string[], state: "open" | "rejected"}}
 *   Review
 * @typedef {{moved: {id: string, version: number, points: number[][], width: number[]}[], unseen:
 *   string[]}} Alignment
 * @typedef {{kind: "extract" | "vectorize" | "detect" | "link" | "grow", box?: number[], lines?:
 *   string[] | null} & Partial<InView>} JobOrder
 * @typedef {JobOrder & {id: string, box: number[], progress: number, found: number, status:
 *   "running" | "done" | "cancelled" | "interrupted" | "failed", message: string | null, cell_px:
 *   number | null}} Job
 * @typedef {{id: string, confidence: number, reach_px: number, line: LineData, boldness?:
 *   number[]}} Suggestion
 * @typedef {{added: Suggestion[], removed: string[]}} Change
 * @typedef {Change & {hints?: Change}} SuggestionsChange
 * @typedef {Record<"segments" | "kept" | "connections", number[][][]> & {is_complete: boolean}}
 *   Stages
 * @typedef {{bands: number[], decibels: boolean, gamma: number, ranges?: number[]}} Display
 * @typedef {{layer: string, bands: number[]}} InView
 * @typedef {InView & {session_id: string}} ForModel
 * @typedef {{file: File, path: string}} Upload
 * @typedef {{longitude: number, latitude: number, metres_per_pixel: number, north: number}} Ground
 * @typedef {{run_id: string, x: number, y: number, confidence: number, width: number, bridged:
 *   boolean, branches: Branch[], sight: Sight | null}} Step
 * @typedef {number[][]} Branch Two points that seed a side road.
 * @typedef {{run_id: string, reason: string, message: string, sight: Sight | null, choices:
 *   number[][][]}} Halt
 * @typedef {{columns: number, values: string, first: number[], down: number[], across: number[]}}
 *   Heat
 * @typedef {{note: string, heat: Heat | null, outlines: number[][][], rejected: number[][][],
 *   paths: number[][][], dots: number[][]}} Sight
 * @typedef {{name: string, default: number, low: number, high: number, is_whole: boolean, meaning:
 *   string}} Parameter
 * @typedef {{name: string, purpose: string, parameters: Parameter[]}} Method
 * @typedef {{method: string, parameters: Record<string, number>, explain: boolean} & InView} How
 */

const POLL_MS = 300;

export const HOME_URL = urlOf("/");
/** @param {string} id */
export const editorUrl = (id) => urlOf(`/sessions/${id}`);
/** @param {string} id */
export const thumbnailUrl = (id) => urlOf(`/api/images/${id}/thumbnail`);

/** @param {string} id @param {Display} display */
export function tileUrl(id, { bands, decibels, gamma, ranges }) {
  const stretch = ranges ? `&ranges=${encodeURIComponent(String(ranges))}` : "";
  const query = `bands=${bands}&decibels=${decibels}&gamma=${gamma}${stretch}`;
  return urlOf(`/api/images/${id}/tiles/{z}/{x}/{y}?${query}`);
}

/** @param {InView} view */
export const responseUrl = ({ layer, bands }) =>
  urlOf(`/api/images/${layer}/response/{z}/{x}/{y}?bands=${bands}`);
/** @param {string} id the session's id
 * @param {string} jobId */
export const chanceTileUrl = (id, jobId) =>
  urlOf(`/api/sessions/${id}/jobs/${jobId}/chances/{z}/{x}/{y}`);
/** @param {string} id the id of an image or a layer
 * @returns {Promise<boolean>} */
export const isMask = async (id) => (await json("GET", `/api/images/${id}/mask`)).is_mask;
/** @param {InView} view @param {number[]} box @returns {Promise<{ranges: number[]}>} */
export const getStretch = ({ layer, bands }, box) =>
  json("GET", `/api/images/${layer}/stretch?bands=${bands}&box=${box}`);

/** @returns {Promise<Method[]>} */
export const listMethods = () => json("GET", "/api/methods");

/** @param {Record<string, string | number | boolean>} query @returns {Promise<Image[]>} */
export const listImages = (query) => json("GET", `/api/images?${queryOf(query)}`);
/** @param {string} id @returns {Promise<Image>} */
export const getImage = (id) => json("GET", `/api/images/${id}`);
/** @param {string} id @param {(image: Image) => void} onProgress */
export async function preparedImage(id, onProgress) {
  for (;;) {
    const image = await getImage(id);
    if (image.status === "failed") throw new Error(image.message ?? "");
    if (image.status === "ready") return image;
    onProgress(image);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}
/** @param {string} id @returns {Promise<Image[]>} */
export const listLayers = (id) => json("GET", `/api/images/${id}/layers`);
/** @param {string} id @param {string} otherId @returns {Promise<Image>} */
export const addLayer = (id, otherId) =>
  json("POST", `/api/images/${id}/layers`, { image_id: otherId });
/** @param {string} id @param {string} layerId */
export const removeLayer = (id, layerId) => call("DELETE", `/api/images/${id}/layers/${layerId}`);
/** @param {string} id @param {{name?: string, crs?: string, notice?: null}} change
 * @returns {Promise<Image>} */
export const changeImage = (id, change) => json("PATCH", `/api/images/${id}`, change);
/** @param {string} id */
export const deleteImage = (id) => call("DELETE", `/api/images/${id}`);
/** @param {string} id @param {{x: number, y: number}} pixel @returns {Promise<Ground>} */
export const locate = (id, { x, y }) => json("GET", `/api/images/${id}/ground?x=${x}&y=${y}`);

/** Resolves to two points that seed the clicked line, or to none if its direction is unclear.
 * @param {string} id @param {ForModel} view @param {{x: number, y: number}} click */
export const findSeed = (id, view, { x, y }) =>
  askTheModel(`/api/images/${id}/seed`, { x, y, ...view });
/** @param {string} id @param {ForModel} view @param {number[][]} points
 * @param {{x: number, y: number}} to */
export const findPath = (id, view, points, { x, y }) =>
  askTheModel(`/api/images/${id}/connect`, { points, to: [x, y], ...view });

/** @param {string} url @param {object} body @returns {Promise<number[][]>} */
async function askTheModel(url, body) {
  return (await json("POST", url, body, AbortSignal.timeout(TIMEOUT_MS))).points;
}

/** @param {string} imageId @returns {Promise<Session>} */
export const addSession = (imageId) => json("POST", "/api/sessions", { image_id: imageId });
/** @param {string} id @returns {Promise<Session>} */
export const getSession = (id) => json("GET", `/api/sessions/${id}`);
/** Resolves to false if the session is deleted, or not shared with this person.
 * @param {string} id */
export const isSessionThere = (id) =>
  getLengths(id, 2 ** 31 - 1).then(
    () => true,
    (error) => error.status !== 404,
  );
/** @param {string} id @param {string} name */
export const renameSession = (id, name) => call("PATCH", `/api/sessions/${id}`, { name });
/** @param {string} id */
export const deleteSession = (id) => call("DELETE", `/api/sessions/${id}`);

/** @param {string} id @param {Edit} edit @returns {Promise<Outcome>} */
export function sendEdit(id, { mine: _mine, isRetried: _isRetried, includes: _includes, ...edit }) {
  return json("POST", `/api/sessions/${id}/edits`, edit, AbortSignal.timeout(TIMEOUT_MS));
}

/** Fetches the outcomes of the edits after a revision, a page at a time.
 * @param {string} id
 * @param {number} since a revision
 * @returns {Promise<{revision: number, edits: Outcome[], follows: string | null}>} */
export const listEdits = (id, since) => json("GET", `/api/sessions/${id}/edits?since=${since}`);

/** Fetches the history's entries before a revision, the latest first, a page at a time.
 * @param {string} id
 * @param {number} before a revision
 * @returns {Promise<Entry[]>} */
export const listHistory = (id, before) =>
  json("GET", `/api/sessions/${id}/history?before=${before}`);

/** @param {string} id @returns {Promise<Job[]>} */
export const listJobs = (id) => json("GET", `/api/sessions/${id}/jobs`);
/** @param {string} id @param {JobOrder & InView} order @returns {Promise<Job>} */
export const startJob = (id, order) => json("POST", `/api/sessions/${id}/jobs`, order);
/** @param {string} id @param {string} jobId @returns {Promise<Job>} */
export const cancelJob = (id, jobId) => json("POST", `/api/sessions/${id}/jobs/${jobId}/cancel`);
/** @param {string} id @returns {Promise<Suggestion[]>} */
export const listSuggestions = (id) => json("GET", `/api/sessions/${id}/suggestions?hints=true`);
/** @param {string} id */
export const clearSuggestions = (id) => call("DELETE", `/api/sessions/${id}/suggestions`);
/** @param {string} id @returns {Promise<SuggestionsChange>} */
export const restoreRejected = (id) => json("POST", `/api/sessions/${id}/suggestions/restore`);
/** @param {string} id @param {number[]} box @returns {Promise<Stages>} */
export const getStages = (id, box) => json("GET", `/api/sessions/${id}/stages?box=${box}`);

/** @param {string} id @param {Review} review @returns {Promise<SuggestionsChange>} */
export function sendReview(id, { of, state }) {
  const url = `/api/sessions/${id}/suggestions`;
  return json("PATCH", url, { ids: [of].flat(), state }, AbortSignal.timeout(TIMEOUT_MS));
}

/** @param {string} id @returns {Promise<Checks>} */
export const getChecks = (id) => json("GET", `/api/sessions/${id}/checks`);
/** Runs the checks in a box, including those for gaps and loose ends.
 * @param {string} id @param {number[]} box @returns {Promise<Checks>} */
export const getStops = (id, box) => json("GET", `/api/sessions/${id}/checks?ends=true&box=${box}`);
/** @param {string} id @param {InView} view @param {string[]} lines @param {number} reach
 * @returns {Promise<Alignment>} */
export const findAlignment = (id, view, lines, reach) =>
  json("POST", `/api/sessions/${id}/alignment`, { lines, reach_px: reach, ...view });
/** @param {string} id @param {number} since a revision
 * @returns {Promise<{revision: number, metres: Record<string, number>}>} */
export const getLengths = (id, since) => json("GET", `/api/sessions/${id}/lengths?since=${since}`);

/** @param {string} id @param {File} file @param {Record<string, string>} options
 * @returns {Promise<ImportReport>} */
export function importLines(id, file, options) {
  const form = new FormData();
  form.append("file", file);
  return json("POST", `/api/sessions/${id}/import?${new URLSearchParams(options)}`, form);
}

/** @param {string} id @param {string} ending @param {URLSearchParams} options */
export const exportLines = (id, ending, options) =>
  fetchExport(`/api/sessions/${id}/export.${ending}?${options}`, ending);

/** Returns the file, and what a person should know about it.
 * @param {string} route @param {string} ending */
export async function fetchExport(route, ending) {
  const response = await call("GET", route);
  const header = response.headers.get("Content-Disposition") ?? "";
  const encoded = /filename\*=UTF-8''(\S+)/.exec(header)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : /filename="?([^";]+)/.exec(header)?.[1];
  /** @type {string[]} */
  const notes = JSON.parse(response.headers.get("Faintline-Notes") ?? "[]");
  return { file: new File([await response.blob()], name ?? `lines.${ending}`), notes };
}

/**
 * @param {Upload[]} files the files of one image
 * @param {(share: number) => void} onProgress
 * @param {AbortSignal} signal
 * @returns {Promise<Image>}
 */
export function uploadImage(files, onProgress, signal) {
  const form = new FormData();
  for (const { file, path } of files) form.append("file", file, path);
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest(); // fetch does not report an upload's progress
    request.open("POST", urlOf("/api/images"));
    for (const header of Object.entries(csrfHeader())) request.setRequestHeader(...header);
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onload = () =>
      request.status < 300
        ? resolve(request.response)
        : reject(refusal(request.response, request.status));
    request.onerror = () =>
      reject(new ServerError(`${files[0].path} could not be sent. ${UNREACHABLE}`, 0));
    request.onabort = () => reject(signal.reason);
    signal.onabort = () => request.abort();
    request.send(form);
  });
}
