/** Keep the lines in step with the server. An edit waits in the outbox until it is confirmed. */

import { getSession, messageOf, ServerError, sendEdit, sendReview } from "../client.js";
import { fromLine } from "./draft.js";
import { changed } from "./finder.js";
import { derived } from "./memo.js";

/**
 * @import {Edit, Live, Outcome, Review, Session} from "../client.js"
 * @import {State, Store} from "./store.js"
 */

const RETRY_MS = 1000;

/** @param {Session} session */
export function confirmedState(session) {
  return {
    lines: new Map(session.lines.map((line) => [line.id, line])),
    revision: session.revision,
    canUndo: session.can_undo,
    canRedo: session.can_redo,
  };
}

/** The lines as they will be once the outbox is empty, as far as that is known here.
 * @param {State} state */
export function visibleLines({ lines, outbox }) {
  const deleted = new Set(
    outbox.flatMap((edit) => (edit.action === "delete_lines" ? edit.lines.map((l) => l.id) : [])),
  );
  return {
    saved: [...lines.values()].filter((line) => !deleted.has(line.id)),
    unsaved: outbox.flatMap((edit) =>
      edit.action === "add_line" && !lines.has(edit.id) ? [edit] : [],
    ),
  };
}

/** The same, by id. */
export const shownLines = derived(["lines", "outbox"], (state) => {
  if (!state.outbox.length) return state.lines;
  const { saved, unsaved } = visibleLines(state);
  return new Map([...saved, ...unsaved.map((e) => ({ ...e, version: 0 }))].map((l) => [l.id, l]));
});

/** @param {Store} store @param {string} sessionId @param {Live} live
 * @param {(message: string) => void} onRefused */
export function keepSaving(store, sessionId, live, onRefused) {
  let isSending = false;

  async function catchUp() {
    const session = await getSession(sessionId);
    if (session.revision > store.state.revision) store.set(confirmedState(session));
  }

  /** @param {Outcome} outcome */
  async function apply(outcome) {
    if (outcome.revision <= store.state.revision) return;
    if (outcome.revision > store.state.revision + 1) return catchUp();
    const lines = new Map(store.state.lines);
    for (const id of outcome.deleted) lines.delete(id);
    for (const line of outcome.lines) lines.set(line.id, line);
    const { revision, can_undo: canUndo, can_redo: canRedo } = outcome;
    store.set({ lines, revision, canUndo, canRedo });
  }

  /** @param {Edit | Review} edit @param {Partial<State>} [also] */
  function settle(edit, also) {
    const outbox = store.state.outbox.filter((other) => other !== edit);
    store.set({ outbox, saveProblem: null, ...also });
  }

  /** @param {Edit | Review} edit */
  async function send(edit) {
    try {
      if (edit.action === "review") {
        const change = await sendReview(sessionId, edit);
        return settle(edit, { suggestions: changed(store.state.suggestions, change) });
      }
      await apply(await sendEdit(sessionId, edit));
      settle(edit);
    } catch (error) {
      const isRefused = error instanceof ServerError && error.status >= 400 && error.status < 500;
      // A refused line becomes the draft again, and waits here while there is another.
      if (isRefused && !(edit.action === "add_line" && store.state.draft)) {
        settle(edit, edit.action === "add_line" ? { draft: fromLine(edit) } : {});
        onRefused(messageOf(error));
      } else {
        store.set({ saveProblem: messageOf(error) });
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }

  store.watch(["outbox"], async () => {
    if (isSending) return;
    isSending = true;
    while (store.state.outbox.length) await send(store.state.outbox[0]);
    isSending = false;
  });
  // If catching up fails, the connection is gone again, and the next one tries anew.
  live.onEdit((outcome) => apply(outcome).catch(() => {}));
  live.onConnect(() => {
    store.set({ isConnected: true });
    catchUp().catch(() => {});
  });
  live.onDisconnect(() => store.set({ isConnected: false }));
}
