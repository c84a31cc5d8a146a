/** What can be done to the selected lines. The server says why when one does not apply. */

import { may } from "../client/me.js";
import { distance, fromPair, toPair } from "../state/geometry.js";
import { selectedLines } from "../state/optimistic-edits.js";
import { chosenSpot, nextVertex, onlyLine, spotAt } from "../state/spot.js";
import { followersOf } from "./edit.js";
import { verdicts } from "./verdicts.js";

/**
 * @import {Edit} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {Spot} from "../state/spot.js"
 * @import {State, Store} from "../state/store.js"
 * @import {Tracker} from "../tracing/tracker.js"
 * @import {Command} from "./tool.js"
 */

const BRIDGE_REACH_PX = 5;
const ONE_LINE = "This is for one line. Select just one.";
const NEEDS_A_SPOT = "Pick a spot first: click on the selected line, or press the full stop.";

/** @param {Spot | undefined} spot */
const isOnABridge = (spot) =>
  !!spot?.line.overpasses?.some((mark) => distance(fromPair(mark), spot.at) <= BRIDGE_REACH_PX);

/** @param {Store} store @returns {Command[]} */
export function vertexSteps(store) {
  /** @param {1 | -1} step */
  function go(step) {
    const spot = nextVertex(store.state, step);
    store.set({ spot, focus: spot && { points: [toPair(spot)], keepsZoom: true } });
  }
  return [
    { label: "Vertex before", keys: [","], run: () => go(-1), repeats: true, isTucked: true },
    { label: "Next vertex", keys: ["."], run: () => go(1), repeats: true, isTucked: true },
  ];
}

/** @param {Store} store @param {History} history @param {Tracker} tracker
 * @param {(message: string) => void} explain @returns {(state: State) => Command[]} */
export function lineCommands(store, history, tracker, explain) {
  /** The spot that was picked, or else the one under the pointer.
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

  return (state) => {
    const deselect = {
      label: "Deselect",
      keys: ["Escape"],
      run: () => store.set(chosenSpot(store.state) ? { spot: null } : nothingSelected),
    };
    if (!may(state, "annotator")) return [...vertexSteps(store), deselect];
    const [isOne, spot] = [!!onlyLine(state), chosenSpot(state)];
    const isAJunction = !!spot && followersOf(state, spot).length > 1;
    const startHere = atTheSpot(({ at }) => history.setDraft([at]));
    return [
      { label: "Continue", keys: ["a"], run: goOn, isTucked: !isOne || !!spot },
      { label: "New line here", keys: ["e"], run: startHere, isTucked: !spot },
      { label: "Split", keys: ["x"], run: there("split_line"), isTucked: !spot },
      { label: "Join", keys: ["c"], run: onAll("join_lines"), isTucked: isOne },
      { label: "Reverse", keys: ["r"], run: onAll("reverse_lines"), isTucked: !!spot },
      { label: "Simplify", keys: ["q"], run: onAll("simplify_lines"), isTucked: !!spot },
      { label: "Smooth", keys: ["w"], run: onAll("smooth_lines"), isTucked: !!spot },
      { label: "Retrace", keys: ["t"], run: retrace, isTucked: !spot },
      {
        label: "Insert vertex",
        keys: ["i"],
        run: there("insert_vertex"),
        isTucked: spot?.isAVertex !== false,
      },
      { label: "Disconnect", keys: ["u"], run: there("disconnect"), isTucked: !isAJunction },
      {
        label: isOnABridge(spot) ? "No bridge" : "Bridge",
        keys: ["b"],
        run: bridge,
        isTucked: !isAJunction && !isOnABridge(spot),
      },
      ...verdicts(store, history),
      ...vertexSteps(store),
      spot
        ? {
            label: "Delete vertex",
            keys: ["Delete", "Backspace"],
            run: deleteVertex,
            isTucked: !spot.isAVertex,
          }
        : {
            label: "Delete",
            keys: ["Delete", "Backspace"],
            run: onAll("delete_lines", nothingSelected),
          },
      deselect,
    ];
  };
}
