/** The socket. */

import { me } from "./me.js";
import { urlOf } from "./path-prefix.js";
import { getMe } from "./team.js";

/**
 * @import {Halt, How, Job, Outcome, Step, SuggestionsChange} from "./api.js"
 * @typedef {{pointer: number[] | null, view: number[] | null, track?: {keep: number, points:
 *   number[][]}}} Whereabouts The view is x, y and zoom. The track's points follow the first `keep`
 *   points of the previous track.
 * @typedef {{you?: string, people: (Whereabouts & {id: string, name: string})[], left: string[]}}
 *   Presence
 * @typedef {"role" | "socket" | "database"} Lack
 */

const RETRY_MS = 2000;
const REFUSALS_TO_REPORT = 3;

/** The socket of one session. It reconnects by itself, and holds what is sent meanwhile. */
export class Live {
  #socket = io({
    path: urlOf("/socket.io"),
    transports: ["websocket"],
    reconnectionDelay: 300,
    reconnectionDelayMax: 1500,
  });
  #sessionId;
  /** @type {(() => void)[]} */
  #onConnect = [];
  /** @type {((lacking: Lack) => void)[]} */
  #onShutOut = [];
  #refusals = 0;
  #retry = 0;

  /** @param {string} sessionId */
  constructor(sessionId) {
    this.#sessionId = sessionId;
    this.#socket.on("connect", () => this.#watch());
    this.#socket.on("resync", () => this.watchAgain());
    // The server closes a socket whose role has been lowered. The new role may still be enough to
    // watch, so connect again.
    this.#socket.on(
      "disconnect",
      (why) => why === "io server disconnect" && this.#socket.connect(),
    );
    // A refused socket is not told why, so an HTTP request finds out whether the sign-in has ended.
    this.#socket.on("connect_error", () => {
      if (me.name)
        getMe().then(
          () => this.#wasRefused(),
          () => {},
        );
      if (!this.#socket.active) setTimeout(() => this.#socket.connect(), RETRY_MS);
    });
  }

  /** Ask to watch the session again. If that is allowed, the `onConnect` listeners are called, and
   * catch up. */
  watchAgain() {
    if (this.#socket.connected) this.#watch();
  }

  /** Count a time that the server answered a request but refused the socket, and report it after a
   * few. */
  #wasRefused() {
    if (++this.#refusals < REFUSALS_TO_REPORT || this.#socket.connected) return;
    for (const listener of this.#onShutOut) listener("socket");
  }

  #watch() {
    this.#refusals = 0;
    clearTimeout(this.#retry);
    this.#socket.emit(
      "watch",
      { session_id: this.#sessionId },
      (/** @type {boolean | undefined} */ isLetIn) => {
        const lacking = isLetIn === false ? "role" : "database";
        for (const listener of isLetIn ? this.#onConnect : this.#onShutOut) listener(lacking);
        clearTimeout(this.#retry);
        if (!isLetIn) this.#retry = setTimeout(() => this.watchAgain(), RETRY_MS);
      },
    );
  }

  /** @param {(lacking: Lack) => void} listener */
  onShutOut(listener) {
    this.#onShutOut.push(listener);
  }

  /** @param {(presence: Presence) => void} listener */
  onPresence(listener) {
    this.#socket.on("presence", listener);
  }

  /** @param {(change: {what: "areas" | "comments" | "members"}) => void} listener */
  onChanged(listener) {
    this.#socket.on("changed", listener);
  }

  /** @param {Whereabouts} whereabouts */
  present(whereabouts) {
    this.#socket.emit("present", { session_id: this.#sessionId, ...whereabouts });
  }

  /** @param {() => void} listener called each time that the socket starts to watch the session */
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

  /** @param {(news: {job_id: string, lines: number[][][]}) => void} listener */
  onProvisional(listener) {
    this.#socket.on("provisional", listener);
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
