/** One undo for two kinds of change: to the draft, kept here, and to the lines, kept on the server. */

import { toLine } from "./draft.js";
import { queued } from "./saving.js";

/**
 * @import {Action} from "../client.js"
 * @import {Draft} from "./draft.js"
 * @import {Moment, State, Store} from "./store.js"
 * @import {Tracker} from "./tracker.js"
 */

const MOST_MOMENTS = 500;

/** With no moments left, the server's log goes on: it reaches back past a reload.
 * @param {State} state */
export const canUndo = (state) => state.past.length > 0 || state.canUndo || !!state.draft;
/** @param {State} state */
export const canRedo = (state) => state.future.length > 0 || (state.canRedo && !state.draft);

export class History {
  #store;
  #tracker;

  /** @param {Store} store @param {Tracker} tracker */
  constructor(store, tracker) {
    this.#store = store;
    this.#tracker = tracker;
  }

  /** Stop, and change the draft. A run that follows is part of the same step to undo.
   * @param {Draft | null} draft @param {{joinsLast?: boolean}} [options] */
  setDraft(draft, { joinsLast = false } = {}) {
    this.#tracker.stop();
    const state = this.#store.state;
    const past = joinsLast ? state.past : [...state.past, { draft: state.draft }];
    this.#store.set({ draft, halt: null, past: past.slice(-MOST_MOMENTS), future: [] });
  }

  /** From here on the line is one step to undo, however it was traced. */
  acceptDraft() {
    this.#tracker.stop();
    const { draft, past } = this.#store.state;
    if (!draft || draft.length < 2) return;
    const start = past.findLastIndex((moment) => moment === "edit" || moment.draft === null);
    const before = past.slice(0, past[start] === "edit" ? start + 1 : Math.max(start, 0));
    // One change of state, so that the line is never stored as neither draft nor edit.
    this.edit({ action: "add_line", ...toLine(draft) }, { draft: null, halt: null, past: before });
  }

  /** @param {Action} action @param {Partial<State>} [also] */
  edit(action, also = {}) {
    const state = { ...this.#store.state, ...also };
    this.#store.set({
      ...also,
      ...queued(state, action),
      past: [...state.past, "edit"],
      future: [],
    });
  }

  undo() {
    if (canUndo(this.#store.state)) this.#travel("undo", "past", "future");
  }

  redo() {
    if (canRedo(this.#store.state)) this.#travel("redo", "future", "past");
  }

  /** @param {"undo" | "redo"} action @param {"past" | "future"} from @param {"past" | "future"} to */
  #travel(action, from, to) {
    this.#tracker.stop();
    const state = this.#store.state;
    const moment = state[from].at(-1) ?? "edit";
    const rest = state[from].slice(0, -1);
    if (moment !== "edit" || state.draft) {
      // A draft with no moments of its own, as after a reload, goes before any saved line does.
      const [draft, left] = moment === "edit" ? [null, state[from]] : [moment.draft, rest];
      const moved = [...state[to], { draft: state.draft }];
      this.#store.set({ draft, halt: null, [from]: left, [to]: moved });
    } else {
      this.#store.set({ ...queued(state, { action }), [from]: rest, [to]: [...state[to], moment] });
    }
  }
}
