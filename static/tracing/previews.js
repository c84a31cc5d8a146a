/** The learned model's help with clicks: a seed from one click, and the path to the pointer. */

import { findPath, findSeed, messageOf } from "../client/api.js";
import { forModel } from "../state/display.js";
import {
  correction,
  extendAlong,
  extendTo,
  extendToClick,
  LEARNED,
  lastInside,
  pointsOf,
  recent,
  tip,
} from "../state/draft.js";
import { distance, fromPair } from "../state/geometry.js";
import { snapOf } from "../state/snapping.js";

/**
 * @import {Draft} from "../state/draft.js"
 * @import {Point} from "../state/geometry.js"
 * @import {History} from "../sync/undo.js"
 * @import {Pointer, State, Store} from "../state/store.js"
 * @import {Tracker} from "./tracker.js"
 * @typedef {{draft: Draft, kept: Draft, to: Point, path: Point[] | null}} Preview The path goes on
 *   from `kept`, a part of `draft`. It is null where the server gave none.
 */

// this much of the draft is sent, for the server to read the line's width from
const HISTORY_PX = 400;

/** Whether the learned model helps with clicks. With any other method, or with no connection, a
 * click only adds its own point.
 * @param {State} state */
export const isAssisted = ({ method, isConnected }) => method === LEARNED && isConnected;

/** Whether the server is still looking for the seed or the path of the draft's last click.
 * @param {State} state */
export const isAwaiting = ({ draft, awaited, isRunning }) =>
  !!draft && tip(draft) === awaited && !isRunning;

/** @param {Preview | null} preview @param {Draft} draft @param {Pointer} pointer */
const isAbout = (preview, draft, { at, reach }) =>
  preview?.draft === draft && distance(preview.to, at) <= reach / 2;

/**
 * Returns what a click would make of the draft. The draft layer draws this result and the click
 * keeps it, so the two always agree. `isWaiting` is true while a straight segment stands in for the
 * path. A click that snaps starts no run.
 * @param {State} state
 * @param {Draft} draft
 * @param {Pointer} pointer
 * @returns {{kept: Draft, next: Draft, through: Point | null, isWaiting: boolean, snap:
 *   import("../state/snapping.js").Snap | null}}
 */
export function outcome(state, draft, pointer) {
  const { kept, through: clicked, closesALoop } = correction(draft, pointer);
  /** @type {import("../state/snapping.js").Snap | null} */
  const snap = clicked && (closesALoop ? { at: clicked, kind: "line" } : snapOf(state, pointer));
  const through = snap?.at ?? clicked;
  const straight = { kept, through, snap, next: through ? extendTo(kept, through) : kept };
  if (!through || pointer.shift || !isAssisted(state)) return { ...straight, isWaiting: false };
  const { preview } = state;
  if (!preview?.path || !isAbout(preview, draft, { ...pointer, at: through })) {
    return { ...straight, isWaiting: straight.next !== kept };
  }
  const next = extendToClick(preview.kept, preview.path, through);
  return { kept: preview.kept, through, snap, next, isWaiting: false };
}

export class Previews {
  #store;
  #history;
  #tracker;
  #onFailure;
  #isAsking = false;

  /** @param {Store} store @param {History} history @param {Tracker} tracker
   * @param {(message: string) => void} onFailure */
  constructor(store, history, tracker, onFailure) {
    this.#store = store;
    this.#history = history;
    this.#tracker = tracker;
    this.#onFailure = onFailure;
    store.watch(["draft", "pointer", "isRunning", "awaited", "method", "isConnected"], () =>
      this.#preview(),
    );
  }

  /** Start a draft, and run both ways if the line there is clear. @param {Point} click */
  async seed(click) {
    this.#history.setDraft([click]);
    if (!isAssisted(this.#store.state)) return;
    this.#store.set({ awaited: click });
    const seed = await findSeed(
      this.#store.state.image.id,
      forModel(this.#store.state),
      click,
    ).catch((error) => {
      this.#onFailure(messageOf(error));
      return [];
    });
    if (!this.#endsTheWait(click) || !seed.length) return;
    const draft = seed.map((pair) => ({ ...fromPair(pair), isSeed: true }));
    this.#history.setDraft(draft, { joinsLast: true });
    this.#tracker.start({ bothWays: true });
  }

  /** Handle a click that has no preview yet. The click joins the draft at once by a straight
   * segment, in case no answer comes. The path replaces that segment when it arrives, even if there
   * have been more clicks since.
   * @param {Draft} kept @param {Point} through @param {{runsOn: boolean}} options */
  async connect(kept, through, { runsOn }) {
    const straight = extendTo(kept, through);
    const click = tip(straight);
    this.#history.setDraft(straight);
    this.#store.set({ awaited: click });
    try {
      const path = await this.#path(kept, through);
      const draft = this.#store.state.draft ?? [];
      const at = draft.indexOf(click);
      if (at > 0 && draft[at - 1] === tip(kept)) {
        const upToTheClick = extendAlong(draft.slice(0, at), path.slice(1, -1));
        this.#store.set({ draft: [...upToTheClick, ...draft.slice(at)] });
      }
    } catch (error) {
      this.#onFailure(`The click was joined by a straight segment. ${messageOf(error)}`);
    }
    if (this.#endsTheWait(click) && runsOn) this.#tracker.start();
  }

  /** Stop waiting for the server, so that its answer starts no run. */
  stop() {
    this.#store.set({ awaited: null });
  }

  /** Stop waiting for a click's answer. Returns false if the person has done something else since
   * the click.
   * @param {Point} click */
  #endsTheWait(click) {
    const { state } = this.#store;
    if (state.awaited === click) this.stop();
    return state.awaited === click && isAwaiting(state);
  }

  /** Fetch the path to the pointer's latest position, one request at a time. */
  async #preview() {
    const { state } = this.#store;
    const { draft, pointer, isRunning, preview } = state;
    if (!draft || !pointer || pointer.isResting) return;
    if (this.#isAsking || isRunning || isAwaiting(state)) return;
    const { kept, through, isWaiting } = outcome(state, draft, pointer);
    if (!isWaiting || !through || isAbout(preview, draft, { ...pointer, at: through })) return;
    this.#isAsking = true;
    const path = await this.#path(kept, through).catch(() => null);
    this.#isAsking = false;
    this.#store.set({ preview: { draft, kept, to: through, path } });
    this.#preview();
  }

  /** @param {Draft} kept @param {Point} to */
  async #path(kept, to) {
    const line = pointsOf(lastInside(recent(kept, HISTORY_PX), this.#store.state.image));
    return (await findPath(this.#store.state.image.id, forModel(this.#store.state), line, to)).map(
      fromPair,
    );
  }
}
