/** The numbered paths that the person can choose from where the tracker has stopped. */

import { openChoices } from "../tracing/choices.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawChoices(map, store) {
  addCanvasLayer(map, store, ["draft", "isRunning"], (pen, state) => {
    const choices = openChoices(state);
    const paths = choices.map(({ path }) => path);
    pen.lines(paths, ...cased({ colour: colour("choice"), width: 2, dash: [5, 5] }));
    for (const { marker, key } of choices) pen.badge(marker, key, colour("choice"));
  });
}
