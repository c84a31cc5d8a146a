/** The accepted lines. One that the server has not confirmed is white and dotted. */

import { fromPair } from "../editing/geometry.js";
import { visibleLines } from "../editing/saving.js";
import { addSheet, BRIDGED_DASH, cased, colour } from "./sheet.js";

/** @param {{points: number[][]}[]} lines */
const shapes = (lines) => lines.map((line) => line.points.map(fromPair));

/** The unbroken stretches that were bridged, or those that were not.
 * @param {import("../client.js").Line[]} lines @param {boolean} bridged */
function stretches(lines, bridged) {
  return lines.flatMap((line) => {
    /** @type {import("../editing/geometry.js").Point[][]} */
    const found = [];
    for (let i = 1; i < line.points.length; i++) {
      if (!!line.bridged[i] !== bridged) continue;
      if (i === 1 || !!line.bridged[i - 1] !== bridged) found.push([fromPair(line.points[i - 1])]);
      found[found.length - 1].push(fromPair(line.points[i]));
    }
    return found;
  });
}

/** @param {L.Map} map @param {import("../editing/store.js").Store} store */
export function drawNetwork(map, store) {
  addSheet(map, store, ["lines", "outbox", "selection"], (pen, state) => {
    const { saved, unsaved } = visibleLines(state);
    const line = { colour: colour("line"), width: 2.25 };
    pen.lines(shapes(saved), cased(line)[0]);
    pen.lines(stretches(saved, false), line);
    pen.lines(stretches(saved, true), { ...line, dash: BRIDGED_DASH });
    pen.lines(shapes(unsaved), ...cased({ colour: colour("by-hand"), width: 2.25, dash: [1, 6] }));
    const selected = shapes(saved.filter(({ id }) => state.selection.has(id)));
    pen.lines(selected, ...cased({ colour: colour("by-hand"), width: 7 }), { ...line, width: 3 });
    const ends = selected.flatMap((points) => [points[0], points[points.length - 1]]);
    pen.dots(ends, 4.5, colour("by-hand"));
  });
}
