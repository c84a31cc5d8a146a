/** The line as a refused edit meant it to be. */

import { fromPair } from "../editing/geometry.js";
import { lineOf } from "../editing/refusals.js";
import { cased, colour } from "./pen.js";
import { addSheet } from "./sheet.js";

/** @param {L.Map} map @param {import("../editing/store.js").Store} store */
export function drawRefusal(map, store) {
  addSheet(map, store, ["refused"], (pen, { refused: [refusal] }) => {
    const line = refusal && lineOf(refusal);
    const stroke = { colour: colour("warning"), width: 2.5, dash: [8, 6] };
    if (line) pen.lines([line.points.map(fromPair)], ...cased(stroke));
  });
}
