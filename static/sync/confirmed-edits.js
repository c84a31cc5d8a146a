/** Update the state from the server's answers. */

import { me } from "../client/me.js";
import { LineMap } from "../state/line-map.js";

/**
 * @import {Outcome, Session} from "../client/api.js"
 * @import {State} from "../state/store.js"
 */

/** @param {Session} session */
export function confirmedState(session) {
  return {
    lines: new LineMap(session.lines),
    classes: session.classes,
    marks: new Map(session.marks.map((mark) => [mark.id, mark])),
    revision: session.revision,
    lastEdit: session.last_edit,
    canUndo: session.can_undo,
    canRedo: session.can_redo,
    role: session.role,
  };
}

/** @template {{id: string}} Item @param {ReadonlyMap<string, Item>} items
 * @param {{added: Item[], removed: string[]}[]} changes */
export function applyChange(items, ...changes) {
  const after = new Map(items);
  for (const { added, removed } of changes) {
    for (const id of removed) after.delete(id);
    for (const item of added) after.set(item.id, item);
  }
  return after;
}

/** @param {State} state @param {Outcome} outcome the outcome of the next revision */
export function applyOutcome(state, outcome) {
  const lines = state.lines.with(outcome.lines, outcome.deleted);
  const { revision, can_undo: canUndo, can_redo: canRedo } = outcome;
  const own = outcome.author === me.name && { canUndo, canRedo };
  return {
    lines,
    classes: outcome.classes ?? state.classes,
    marks: outcome.marks ? applyChange(state.marks, outcome.marks) : state.marks,
    revision,
    lastEdit: outcome.id,
    ...own,
  };
}

/** Returns the change of state that takes a confirmed edit out of this tab's outbox. The edits and
 * drafts that build on it are updated to name the line versions that it made.
 * @param {State} state @param {Outcome} outcome */
export function removeConfirmed({ outbox, bases }, { id, lines, replaced, revision }) {
  const sent = outbox.find((edit) => edit.id === id);
  if (!sent) return {};
  const before = new Map(lines.map((line) => [line.id, 0]));
  for (const [each, version] of Object.entries(replaced)) before.set(each, version);
  // If a line had only gained a node meanwhile, the edit named an earlier version than the one that
  // it replaced. Both versions count.
  const accepted = new Map(
    ("lines" in sent ? (sent.lines ?? []) : []).map((each) => [each.id, each.version]),
  );
  /** @param {{id: string, version: number}} named */
  const now = (named) =>
    before.has(named.id) && [before, accepted].some((each) => each.get(named.id) === named.version)
      ? { ...named, version: revision }
      : named;
  return {
    outbox: outbox
      .filter((edit) => edit.id !== id)
      .map((edit) =>
        "lines" in edit && (edit.includes?.includes(id) ?? true)
          ? { ...edit, lines: edit.lines?.map(now) }
          : edit,
      ),
    bases: bases.map((base) => (base.includes.includes(id) ? { ...base, ...now(base) } : base)),
    saveProblem: null,
  };
}
