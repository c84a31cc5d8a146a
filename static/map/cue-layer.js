/** Rings: where a click would snap, and the place that a panel points out. */

import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";

const RADIUS_PX = { node: 10, vertex: 7, line: 5 };

/** @param {L.Map} map @param {import("../state/store.js").Store} store
 * @param {() => import("../tools/tool.js").Tool} tool */
export function drawCues(map, store, tool) {
  addCanvasLayer(map, store, ["pointer", "draft", "isRunning", "dragged", "mark"], (pen, state) => {
    const snap = tool().snap?.(state);
    if (snap)
      pen.rings([snap.at], RADIUS_PX[snap.kind], ...cased({ colour: colour("snap"), width: 2.5 }));
    if (state.mark) pen.rings([state.mark], 22, ...cased({ colour: colour("warning"), width: 2 }));
  });
}
