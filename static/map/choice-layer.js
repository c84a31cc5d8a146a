/** The numbered ways on, where the tracker has stopped. */

import { openChoices } from "../editing/choices.js";
import { cased, colour } from "./pen.js";
import { addSheet } from "./sheet.js";

/** @param {L.Map} map @param {import("../editing/store.js").Store} store */
export function drawChoices(map, store) {
  addSheet(map, store, ["draft", "isRunning"], (pen, state) => {
    const choices = openChoices(state);
    const paths = choices.map(({ path }) => path);
    pen.lines(paths, ...cased({ colour: colour("choice"), width: 2, dash: [5, 5] }));
    for (const { marker, key } of choices) pen.badge(marker, key, colour("choice"));
  });
}
