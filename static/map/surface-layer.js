/** The ground that each line covers, from its widths. The export makes its polygons the same way. */

import { fromLine } from "../editing/draft.js";
import { distancesAlong } from "../editing/geometry.js";
import { visibleLines } from "../editing/saving.js";
import { addSheet, colour } from "./sheet.js";

/** Vertices that a person placed take their neighbours' widths.
 * @param {import("../editing/draft.js").Draft} line */
function discsOf(line) {
  const along = distancesAlong(line);
  const known = line.flatMap(({ tracked }, i) =>
    tracked?.width ? [{ at: along[i], width: tracked.width }] : [],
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

/** @param {L.Map} map @param {import("../editing/store.js").Store} store */
export function drawSurfaces(map, store) {
  addSheet(map, store, ["areSurfacesShown", "lines", "outbox", "draft"], (pen, state) => {
    if (!state.areSurfacesShown) return;
    const { saved, unsaved } = visibleLines(state);
    pen.swaths([...saved, ...unsaved].map(fromLine).map(discsOf), colour("line"));
    pen.swaths([discsOf(state.draft ?? [])], colour("sure"));
  });
}
