/** With lines selected: pick a spot on one, drag its vertices, and act on them. */

import { may } from "../client/me.js";
import { toPair } from "../state/geometry.js";
import { optimisticLines, selectedLines } from "../state/optimistic-edits.js";
import { linesAt, snapAmong } from "../state/snapping.js";
import { chosenSpot, handleAt, spotAt } from "../state/spot.js";
import { counted } from "../ui/elements.js";

/**
 * @import {Point} from "../state/geometry.js"
 * @import {History} from "../sync/undo.js"
 * @import {Spot} from "../state/spot.js"
 * @import {Pointer, State, Store} from "../state/store.js"
 * @import {Tool} from "./tool.js"
 */

/** The lines that follow a vertex, the spot's own first. @param {State} state @param {Spot} spot */
export function followersOf(state, { line, at, isAVertex }) {
  const others = isAVertex ? linesAt(optimisticLines(state), at) : [];
  const now = optimisticLines(state).get(line.id) ?? line; // a drag can outlast a version
  return [now, ...others.filter(({ id }) => id !== line.id)];
}

/** Move the spot's vertex, or put in a new one. @param {Store} store @param {History} history
 * @param {Spot} spot @param {Point} to */
export function moveSpot(store, history, spot, to) {
  const action = spot.isAVertex ? "move_vertex" : "insert_vertex";
  const fields = { at: toPair(spot.at), to: toPair(to) };
  history.change(action, followersOf(store.state, spot), fields, { spot: to, dragged: null });
}

/** Not onto the segments that move with it. @param {State} state @param {Spot} spot
 * @param {Pointer} pointer */
function snapOfDrag(state, spot, { at, reach, alt }) {
  const { x, y } = spot.at;
  /** @param {import("../state/spatial-index.js").Place} place */
  const staysPut = ({ line, index }) =>
    spot.isAVertex
      ? !line.points.slice(index, index + 2).some((point) => point[0] === x && point[1] === y)
      : line.id !== spot.line.id;
  /** Of its own line only the ends count, to close a loop: the rest would fold it.
   * @param {import("../state/spatial-index.js").Place} place */
  const isOpen = ({ line, at: { x, y } }) =>
    line.id !== spot.line.id ||
    [line.points[0], line.points[line.points.length - 1]].some(
      (end) => Math.hypot(end[0] - x, end[1] - y) < reach,
    );
  return alt
    ? null
    : snapAmong(optimisticLines(state), at, reach, (place) => staysPut(place) && isOpen(place));
}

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
      if (!spot) return otherwise.drag?.(start) ?? null;
      const cancel = () => store.set({ dragged: null });
      return {
        move(pointer) {
          const snap = snapOfDrag(store.state, spot, pointer);
          store.set({ dragged: { spot, to: snap?.at ?? pointer.at, snap } });
        },
        drop() {
          const to = store.state.dragged?.to;
          if (to) moveSpot(store, history, spot, to);
        },
        cancel,
      };
    },

    hint(state) {
      const [count, spot] = [selectedLines(state).length, chosenSpot(state)];
      if (state.dragged) return "Drop it on a line to join that. Hold Alt for no snapping.";
      if (!may(state, "annotator")) return `${counted(count, "line")} selected. L shows more.`;
      if (count > 1)
        return `${counted(count, "line")} selected. Shift+click or Shift+drag selects more.`;
      if (!spot) {
        return "1 line selected. Click on it to pick a spot, or drag a vertex. Shift+click selects more.";
      }
      const meeting = followersOf(state, spot).length;
      if (meeting > 1) return `A junction of ${meeting} lines. Drag it, and they all follow.`;
      const total = spot.line.points.length;
      return spot.isAVertex ? `Vertex ${spot.index + 1} of ${total}.` : "Between two vertices.";
    },
  };
}
