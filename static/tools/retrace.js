/** Put the model's path in place of a stretch of the selected line. */

import { findPath, messageOf } from "../client/api.js";
import { forModel } from "../state/display.js";
import { distance, fromPair, toPair } from "../state/geometry.js";
import { chosenSpot, onlyLine, spotAt } from "../state/spot.js";
import { vertexSteps } from "./line-commands.js";

/**
 * @import {Point} from "../state/geometry.js"
 * @import {History} from "../sync/undo.js"
 * @import {State, Store} from "../state/store.js"
 */

/** Returns the other end of the stretch to retrace. That is the spot, which both the pointer and
 * the keys can move.
 * @param {State} state */
function otherEnd(state) {
  const to = chosenSpot(state)?.at;
  return to && state.retracing && distance(to, state.retracing.from) >= 1 ? to : undefined;
}

/** @param {Store} store @param {History} history @param {(message: string) => void} onFailure
 * @returns {import("./tool.js").Tool} */
export function retraceTool(store, history, onFailure) {
  const leave = () => store.set({ retracing: null });
  /** @type {{from: Point, to: Point, path: Promise<Point[]>} | undefined} */
  let last;
  let isAsking = false;

  /** Asks for the path between two points. The last answer is reused, so that the path that is kept
   * is the one that was previewed.
   * @param {Point} from @param {Point} to */
  function pathBetween(from, to) {
    if (last?.from !== from || distance(last.to, to) > 0) {
      const asked = findPath(store.state.image.id, forModel(store.state), [toPair(from)], to);
      last = {
        from,
        to,
        path: asked.then((pairs) => [from, ...pairs.slice(1, -1).map(fromPair), to]),
      };
    }
    return last.path;
  }

  async function preview() {
    const [from, to] = [store.state.retracing?.from, otherEnd(store.state)];
    if (isAsking || !from || !to || (last?.from === from && !distance(last.to, to))) return;
    isAsking = true;
    const path = await pathBetween(from, to).catch(() => null);
    isAsking = false;
    if (store.state.retracing?.from === from) store.set({ retracing: { from, path } });
    preview();
  }
  store.watch(["spot", "retracing"], ({ retracing }) => retracing && preview());
  store.watch(["pointer"], (state) => {
    const pointed = state.retracing && spotAt(state, state.pointer);
    if (pointed) store.set({ spot: pointed.at });
  });

  /** @param {Point | undefined} to */
  async function finish(to) {
    const from = store.state.retracing?.from;
    if (!from || !to) return onFailure("Pick the stretch's other end, on the same line.");
    try {
      const points = (await pathBetween(from, to)).map(toPair);
      const line = store.state.retracing?.from === from && onlyLine(store.state);
      if (line) history.change("retrace", [line], { points }, { retracing: null, spot: null });
    } catch (error) {
      last = undefined;
      onFailure(messageOf(error));
    }
  }

  return {
    applies: (state) => !!state.retracing && !state.draft && !!onlyLine(state),
    leave,
    isPointing: (state) => !!spotAt(state, state.pointer),
    click: (pointer) => finish(spotAt(store.state, pointer)?.at),
    hint: () => "Click the other end of the stretch, on the same line. The path shown replaces it.",
    commands: () => [
      ...vertexSteps(store),
      { label: "Cancel", keys: ["Escape"], run: leave },
      {
        label: "Retrace",
        keys: ["Enter"],
        run: () => finish(otherEnd(store.state)),
        isPrimary: true,
      },
    ],
  };
}
