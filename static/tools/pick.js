/** With no draft: select and delete lines, or place the first point of a new one. */

import { fromPair, nearest } from "../editing/geometry.js";
import { visibleLines } from "../editing/saving.js";
import { offerAt, shownOffers } from "../editing/suggestions.js";
import { counted } from "../elements.js";

/**
 * @import {Assistant} from "../editing/assistant.js"
 * @import {History} from "../editing/history.js"
 * @import {Pointer, State, Store} from "../editing/store.js"
 */

/** @param {State} state @param {Pointer} pointer */
function lineAt(state, { at, reach }) {
  let found = null;
  let least = reach;
  for (const line of visibleLines(state).saved) {
    const { away } = nearest(line.points.map(fromPair), at);
    if (away <= least) [found, least] = [line, away];
  }
  return found;
}

/** @param {State} state */
const selected = (state) => visibleLines(state).saved.filter(({ id }) => state.selection.has(id));

/** @param {Store} store @param {History} history @param {Assistant} assistant
 * @returns {import("./tool.js").Tool} */
export function pickTool(store, history, assistant) {
  const deselect = () => store.set({ selection: new Set() });

  function deleteSelected() {
    const lines = selected(store.state).map(({ id, version }) => ({ id, version }));
    history.edit({ action: "delete_lines", lines }, { selection: new Set() });
  }

  return {
    applies: ({ draft }) => draft === null,
    leave: deselect,
    isPointing: (state) =>
      !!state.pointer && !!(lineAt(state, state.pointer) ?? offerAt(state, state.pointer)),

    click(pointer) {
      const line = lineAt(store.state, pointer);
      const selection = new Set(store.state.selection);
      const offer = !line && offerAt(store.state, pointer);
      if (offer) {
        store.set({ reviewed: offer.id });
      } else if (line && pointer.shift && selection.size) {
        if (!selection.delete(line.id)) selection.add(line.id);
        store.set({ selection });
      } else if (line && !pointer.shift && !selection.has(line.id)) {
        store.set({ selection: new Set([line.id]) });
      } else if (line || pointer.shift) {
        history.setDraft([pointer.at]);
      } else {
        assistant.seed(pointer.at);
      }
    },

    hint(state) {
      const count = selected(state).length;
      if (count) {
        return (
          `${counted(count, "line")} selected. Shift+click selects more. ` +
          "Click a selected line again to start a new line there."
        );
      }
      const start = "Click on a road or another line in the image to start tracing it.";
      if (shownOffers(state).length) return `${start} Press N to review the suggestions.`;
      return state.lines.size ? `${start} Click a saved line to select it.` : start;
    },

    commands: (state) =>
      selected(state).length
        ? [
            { label: "Delete", keys: ["Delete", "Backspace"], run: deleteSelected },
            { label: "Deselect", keys: ["Escape"], run: deselect },
          ]
        : [],
  };
}
