/** With no draft: select lines, or place the first point of a new one. */

import { may } from "../client/me.js";
import { optimisticLines, selectedLines } from "../state/optimistic-edits.js";
import { snapOf } from "../state/snapping.js";
import { linesThrough, placesNear } from "../state/spatial-index.js";
import { suggestionAt, visibleSuggestions } from "../state/suggestions.js";

/**
 * @import {Previews} from "../tracing/previews.js"
 * @import {History} from "../sync/undo.js"
 * @import {Pointer, State, Store} from "../state/store.js"
 */

/** With Alt, a click goes through to the image. @param {State} state @param {Pointer} pointer */
const lineAt = (state, { at, reach, alt }) =>
  alt ? undefined : placesNear(optimisticLines(state), at, reach).at(0)?.line;

/** @param {Store} store @param {History} history @param {Previews} previews
 * @returns {import("./tool.js").Tool} */
export function pickTool(store, history, previews) {
  /** @param {Pointer} a @param {Pointer} b */
  function selectWithin(a, b) {
    const found = linesThrough(optimisticLines(store.state), a.at, b.at).map(({ id }) => id);
    store.set({ band: null, selection: new Set([...store.state.selection, ...found]), spot: null });
  }

  return {
    applies: ({ draft }) => draft === null,
    isPointing: (state) =>
      !!state.pointer && !!(lineAt(state, state.pointer) ?? suggestionAt(state, state.pointer)),
    snap: (state) =>
      state.pointer?.shift && !selectedLines(state).length ? snapOf(state, state.pointer) : null,

    click(pointer) {
      const line = lineAt(store.state, pointer);
      const selection = new Set(selectedLines(store.state).map(({ id }) => id));
      const offer = !line && suggestionAt(store.state, pointer);
      const rejected = pointer.alt && may(store.state, "annotator") && offer;
      if (rejected) {
        history.reject(rejected.id);
      } else if (offer) {
        store.set({ reviewed: offer.id, selection: new Set() });
      } else if (line && pointer.shift && selection.size) {
        if (!selection.delete(line.id)) selection.add(line.id);
        store.set({ selection, spot: null });
      } else if (!may(store.state, "annotator")) {
        store.set({ selection: new Set(line ? [line.id] : []), spot: null });
      } else if (pointer.shift) {
        history.setDraft([snapOf(store.state, pointer)?.at ?? pointer.at]);
      } else if (line) {
        store.set({ selection: new Set([line.id]), spot: null });
      } else {
        previews.seed(pointer.at);
      }
    },

    drag(start) {
      if (!start.shift) return null;
      return {
        move: ({ at }) => store.set({ band: [start.at, at] }),
        drop: (end) => selectWithin(start, end),
        cancel: () => store.set({ band: null }),
      };
    },

    hint(state) {
      if (!may(state, "annotator")) return "You are a viewer here. Click a line to see what it is.";
      const start = "Click on a road or another line in the image to start tracing it.";
      if (visibleSuggestions(state).length)
        return `${start} Press N to review the suggestions; Alt+click rejects one.`;
      return state.lines.size ? `${start} Click a saved line to select it.` : start;
    },

    commands: () => [],
  };
}
