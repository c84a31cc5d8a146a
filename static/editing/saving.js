/** Keep the lines in step with the server. An edit waits in the outbox until it is confirmed. */

import { listEdits, messageOf, ServerError, sendEdit, sendReview } from "../client.js";
import { fromLine } from "./draft.js";
import { changed } from "./finder.js";
import { LineMap } from "./line-map.js";
import { lineDataOf } from "./shown.js";

/**
 * @import {Edit, Live, Outcome, Review, Session} from "../client.js"
 * @import {State, Store} from "./store.js"
 */

const RETRY_MS = 1000;

/** @param {Session} session */
export function confirmedState(session) {
  return {
    lines: new LineMap(session.lines),
    classes: session.classes,
    revision: session.revision,
    canUndo: session.can_undo,
    canRedo: session.can_redo,
  };
}

/** @param {State} state @param {Outcome} outcome the next one */
function advanced(state, outcome) {
  const lines = state.lines.with(outcome.lines, outcome.deleted);
  const { revision, can_undo: canUndo, can_redo: canRedo } = outcome;
  return { lines, classes: outcome.classes ?? state.classes, revision, canUndo, canRedo };
}

/** Without an edit of this tab that is confirmed. What was done on top of it now names the
 * versions that it made. @param {State} state @param {Outcome} outcome */
function settled({ outbox, bases }, { id, lines, replaced, revision }) {
  if (!outbox.some((edit) => edit.id === id)) return {};
  const before = new Map(lines.map((line) => [line.id, 0]));
  for (const [each, version] of Object.entries(replaced)) before.set(each, version);
  /** @param {{id: string, version: number}} named */
  const now = (named) =>
    before.get(named.id) === named.version ? { ...named, version: revision } : named;
  return {
    outbox: outbox
      .filter((edit) => edit.id !== id)
      .map((edit) => ("lines" in edit ? { ...edit, lines: edit.lines?.map(now) } : edit)),
    bases: bases.map(now),
    saveProblem: null,
  };
}

export class Saver {
  #store;
  #sessionId;
  #onRefused;
  #isSending = false;

  /** @param {Store} store @param {string} sessionId @param {Live} live
   * @param {(message: string) => void} onRefused */
  constructor(store, sessionId, live, onRefused) {
    this.#store = store;
    this.#sessionId = sessionId;
    this.#onRefused = onRefused;
    store.watch(["outbox"], () => this.#sendAll());
    // If catching up fails, the connection is gone again, and the next one tries anew.
    live.onEdit((outcome) => this.apply(outcome).catch(() => {}));
    live.onConnect(() => {
      store.set({ isConnected: true });
      this.#catchUp().catch(() => {});
    });
    live.onDisconnect(() => store.set({ isConnected: false }));
  }

  /** It is harmless to apply one twice. @param {Outcome} outcome */
  async apply(outcome) {
    if (outcome.revision > this.#store.state.revision + 1) await this.#catchUp();
    this.#take([outcome]);
  }

  /** @param {Outcome[]} outcomes in order */
  #take(outcomes) {
    let { state } = this.#store;
    for (const outcome of outcomes) {
      const isNext = outcome.revision === state.revision + 1;
      state = { ...state, ...(isNext && advanced(state, outcome)), ...settled(state, outcome) };
    }
    this.#store.set(state);
  }

  async #catchUp() {
    for (;;) {
      const { edits, revision } = await listEdits(this.#sessionId, this.#store.state.revision);
      this.#take(edits);
      if (this.#store.state.revision >= revision) return;
    }
  }

  async #sendAll() {
    if (this.#isSending) return;
    this.#isSending = true;
    while (this.#store.state.outbox.length) {
      const [edit] = this.#store.state.outbox;
      try {
        await this.#send(edit);
      } catch (error) {
        if (this.#takesRefusal(edit, error)) continue;
        if (this.#store.state.outbox[0]?.id !== edit.id) continue; // the socket has confirmed it
        this.#store.set({ saveProblem: messageOf(error) });
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
    this.#isSending = false;
  }

  /** @param {Edit | Review} edit */
  async #send(edit) {
    if (edit.action !== "review") return this.apply(await sendEdit(this.#sessionId, edit));
    const change = await sendReview(this.#sessionId, edit);
    this.#drop(edit, { suggestions: changed(this.#store.state.suggestions, change) });
  }

  /** False if the edit is to wait and be sent again. @param {Edit | Review} edit @param {unknown} error */
  #takesRefusal(edit, error) {
    if (!(error instanceof ServerError && error.isFinal)) return false;
    const { draft, past, future } = this.#store.state;
    const isDrawn = edit.action === "add_line" || edit.action === "redraw_line";
    // A refused line becomes the draft again, and waits in the outbox while there is another.
    if (isDrawn && draft) return false;
    /** @param {import("./store.js").Moment} moment */
    const isAnother = (moment) => !("edit" in moment && moment.edit === edit.id);
    this.#drop(edit, {
      past: past.filter(isAnother),
      future: future.filter(isAnother),
      ...(isDrawn && { draft: fromLine(lineDataOf(edit)) }),
    });
    this.#onRefused(error.message);
    return true;
  }

  /** @param {Edit | Review} edit @param {Partial<State>} also */
  #drop(edit, also) {
    const outbox = this.#store.state.outbox.filter(({ id }) => id !== edit.id);
    this.#store.set({ outbox, saveProblem: null, ...also });
  }
}
