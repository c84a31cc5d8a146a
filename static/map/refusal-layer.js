/** Draw the line that a refused edit would have made. */

import { fromPair } from "../state/geometry.js";
import { lineOf } from "../sync/refusals.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawRefusal(map, store) {
  addCanvasLayer(map, store, ["refused"], (pen, { refused: [refusal] }) => {
    const line = refusal && lineOf(refusal);
    const stroke = { colour: colour("warning"), width: 2.5, dash: [8, 6] };
    if (line) pen.lines([line.points.map(fromPair)], ...cased(stroke));
  });
}
