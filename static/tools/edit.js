/** The tool for selected lines: pick a spot on one, drag its vertices, and run commands on them. */

import { may } from "../client/me.js";
import { selectedLines } from "../state/optimistic-edits.js";
import { chosenSpot, handleAt, spotAt } from "../state/spot.js";
import { counted } from "../ui/elements.js";
import { DRAG_HINT, dragVertex, followersOf } from "./vertex-drag.js";

/**
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 * @import {Tool} from "./tool.js"
 */

/** @param {Store} store @param {History} history @param {Tool} otherwise
 * @param {Tool["commands"]} commands @returns {Tool} */
export function editTool(store, history, otherwise, commands) {
  store.watch(["draft", "reviewed"], ({ draft, reviewed, selection }) => {
    if ((draft || reviewed) && selection.size) store.set({ selection: new Set(), spot: null });
  });

  return {
    applies: (state) => !state.draft && selectedLines(state).length > 0,
    isPointing: otherwise.isPointing,
    snap: (state) => state.dragged?.snap ?? null,
    commands,

    click(pointer) {
      const spot = !pointer.shift && spotAt(store.state, pointer);
      if (spot) store.set({ spot: spot.at });
      else otherwise.click(pointer);
    },

    drag(start) {
      const spot = !start.shift && may(store.state, "annotator") && handleAt(store.state, start);
      return spot ? dragVertex(store, history, spot) : (otherwise.drag?.(start) ?? null);
    },

    hint(state) {
      const [count, spot] = [selectedLines(state).length, chosenSpot(state)];
      if (state.dragged) return DRAG_HINT;
      if (!may(state, "annotator")) return `${counted(count, "line")} selected. L shows more.`;
      if (count > 1)
        return `${counted(count, "line")} selected. Shift+click or Shift+drag selects more.`;
      if (!spot) {
        return "1 line selected. Drag a vertex, click to pick a spot, or right-click for more.";
      }
      const meeting = followersOf(state, spot).length;
      if (meeting > 1) return `A junction of ${meeting} lines. Drag it, and they all follow.`;
      const total = spot.line.points.length;
      return spot.isAVertex ? `Vertex ${spot.index + 1} of ${total}.` : "Between two vertices.";
    },
  };
}
