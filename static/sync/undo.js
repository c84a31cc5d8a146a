/** One undo for two kinds of change: to the draft, kept here, and to the lines, kept on the
 * server. */

import { may } from "../client/me.js";
import { activeClass } from "../state/classes.js";
import {
  branchesOf,
  inOriginalDirection,
  reversed,
  toContinuation,
  toLine,
  waysNotTaken,
} from "../state/draft.js";
import { newId } from "../state/ids.js";
import {
  isOptimistic,
  lineDataOf,
  optimisticLines,
  optimisticResult,
} from "../state/optimistic-edits.js";
import { looseEndAt } from "../state/snapping.js";

/**
 * @import {Action, Edit, Fields, Line, LineData, Review} from "../client/api.js"
 * @import {Draft} from "../state/draft.js"
 * @import {State, Store} from "../state/store.js"
 * @import {Tracker} from "../tracing/tracker.js"
 */

const MAX_MOMENTS = 500;
const MAX_BASES = 50;
// An edit of more lines than this keeps no copy of its intended result. The limit leaves room for
// the lines of a junction.
const MAX_LINES_TO_KEEP_RESULT = 8;

/** Returns the line as an edit would leave it. This copy is offered to the person if the server
 * refuses the edit because somebody else changed the line first.
 * @param {Edit} edit @param {Line} line */
function intendedResult(edit, line) {
  if (edit.action === "retrace") return { ...line, ...lineDataOf(edit) };
  const isOneLine = edit.action !== "split_line" && edit.action !== "delete_stretch";
  return isOneLine && isOptimistic({ action: edit.action })
    ? optimisticResult(edit, line)[0]
    : undefined;
}

/** Whether there is anything to undo. When this page's own steps run out, undo continues in the
 * server's log, which reaches back past a reload.
 * @param {State} state */
export const canUndo = (state) => state.past.length > 0 || state.canUndo || !!state.draft;
/** @param {State} state */
export const canRedo = (state) => state.future.length > 0 || (state.canRedo && !state.draft);

/** @param {string[]} of @param {Review["state"]} state @returns {Review} */
const review = (of, state) => ({ id: newId(), action: "review", of, state });

export class History {
  #store;
  #tracker;
  #onRefused;

  /** @param {Store} store @param {Tracker} tracker
   * @param {(message: string) => void} onRefused */
  constructor(store, tracker, onRefused) {
    this.#onRefused = onRefused;
    this.#store = store;
    this.#tracker = tracker;
  }

  /** Stop the run, and replace the draft. A run that follows belongs to the same step of undo.
   * @param {Draft | null} draft @param {{joinsLast?: boolean}} [options] */
  setDraft(draft, { joinsLast = false } = {}) {
    this.#tracker.stop();
    const state = this.#store.state;
    const past = joinsLast ? state.past : [...state.past, { draft: state.draft }];
    this.#store.set({ draft, halt: null, past: past.slice(-MAX_MOMENTS), future: [] });
  }

  /** Make a draft of an accepted line, to continue it. @param {Line} line */
  takeUp(line, { isFromItsStart = false } = {}) {
    const { id, version } = line;
    const { bases, outbox } = this.#store.state;
    const key = newId().slice(0, 8);
    const includes = outbox.filter(isOptimistic).map((edit) => edit.id);
    this.#store.set({ bases: [...bases.slice(-MAX_BASES), { key, id, version, includes }] });
    this.setDraft(isFromItsStart ? reversed(toContinuation(line, key)) : toContinuation(line, key));
  }

  /** Accept the draft as a line. From then on the line is one step to undo, however it was
   * traced. */
  acceptDraft() {
    this.#tracker.stop();
    const { draft, past, branches } = this.#store.state;
    if (!draft || draft.length < 2) return;
    const start = past.findLastIndex((moment) => !("draft" in moment) || !moment.draft);
    const before = past.slice(0, start < 0 ? 0 : start + Number(!("draft" in past[start])));
    // One change of state, so that the line is never stored as neither draft nor edit.
    const id = this.#save(draft, { draft: null, halt: null, past: before });
    const noticed = [...branchesOf(draft), ...waysNotTaken(draft)];
    if (!noticed.length) return;
    const known = Object.hasOwn(branches, id) ? branches[id] : [];
    this.#store.set({ branches: { ...branches, [id]: [...known, ...noticed] } });
  }

  /** Queue the edit that saves a draft. Returns the line's id.
   * @param {Draft} draft @param {Partial<State>} also */
  #save(draft, also) {
    const { state } = this.#store;
    const origin = draft.find((vertex) => vertex.origin)?.origin;
    const base = state.bases.find(({ key }) => key === origin?.[2]);
    const old = base && optimisticLines(state).get(base.id);
    const line = old ? toLine(inOriginalDirection(draft), old.method) : toLine(draft);
    const reached = [line.points[0], line.points[line.points.length - 1]]
      .map((end) => looseEndAt(optimisticLines(state), end))
      .filter((other) => other && other !== old);
    // A new line from one loose end to another closes a gap, so the three become one line. A new
    // line that touches only one loose end stays separate.
    if (!old) return this.addLine(line, also, { join: reached.length > 1 });
    const fields = { connect: true, includes: base.includes, join: reached.length > 0 };
    this.change("redraw_line", [base], { ...line, ...fields }, also);
    return old.id;
  }

  /** Queue a new line, and return its id. With `join`, it is merged with the lines whose loose ends
   * it reaches.
   * @param {LineData} line @param {Partial<State>} [also] */
  addLine(line, also, { join = false } = {}) {
    const fields = { ...lineDataOf(line), class: activeClass(this.#store.state), connect: true };
    return this.edit("add_line", { ...fields, close: true, join }, also);
  }

  /** Queue an edit of existing lines.
   * @param {Action} action
   * @param {readonly {id: string, version: number}[]} lines the edit's main line comes first
   * @param {Fields} fields @param {Partial<State>} [also] */
  change(action, lines, fields, also) {
    const named = lines.map(({ id, version }) => ({ id, version }));
    const subject =
      lines.length <= MAX_LINES_TO_KEEP_RESULT &&
      optimisticLines(this.#store.state).get(named[0]?.id);
    const mine = subject ? intendedResult({ ...fields, action, id: "" }, subject) : undefined;
    this.edit(action, { ...fields, lines: named, mine }, also);
  }

  /** Add an edit that bypassed the outbox, such as an import, to the steps of undo.
   * @param {string} id */
  note(id) {
    this.#store.set({ past: [...this.#store.state.past, { edit: id }], future: [] });
  }

  /** Remove an edit from the steps of undo, because it has been undone another way.
   * @param {string} id */
  forget(id) {
    const past = this.#store.state.past.filter((each) => !("edit" in each && each.edit === id));
    this.#store.set({ past });
  }

  /** @param {string[]} ids the ids of the suggestions */
  reject(ids) {
    const { outbox, past } = this.#store.state;
    const sent = [...outbox, review(ids, "rejected")];
    this.#store.set({ outbox: sent, past: [...past, { rejection: ids }], future: [] });
  }

  /** Queue an edit in the outbox, and return its id.
   * @param {Action} action @param {Fields} fields @param {Partial<State>} [also] */
  edit(action, fields, also = {}) {
    const { outbox, past } = { ...this.#store.state, ...also };
    const id = newId();
    if (!may(this.#store.state, "annotator")) {
      this.#onRefused("You are a viewer here. An owner of the session can give you another role.");
      return id;
    }
    const change = {
      outbox: [...outbox, { ...fields, action, id }],
      past: [...past, { edit: id }],
    };
    this.#store.set({ ...also, ...change, future: [] });
    return id;
  }

  undo() {
    if (canUndo(this.#store.state)) this.#travel("undo", "past", "future");
  }

  redo() {
    if (canRedo(this.#store.state)) this.#travel("redo", "future", "past");
  }

  /** @param {"undo" | "redo"} action @param {"past" | "future"} from
   * @param {"past" | "future"} to */
  #travel(action, from, to) {
    this.#tracker.stop();
    const state = this.#store.state;
    const [moment, rest] = [state[from].at(-1), state[from].slice(0, -1)];
    const withDraft = [...state[to], { draft: state.draft }];
    if (moment && "draft" in moment) {
      this.#store.set({ draft: moment.draft, halt: null, [from]: rest, [to]: withDraft });
    } else if (state.draft && !moment) {
      // A draft with no steps of undo, as after a reload, is discarded before any saved edit is
      // undone.
      this.#store.set({ draft: null, halt: null, [to]: withDraft });
    } else if (moment && "rejection" in moment) {
      const outbox = [
        ...state.outbox,
        review(moment.rejection, action === "undo" ? "open" : "rejected"),
      ];
      this.#store.set({ outbox, [from]: rest, [to]: [...state[to], moment] });
    } else if (!state.isConnected || state.saveProblem) {
      // Without the server, an undo would have no visible effect. The person would press again, and
      // later lose a line for each press.
      this.#onRefused(
        `The server is needed to ${action} an accepted change. Wait until all is saved.`,
      );
    } else {
      const id = newId();
      const outbox = [...state.outbox, { id, action, of: moment?.edit }];
      this.#store.set({ outbox, [from]: rest, [to]: [...state[to], { edit: id }] });
    }
  }
}
