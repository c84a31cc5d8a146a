/** Move a vertex or a junction, with every line that has it. */

import { toPair } from "../state/geometry.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { linesAt, snapAmong } from "../state/snapping.js";

/**
 * @import {Point} from "../state/geometry.js"
 * @import {History} from "../sync/undo.js"
 * @import {Spot} from "../state/spot.js"
 * @import {Pointer, State, Store} from "../state/store.js"
 */

export const DRAG_HINT =
  "Drop it on a line to join that, or on a junction to merge them. Hold Alt for no snapping.";

/** Returns the lines that move with a vertex, the spot's own line first.
 * @param {State} state @param {Spot} spot */
export function followersOf(state, { line, at, isAVertex }) {
  const others = isAVertex ? linesAt(optimisticLines(state), at) : [];
  // The line can get a new version during a drag.
  const now = optimisticLines(state).get(line.id) ?? line;
  return [now, ...others.filter(({ id }) => id !== line.id)];
}

/** Move the spot's vertex, or put in a new one. @param {Store} store @param {History} history
 * @param {Spot} spot @param {Point} to */
export function moveSpot(store, history, spot, to) {
  const action = spot.isAVertex ? "move_vertex" : "insert_vertex";
  const fields = { at: toPair(spot.at), to: toPair(to) };
  history.change(action, followersOf(store.state, spot), fields, { spot: to, dragged: null });
}

/** Returns where a dragged vertex would snap. It never snaps to the segments that move with it.
 * @param {State} state @param {Spot} spot @param {Pointer} pointer */
function snapOfDrag(state, spot, { at, reach, alt }) {
  const { x, y } = spot.at;
  /** @param {import("../state/spatial-index.js").Place} place */
  const staysPut = ({ line, index }) =>
    spot.isAVertex
      ? !line.points.slice(index, index + 2).some((point) => point[0] === x && point[1] === y)
      : line.id !== spot.line.id;
  /** Whether a place may be snapped to. On the vertex's own line only the ends may, to close a
   * loop: anywhere else would fold the line onto itself.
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

/** @param {Store} store @param {History} history @param {Spot} spot
 * @returns {import("./tool.js").Drag} */
export const dragVertex = (store, history, spot) => ({
  move(pointer) {
    const snap = snapOfDrag(store.state, spot, pointer);
    store.set({ dragged: { spot, to: snap?.at ?? pointer.at, snap } });
  },
  drop() {
    const to = store.state.dragged?.to;
    if (to) moveSpot(store, history, spot, to);
  },
  cancel: () => store.set({ dragged: null }),
});
