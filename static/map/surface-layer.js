/** The ground that each line covers, from its widths. The export makes its polygons the same
 * way. */

import { fromLine } from "../state/draft.js";
import { distancesAlong } from "../state/geometry.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { boxAround, linesIn } from "../state/spatial-index.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { colour } from "./pen.js";

const MAX_WIDTH_PX = 100;

/** Returns a disc for each vertex, as wide as the line there. A vertex with no width gets one
 * interpolated from its neighbours.
 * @param {import("../state/draft.js").Draft} line */
function discsOf(line) {
  const along = distancesAlong(line);
  const known = line.flatMap(({ tracked, width = tracked?.width }, i) =>
    width ? [{ at: along[i], width }] : [],
  );
  if (!known.length) return [];
  let next = 0;
  return line.map(({ x, y }, i) => {
    while (next < known.length - 1 && known[next].at < along[i]) next++;
    const [a, b] = [known[Math.max(next - 1, 0)], known[next]];
    const share = b.at > a.at ? Math.min((along[i] - a.at) / (b.at - a.at), 1) : 1;
    return { x, y, radius: (a.width + share * (b.width - a.width)) / 2 };
  });
}

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawSurfaces(map, store) {
  addCanvasLayer(map, store, ["areSurfacesShown", "lines", "outbox", "draft"], (pen, state) => {
    if (!state.areSurfacesShown) return;
    const { minX, minY, maxX, maxY } = pen.box;
    const box = boxAround(
      [
        [minX, minY],
        [maxX, maxY],
      ],
      MAX_WIDTH_PX,
    );
    pen.swaths(linesIn(optimisticLines(state), box).map(fromLine).map(discsOf), colour("line"));
    pen.swaths([discsOf(state.draft ?? [])], colour("sure"));
  });
}
