/** Keep the lines in step with the server. An edit waits in the outbox until it is confirmed. */

import {
  addComment,
  getSession,
  listEdits,
  mayBeRounded,
  messageOf,
  onSignedOut,
  ServerError,
  sendEdit,
  sendReview,
} from "../client/api.js";
import { me } from "../client/me.js";
import { fromLine } from "../state/draft.js";
import { lineDataOf } from "../state/optimistic-edits.js";
import { counted } from "../ui/elements.js";
import { applyOutcome, confirmedState, removeConfirmed } from "./confirmed-edits.js";
import { applySuggestionsChange } from "./jobs.js";
import { asANewLine, withRefusal } from "./refusals.js";

/**
 * @import {Live, Outcome} from "../client/api.js"
 * @import {Outgoing, State, Store} from "../state/store.js"
 */

const RETRY_MS = 1000;
const POLL_MS = 15_000;

/** @param {Outgoing} edit */
const isWork = ({ action }) => !["review", "undo", "redo", "restore"].includes(action);
/** @param {Outgoing} edit */
const isDrawn = ({ action }) => ["add_line", "redraw_line", "comment"].includes(action);

export class Outbox {
  #store;
  #sessionId;
  #onRefused;
  #live;
  #isSending = false;

  /** @param {Store} store @param {string} sessionId @param {Live} live
   * @param {(message: string) => void} onRefused */
  constructor(store, sessionId, live, onRefused) {
    this.#store = store;
    this.#sessionId = sessionId;
    this.#onRefused = onRefused;
    this.#live = live;
    store.watch(["outbox"], () => this.#sendAll());
    // If catching up fails, the connection has dropped again, and the next connection retries.
    live.onEdit((outcome) => {
      // The socket's JSON parser rounds 64-bit ids in properties, so such an edit is fetched over
      // HTTP, whose parser keeps them exact.
      const isExact = !outcome.lines.some((line) => mayBeRounded(line.properties));
      (isExact ? this.apply(outcome) : this.#catchUp()).catch(() => {});
    });
    live.onConnect(() => {
      store.set({ isConnected: true, barred: null });
      this.#catchUp().catch(() => {});
    });
    live.onDisconnect(() => store.set({ isConnected: false }));
    // A server can die between committing an edit and broadcasting it, while the server that holds
    // this socket lives on. Polling finds such edits.
    if (me.name)
      setInterval(() => store.state.isConnected && this.#catchUp().catch(() => {}), POLL_MS);
    live.onShutOut((barred) => store.set({ barred }));
    onSignedOut(() => store.set({ barred: "sign-in" }));
  }

  /** Apply a confirmed edit, first fetching any earlier ones that were missed. Applying an edit
   * twice is harmless.
   * @param {Outcome} outcome */
  async apply(outcome) {
    if (outcome.revision > this.#store.state.revision + 1) await this.#catchUp();
    this.#take([outcome]);
  }

  /** @param {Outcome[]} outcomes in order of revision */
  #take(outcomes) {
    let { state } = this.#store;
    for (const outcome of outcomes) {
      const isNext = outcome.revision === state.revision + 1;
      state = {
        ...state,
        ...(isNext && applyOutcome(state, outcome)),
        ...removeConfirmed(state, outcome),
      };
    }
    this.#store.set(state);
  }

  async #catchUp() {
    for (;;) {
      const asked = this.#store.state;
      const { edits, revision, follows } = await listEdits(this.#sessionId, asked.revision);
      if (follows !== asked.lastEdit) return this.#startAnew();
      this.#take(edits);
      if (this.#store.state.revision >= revision) return;
    }
  }

  /** Reload the session after the server has been restored from a backup. This page may hold the
   * last copy of some of the person's lines, so it offers to send those again. */
  async #startAnew() {
    const confirmed = confirmedState(await getSession(this.#sessionId));
    const { lines, refused } = this.#store.state;
    const lost = lines
      .values()
      .filter(({ id, author = null }) => author === me.name && !confirmed.lines.has(id));
    const message = `The server has gone back to a backup, which lacks ${counted(lost.length, "line")} of yours.`;
    const rescue = lost.length ? [{ message, edits: lost.map(asANewLine) }] : [];
    this.#store.set({ ...confirmed, refused: [...refused, ...rescue], past: [], future: [] });
    this.#onRefused("The server has gone back to a backup. The lines are now as it has them.");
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
        if (error instanceof ServerError && error.status === 404) this.#live.watchAgain();
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
    this.#isSending = false;
  }

  /** @param {Outgoing} edit */
  async #send(edit) {
    if (edit.action === "review") {
      const change = await sendReview(this.#sessionId, edit);
      this.#drop(edit, {
        suggestions: applySuggestionsChange(this.#store.state.suggestions, change),
      });
    } else if (edit.action === "comment") {
      const comment = await addComment(this.#sessionId, edit);
      const others = this.#store.state.comments.filter(({ id }) => id !== comment.id);
      this.#drop(edit, { comments: [...others, comment] });
    } else {
      await this.apply(await sendEdit(this.#sessionId, edit));
    }
  }

  /** Handle an edit that the server has refused for good. Returns false if the error is temporary,
   * so that the edit is to be sent again.
   * @param {Outgoing} edit @param {unknown} error */
  #takesRefusal(edit, error) {
    if (!(error instanceof ServerError)) return false;
    const { draft, past, future, refused, isConnected } = this.#store.state;
    // A 404 is not final for a session, which can be restored from the bin or shared again. It is
    // final for a suggestion.
    const isASuggestionGone = edit.action === "review" && error.status === 404 && isConnected;
    if (!error.isFinal && !isASuggestionGone) return false;
    /** @param {import("../state/store.js").Moment} moment */
    const isAnother = (moment) => !("edit" in moment && moment.edit === edit.id);
    const moments = { past: past.filter(isAnother), future: future.filter(isAnother) };
    const isInvalid = error.reason !== "stale" && error.status !== 403;
    if (edit.action === "add_line" && isInvalid && !draft) {
      this.#drop(edit, { ...moments, draft: fromLine(lineDataOf(edit)) });
    } else if (
      isWork(edit) &&
      (!isInvalid || isDrawn(edit) || refused.length || "isRetried" in edit)
    ) {
      this.#drop(edit, { ...moments, refused: withRefusal(refused, edit, error.message) });
      return true;
    } else {
      this.#drop(edit, moments);
    }
    this.#onRefused(error.message);
    return true;
  }

  /** @param {Outgoing} edit @param {Partial<State>} also */
  #drop(edit, also) {
    const outbox = this.#store.state.outbox.filter(({ id }) => id !== edit.id);
    this.#store.set({ outbox, saveProblem: null, ...also });
  }
}
