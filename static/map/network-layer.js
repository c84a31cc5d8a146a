/** The accepted lines. One that the server has not confirmed is white and dotted. */

import { fromPair } from "../editing/geometry.js";
import { visibleLines } from "../editing/saving.js";
import { addSheet, cased, colour } from "./sheet.js";

/** @param {{points: number[][]}[]} lines */
const shapes = (lines) => lines.map((line) => line.points.map(fromPair));

/** @param {L.Map} map @param {import("../editing/store.js").Store} store */
export function drawNetwork(map, store) {
  addSheet(map, store, ["lines", "outbox", "selection"], (pen, state) => {
    const { saved, unsaved } = visibleLines(state);
    const line = { colour: colour("line"), width: 2.25 };
    pen.lines(shapes(saved), ...cased(line));
    pen.lines(shapes(unsaved), ...cased({ colour: colour("by-hand"), width: 2.25, dash: [1, 6] }));
    const selected = shapes(saved.filter(({ id }) => state.selection.has(id)));
    pen.lines(selected, ...cased({ colour: colour("by-hand"), width: 7 }), { ...line, width: 3 });
    const ends = selected.flatMap((points) => [points[0], points[points.length - 1]]);
    pen.dots(ends, 4.5, colour("by-hand"));
  });
}
