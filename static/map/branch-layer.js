/** Markers for the branches that are still open. */

import { fromPair } from "../state/geometry.js";
import { openBranches } from "../tracing/branches.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawBranches(map, store) {
  addCanvasLayer(map, store, ["lines", "outbox", "draft", "branches"], (pen, state) => {
    const seeds = openBranches(state).map((branch) => branch.map(fromPair));
    const ends = seeds.map(([, end]) => end);
    pen.lines(seeds, ...cased({ colour: colour("branch"), width: 1.5, dash: [1, 5] }));
    pen.dots(ends, 7, colour("branch"));
    pen.dots(ends, 1.5, colour("casing"));
  });
}
