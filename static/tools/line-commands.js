/** What can be done to the selected lines. The server says why when one does not apply. */

import { may } from "../client/me.js";
import { between, distance, fromPair, toPair } from "../state/geometry.js";
import { isDeadEnd } from "../state/marks.js";
import { optimisticLines, selectedLines } from "../state/optimistic-edits.js";
import { looseEndAt } from "../state/snapping.js";
import { chosenSpot, nextVertex, onlyLine, spotAt, stretchAround } from "../state/spot.js";
import { find } from "../ui/elements.js";
import { verdicts } from "./verdicts.js";
import { followersOf } from "./vertex-drag.js";

/**
 * @import {Edit, Line} from "../client/api.js"
 * @import {Point} from "../state/geometry.js"
 * @import {History} from "../sync/undo.js"
 * @import {Spot} from "../state/spot.js"
 * @import {State, Store} from "../state/store.js"
 * @import {Tracker} from "../tracing/tracker.js"
 * @import {Command} from "./tool.js"
 */

export const STRETCH_KEYS = ["Shift+Delete", "Shift+Backspace"];
const BRIDGE_REACH_PX = 5;
const ONE_LINE = "This is for one line. Select just one.";
const NEEDS_A_SPOT = "Pick a spot first: click on the selected line, or press the full stop.";

/** @param {Spot | undefined} spot */
const isOnABridge = (spot) =>
  !!spot?.line.overpasses?.some((mark) => distance(fromPair(mark), spot.at) <= BRIDGE_REACH_PX);

/** Delete the part of a line between the junctions, or ends, on either side of a place.
 * @param {Store} store @param {History} history @param {Line} line @param {Point} near */
export function deleteStretch(store, history, line, near) {
  const stretch = stretchAround(store.state, line, near);
  const at = toPair(between(fromPair(stretch[0]), fromPair(stretch[1]), 0.5));
  const fields = { at, points: [stretch[0], stretch[stretch.length - 1]] };
  history.change("delete_stretch", [line], fields, { selection: new Set(), spot: null });
}

/** @param {Store} store @returns {Command[]} */
export function vertexSteps(store) {
  /** @param {1 | -1} step */
  function go(step) {
    const spot = nextVertex(store.state, step);
    store.set({ spot, focus: spot && { points: [toPair(spot)], keepsZoom: true } });
  }
  const how = { repeats: true, isTucked: true, isMoot: true };
  return [
    { label: "Vertex before", keys: [","], run: () => go(-1), ...how },
    { label: "Next vertex", keys: ["."], run: () => go(1), ...how },
  ];
}

/** @param {Store} store @param {History} history @param {Tracker} tracker
 * @param {(message: string) => void} explain @returns {(state: State) => Command[]} */
export function lineCommands(store, history, tracker, explain) {
  /** Returns a command that acts on the picked spot, or else on the spot under the pointer.
   * @param {(spot: Spot) => void} act */
  const atTheSpot = (act) => () => {
    const { state } = store;
    const spot = chosenSpot(state) ?? spotAt(state, state.pointer);
    if (spot) act(spot);
    else explain(onlyLine(state) ? NEEDS_A_SPOT : ONE_LINE);
  };
  /** @param {Edit["action"]} action */
  const there = (action) =>
    atTheSpot(({ line, at }) => history.change(action, [line], { at: toPair(at) }, { spot: at }));
  /** @param {Edit["action"]} action @param {Partial<State>} [also] */
  const onAll = (action, also) => () =>
    history.change(action, selectedLines(store.state), {}, also);
  const nothingSelected = { selection: new Set(), spot: null };

  function goOn() {
    const { state } = store;
    const line = onlyLine(state);
    if (!line) return explain(ONE_LINE);
    const [first, last] = [line.points[0], line.points[line.points.length - 1]].map(fromPair);
    const near = chosenSpot(state)?.at ?? state.pointer?.at ?? last;
    history.takeUp(line, { isFromItsStart: distance(near, first) < distance(near, last) });
    tracker.start();
  }

  const deleteVertex = atTheSpot(({ line, at, index, isAVertex }) => {
    if (!isAVertex)
      return explain("There is no vertex at the spot. Press Esc first to delete the line.");
    if (line.points.length < 3)
      return explain("A line needs two points. Press Esc first to delete it.");
    // The spot moves to a neighbour, or the next press would delete the whole line.
    const spot = fromPair(line.points[index ? index - 1 : 1]);
    history.change("delete_vertices", [line], { points: [toPair(at)] }, { spot });
  });
  const bridge = atTheSpot((spot) => there(isOnABridge(spot) ? "unmark_bridge" : "mark_bridge")());
  const retrace = atTheSpot(({ at }) =>
    store.set({ retracing: { from: at, path: null }, spot: at }),
  );

  const startHere = atTheSpot(({ at }) => history.setDraft([at]));
  const cutOut = atTheSpot(({ line, at }) => deleteStretch(store, history, line, at));

  function typeAName() {
    store.set({ side: "lines" });
    const box = find("#labels [data-key=Name]", HTMLInputElement);
    box.focus();
    box.select();
  }

  /** @param {State} state @param {Spot | undefined} spot @returns {Command[]} */
  function deadEndCommand(state, spot) {
    const at = spot && toPair(spot.at);
    if (!at || !looseEndAt(optimisticLines(state), at)) return [];
    const isOne = isDeadEnd(state, at);
    const run = () => history.edit(isOne ? "unmark_dead_end" : "mark_dead_end", { at });
    return [{ label: isOne ? "Not a dead end" : "Dead end", keys: [], run, isTucked: true }];
  }

  return (state) => {
    const deselect = {
      label: "Deselect",
      keys: ["Escape"],
      run: () => store.set(chosenSpot(store.state) ? { spot: null } : nothingSelected),
    };
    if (!may(state, "annotator")) return [...vertexSteps(store), deselect];
    const [isOne, spot] = [!!onlyLine(state), chosenSpot(state)];
    const isAJunction = !!spot && followersOf(state, spot).length > 1;
    const isAtAnEnd = !!spot?.isAVertex && [0, spot.line.points.length - 1].includes(spot.index);
    /** @param {boolean} applies */
    const where = (applies) => ({ isTucked: !applies, isMoot: !applies });
    const forWholeLines = { isTucked: !!spot };
    const deleteKeys = ["Delete", "Backspace"];
    const stretch = { label: "Delete stretch", keys: STRETCH_KEYS, run: cutOut };
    const vertex = { label: "Delete vertex", keys: deleteKeys, run: deleteVertex };
    return [
      { label: "Name", keys: ["Enter", "F2"], run: typeAName, ...forWholeLines },
      { label: "Continue", keys: ["a"], run: goOn, isTucked: !isOne || !!spot, isMoot: !isOne },
      ...deadEndCommand(state, spot),
      { label: "New line here", keys: ["e"], run: startHere, ...where(!!spot) },
      { label: "Split", keys: ["x"], run: there("split_line"), ...where(!!spot && !isAtAnEnd) },
      { label: "Join", keys: ["c"], run: onAll("join_lines"), ...where(!isOne) },
      { label: "Reverse", keys: ["r"], run: onAll("reverse_lines"), ...forWholeLines },
      { label: "Simplify", keys: ["q"], run: onAll("simplify_lines"), ...forWholeLines },
      { label: "Smooth", keys: ["w"], run: onAll("smooth_lines"), ...forWholeLines },
      { label: "Retrace", keys: ["t"], run: retrace, ...where(!!spot) },
      {
        label: "Insert vertex",
        keys: ["i"],
        run: there("insert_vertex"),
        ...where(spot?.isAVertex === false),
      },
      { label: "Disconnect", keys: ["u"], run: there("disconnect"), ...where(isAJunction) },
      {
        label: isOnABridge(spot) ? "No bridge" : "Bridge",
        keys: ["b"],
        run: bridge,
        ...where(isAJunction || isOnABridge(spot)),
      },
      ...verdicts(store, history),
      ...vertexSteps(store),
      ...(spot ? [{ ...vertex, ...where(spot.isAVertex) }] : []),
      ...(isOne ? [{ ...stretch, ...where(!!spot && !isAJunction) }] : []),
      {
        label: spot ? "Delete line" : "Delete",
        keys: spot ? [] : deleteKeys,
        run: onAll("delete_lines", nothingSelected),
        ...forWholeLines,
      },
      deselect,
    ];
  };
}
