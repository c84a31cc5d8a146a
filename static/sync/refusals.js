/** Work that the server has refused is kept, until its author says what is to become of it. */

import { newId } from "../state/ids.js";
import { lineDataOf, optimisticLines } from "../state/optimistic-edits.js";

/**
 * @import {Labels, LineData} from "../client/api.js"
 * @import {Outgoing, State, Store} from "../state/store.js"
 * @typedef {{message: string, edits: Outgoing[]}} Refusal The edits are about one line, in order.
 */

/** @param {Outgoing} edit */
const linesOf = (edit) => ("lines" in edit && edit.lines) || [];
/** @param {Outgoing} edit */
const subjectOf = (edit) => linesOf(edit)[0]?.id ?? edit.id;

/** @param {readonly Refusal[]} refused @param {Outgoing} edit @param {string} message */
export function withRefusal(refused, edit, message) {
  const same = refused.find(({ edits }) => subjectOf(edits[0]) === subjectOf(edit));
  if (!same) return [...refused, { message, edits: [edit] }];
  return refused.map((each) => (each === same ? { ...same, edits: [...same.edits, edit] } : each));
}

/** Returns the line as its author meant it to be after the refused edits.
 * @param {Refusal} refusal @returns {(LineData & Labels) | undefined} */
export function lineOf({ edits }) {
  return edits
    .flatMap((edit) => {
      if (edit.action === "add_line") return [{ ...edit, ...lineDataOf(edit) }];
      return "mine" in edit && edit.mine ? [edit.mine] : [];
    })
    .at(-1);
}

/** Returns the lines that a retried edit should name. An edit that treats each line separately
 * leaves out those that have been deleted.
 * @param {State} state @param {Outgoing} edit */
function linesLeft(state, edit) {
  const left = linesOf(edit).filter(({ id }) => optimisticLines(state).has(id));
  return /^(?!join).*_lines$/.test(edit.action) && left.length ? left : linesOf(edit);
}

/** @param {State} state @param {Refusal} refusal */
export const canBeRetried = (state, { edits: [first] }) =>
  linesLeft(state, first).every(({ id }) => optimisticLines(state).has(id));

/** Replace a refusal with edits in the outbox. It is one change of state, so the work is always
 * stored in one place or the other.
 * @param {Store} store @param {Refusal} refusal
 * @param {Outgoing[]} edits the edits to send instead */
export function resolve(store, refusal, edits) {
  const { refused, outbox, past } = store.state;
  const moments = edits.flatMap(({ id, action }) => (action === "comment" ? [] : [{ edit: id }]));
  store.set({
    refused: refused.filter((each) => each !== refusal),
    outbox: [...outbox, ...edits],
    past: [...past, ...moments],
  });
}

/** Send refused edits again, against the current versions of their lines. A refused edit left no
 * trace on the server, so its id can be used again.
 * @param {Store} store @param {Refusal} refusal */
export function retry(store, refusal) {
  /** @param {{id: string, version: number}} named */
  const now = ({ id, version }) => ({
    id,
    version: optimisticLines(store.state).get(id)?.version ?? version,
  });
  const [mine, [first]] = [lineOf(refusal), refusal.edits];
  if (mine && "isRetried" in first && first.lines?.length && first.action !== "describe_lines") {
    // A retry has failed before, because the vertex that the edit named is gone. So the line's
    // whole shape is replaced.
    const fields = { ...lineDataOf(mine), lines: [now(first.lines[0])], connect: true, mine };
    return resolve(store, refusal, [
      { ...fields, id: newId(), action: "redraw_line", isRetried: true },
    ]);
  }
  const edits = refusal.edits.map((edit) => {
    if (edit.action === "comment" || edit.action === "review") return edit;
    const lines = edit.lines && linesLeft(store.state, edit).map(now);
    return { ...edit, lines, isRetried: true, includes: undefined };
  });
  resolve(store, refusal, edits);
}

/** @param {LineData & Labels} line @returns {import("../client/api.js").Edit} */
export function asANewLine({ class: className, name, properties, ...line }) {
  const fields = { ...lineDataOf(line), class: className, name, properties, connect: true };
  return { ...fields, id: newId(), action: "add_line", isRetried: true };
}

/** @param {Store} store @param {Refusal} refusal */
export function keepAsANewLine(store, refusal) {
  const line = lineOf(refusal);
  if (line) resolve(store, refusal, [asANewLine(line)]);
}
