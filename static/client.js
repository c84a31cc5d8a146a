/** The server, as the pages see it. No other module knows a URL or an event's name. */

/**
 * @typedef {{id: string, image_id: string, name: string, line_count: number, revision: number,
 *   updated_at: string}} SessionSummary
 * @typedef {SessionSummary & {lines: Line[], classes: LineClass[], can_undo: boolean,
 *   can_redo: boolean}} Session
 * @typedef {{name: string, colour: string, key: string | null}} LineClass
 * @typedef {{band_names: string[], bands: number[], decibels: boolean}} Appearance
 * @typedef {{status: "located" | "needs_crs" | "not_earth" | "none", crs_name: string | null,
 *   crs_is_given: boolean}} Georeference
 * @typedef {{id: string, name: string, status: "preparing" | "ready" | "failed", progress: number,
 *   message: string | null, width: number, height: number, max_zoom: number, in_place: boolean,
 *   georeference: Georeference, appearance: Appearance | null, sessions: SessionSummary[]}} Image
 * @typedef {{points: number[][], method: string, confidence: (number | null)[],
 *   width: (number | null)[], bridged: (boolean | null)[]}} LineData
 * @typedef {{class?: string | null, name?: string | null,
 *   properties?: Record<string, unknown>}} Labels
 * @typedef {LineData & Labels & {id: string, version: number, overpasses?: number[][],
 *   isUnsaved?: boolean}} Line
 * @typedef {Partial<LineData> & Labels & {lines?: {id: string, version: number}[], at?: number[],
 *   to?: number[], connect?: boolean, of?: string, classes?: LineClass[],
 *   renamed?: Record<string, string>}} Fields
 * @typedef {"add_line" | "delete_lines" | "undo" | "redo" | "redraw_line" | "reverse_lines"
 *   | "move_vertex" | "insert_vertex" | "delete_vertices" | "split_line" | "join_lines"
 *   | "disconnect" | "make_junction" | "mark_bridge" | "unmark_bridge" | "simplify_lines"
 *   | "smooth_lines" | "retrace" | "vouch" | "describe_lines" | "set_classes"} Action
 * @typedef {Fields & {id: string, action: Action}} Edit
 * @typedef {{id: string, revision: number, lines: Line[], deleted: string[],
 *   replaced: Record<string, number>, classes: LineClass[] | null, can_undo: boolean,
 *   can_redo: boolean}} Outcome
 * @typedef {Outcome & {imported: number, notes: string[],
 *   left: {reason: string, count: number, features: number[]}[]}} ImportReport
 * @typedef {{label: string, action: Action, line_ids: string[], fields: Fields}} Cure
 * @typedef {{message: string, points: number[][], line_ids: string[], cures: Cure[]}} Finding
 * @typedef {{revision: number, findings: Record<string, Finding[]>}} Checks
 * @typedef {{id: string, action: "review", of: string, state: "open" | "rejected"}} Review
 * @typedef {{kind: "detect" | "grow", box?: number[], lines?: string[] | null}} JobOrder
 * @typedef {JobOrder & {id: string, box: number[], progress: number, found: number,
 *   status: "running" | "done" | "cancelled" | "interrupted" | "failed",
 *   message: string | null}} Job
 * @typedef {{id: string, confidence: number, reach_px: number, line: LineData}} Suggestion
 * @typedef {{added: Suggestion[], removed: string[]}} SuggestionsChange
 * @typedef {Record<"segments" | "kept" | "connections", number[][][]> & {is_complete: boolean}} Stages
 * @typedef {{bands: number[], decibels: boolean, gamma: number}} Display
 * @typedef {{longitude: number, latitude: number, metres_per_pixel: number, north: number}} Ground
 * @typedef {{run_id: string, x: number, y: number, confidence: number, width: number,
 *   bridged: boolean, branches: Branch[], sight: Sight | null}} Step
 * @typedef {number[][]} Branch two points that seed it
 * @typedef {{run_id: string, reason: string, message: string, sight: Sight | null,
 *   choices: number[][][]}} Halt
 * @typedef {{columns: number, values: string, first: number[], down: number[],
 *   across: number[]}} Heat
 * @typedef {{note: string, heat: Heat | null, outlines: number[][][], rejected: number[][][],
 *   paths: number[][][], dots: number[][]}} Sight
 * @typedef {{name: string, default: number, low: number, high: number, is_whole: boolean,
 *   meaning: string}} Parameter
 * @typedef {{name: string, purpose: string, parameters: Parameter[]}} Method
 * @typedef {{method: string, parameters: Record<string, number>, explain: boolean}} How
 */

const UNREACHABLE = "The server cannot be reached. Check that faintline is running.";
const TIMEOUT_MS = 30_000;

export class ServerError extends Error {
  /** @param {string} message @param {number} status 0 if there was no answer */
  constructor(message, status) {
    super(message);
    this.status = status;
  }

  /** Asking again would get the same answer. */
  get isFinal() {
    return this.status >= 400 && this.status < 500 && this.status !== 429;
  }
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {string} method @param {string} url @param {object} [body] @param {AbortSignal} [signal] */
async function call(method, url, body, signal) {
  const content =
    !body || body instanceof FormData
      ? { body }
      : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const response = await fetch(url, { method, signal, ...content }).catch(() =>
    Promise.reject(new ServerError(UNREACHABLE, 0)),
  );
  if (response.ok) return response;
  throw refusal(await response.json().catch(() => null), response.status);
}

/** @param {{message?: string} | null} body @param {number} status */
function refusal(body, status) {
  return new ServerError(body?.message ?? `The server answered with status ${status}.`, status);
}

/** @param {Parameters<typeof call>} request */
const json = async (...request) => (await call(...request)).json();

/** @param {string} id */
export const editorUrl = (id) => `/sessions/${id}`;
/** @param {string} id */
export const thumbnailUrl = (id) => `/api/images/${id}/thumbnail`;

/** @param {string} id @param {Display} display */
export function tileUrl(id, { bands, decibels, gamma }) {
  return `/api/images/${id}/tiles/{z}/{x}/{y}?bands=${bands}&decibels=${decibels}&gamma=${gamma}`;
}

/** @param {string} id */
export const responseUrl = (id) => `/api/images/${id}/response/{z}/{x}/{y}`;

/** @returns {Promise<Method[]>} */
export const listMethods = () => json("GET", "/api/methods");

/** @returns {Promise<Image[]>} */
export const listImages = () => json("GET", "/api/images");
/** @param {string} id @returns {Promise<Image>} */
export const getImage = (id) => json("GET", `/api/images/${id}`);
/** @param {string} id @param {{name?: string, crs?: string}} change @returns {Promise<Image>} */
export const changeImage = (id, change) => json("PATCH", `/api/images/${id}`, change);
/** @param {string} id */
export const deleteImage = (id) => call("DELETE", `/api/images/${id}`);
/** @param {string} id @param {{x: number, y: number}} pixel @returns {Promise<Ground>} */
export const locate = (id, { x, y }) => json("GET", `/api/images/${id}/ground?x=${x}&y=${y}`);

/** Two points, or none. @param {string} id @param {{x: number, y: number}} click */
export const findSeed = (id, { x, y }) => askTheModel(`/api/images/${id}/seed`, { x, y });
/** @param {string} id @param {number[][]} points @param {{x: number, y: number}} to */
export const findPath = (id, points, { x, y }) =>
  askTheModel(`/api/images/${id}/connect`, { points, to: [x, y] });

/** @param {string} url @param {object} body @returns {Promise<number[][]>} */
async function askTheModel(url, body) {
  return (await json("POST", url, body, AbortSignal.timeout(TIMEOUT_MS))).points;
}

/** @param {string} imageId @returns {Promise<Session>} */
export const addSession = (imageId) => json("POST", "/api/sessions", { image_id: imageId });
/** @param {string} id @returns {Promise<Session>} */
export const getSession = (id) => json("GET", `/api/sessions/${id}`);
/** @param {string} id @param {string} name */
export const renameSession = (id, name) => call("PATCH", `/api/sessions/${id}`, { name });
/** @param {string} id */
export const deleteSession = (id) => call("DELETE", `/api/sessions/${id}`);

/** @param {string} id @param {Edit} edit @returns {Promise<Outcome>} */
export function sendEdit(id, edit) {
  return json("POST", `/api/sessions/${id}/edits`, edit, AbortSignal.timeout(TIMEOUT_MS));
}

/** The next few. @param {string} id @param {number} since a revision
 * @returns {Promise<{revision: number, edits: Outcome[]}>} */
export const listEdits = (id, since) => json("GET", `/api/sessions/${id}/edits?since=${since}`);

/** @param {string} id @returns {Promise<Job[]>} */
export const listJobs = (id) => json("GET", `/api/sessions/${id}/jobs`);
/** @param {string} id @param {JobOrder} order @returns {Promise<Job>} */
export const startJob = (id, order) => json("POST", `/api/sessions/${id}/jobs`, order);
/** @param {string} id @param {string} jobId @returns {Promise<Job>} */
export const cancelJob = (id, jobId) => json("POST", `/api/sessions/${id}/jobs/${jobId}/cancel`);
/** @param {string} id @returns {Promise<Suggestion[]>} */
export const listSuggestions = (id) => json("GET", `/api/sessions/${id}/suggestions`);
/** @param {string} id */
export const clearSuggestions = (id) => call("DELETE", `/api/sessions/${id}/suggestions`);
/** @param {string} id @returns {Promise<SuggestionsChange>} */
export const restoreRejected = (id) => json("POST", `/api/sessions/${id}/suggestions/restore`);
/** @param {string} id @param {number[]} box @returns {Promise<Stages>} */
export const getStages = (id, box) => json("GET", `/api/sessions/${id}/stages?box=${box}`);

/** @param {string} id @param {Review} review @returns {Promise<SuggestionsChange>} */
export function sendReview(id, { of, state }) {
  const url = `/api/sessions/${id}/suggestions/${of}`;
  return json("PATCH", url, { state }, AbortSignal.timeout(TIMEOUT_MS));
}

/** @param {string} id @returns {Promise<Checks>} */
export const getChecks = (id) => json("GET", `/api/sessions/${id}/checks`);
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
export async function exportLines(id, ending, options) {
  const response = await call("GET", `/api/sessions/${id}/export.${ending}?${options}`);
  const header = response.headers.get("Content-Disposition") ?? "";
  const encoded = /filename\*=UTF-8''(\S+)/.exec(header)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : /filename="?([^";]+)/.exec(header)?.[1];
  return new File([await response.blob()], name ?? `lines.${ending}`);
}

/**
 * @param {File[]} files an image and its sidecars
 * @param {(share: number) => void} onProgress
 * @param {AbortSignal} signal
 * @returns {Promise<Image>}
 */
export function uploadImage(files, onProgress, signal) {
  const form = new FormData();
  for (const file of files) form.append("file", file);
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest(); // fetch does not report an upload's progress
    request.open("POST", "/api/images");
    request.responseType = "json";
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onload = () =>
      request.status < 300
        ? resolve(request.response)
        : reject(refusal(request.response, request.status));
    request.onerror = () =>
      reject(new ServerError(`${files[0].name} could not be sent. ${UNREACHABLE}`, 0));
    request.onabort = () => reject(signal.reason);
    signal.onabort = () => request.abort();
    request.send(form);
  });
}

/** The socket of one session. It reconnects by itself, and holds what is sent meanwhile. */
export class Live {
  #socket = io({ transports: ["websocket"], reconnectionDelay: 300, reconnectionDelayMax: 1500 });
  #sessionId;
  /** @type {(() => void)[]} */
  #onConnect = [];

  /** @param {string} sessionId */
  constructor(sessionId) {
    this.#sessionId = sessionId;
    this.#socket.on("connect", () =>
      this.#socket.emit("watch", { session_id: sessionId }, () => {
        for (const listener of this.#onConnect) listener();
      }),
    );
  }

  /** @param {() => void} listener called each time that edits begin to arrive */
  onConnect(listener) {
    this.#onConnect.push(listener);
  }

  /** @param {() => void} listener */
  onDisconnect(listener) {
    this.#socket.on("disconnect", listener);
  }

  /** @param {(step: Step) => void} listener */
  onStep(listener) {
    this.#socket.on("step", listener);
  }

  /** @param {(halt: Halt) => void} listener */
  onHalt(listener) {
    this.#socket.on("halt", listener);
  }

  /** @param {(outcome: Outcome) => void} listener */
  onEdit(listener) {
    this.#socket.on("edit", listener);
  }

  /** @param {(job: Job) => void} listener */
  onJob(listener) {
    this.#socket.on("job", listener);
  }

  /** @param {(change: SuggestionsChange) => void} listener */
  onSuggestions(listener) {
    this.#socket.on("suggestions", listener);
  }

  /** @param {string} runId @param {number[][]} points @param {How} how */
  track(runId, points, how) {
    this.#socket.emit("track", { session_id: this.#sessionId, run_id: runId, points, ...how });
  }

  /** @param {string} runId */
  stop(runId) {
    this.#socket.emit("stop", { run_id: runId });
  }
}
