/** The classes of lines. */

import { derived } from "./memo.js";
import { selectedLines } from "./optimistic-edits.js";

/**
 * @import {History} from "../sync/undo.js"
 * @import {State, Store} from "./store.js"
 */

/** Returns the classes, including changes that the server has not yet confirmed.
 * @param {State} state */
export const latestClasses = ({ outbox, classes }) =>
  outbox.flatMap((edit) => (edit.action === "set_classes" ? [edit.classes] : [])).at(-1) ?? classes;

export const classesByName = derived(
  ["classes"],
  ({ classes }) => new Map(classes.map((each) => [each.name, each])),
);

/** The class that a new line gets. @param {State} state */
export const activeClass = (state) => classesByName(state).get(state.currentClass ?? "")?.name;

/** Give a class to the selected lines or, if none is selected, make it the class of new lines.
 * Choosing the class of new lines a second time clears it.
 * @param {Store} store @param {History} history @param {string | null} name */
export function chooseClass(store, history, name) {
  const lines = selectedLines(store.state);
  if (lines.length) history.change("describe_lines", lines, { class: name });
  else store.set({ currentClass: activeClass(store.state) === name ? null : name });
}
