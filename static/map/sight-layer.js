/** Draw what the tracker sees. The shapes come from the server, so this layer works for every
 * method. */

import { fromPair } from "../state/geometry.js";
import { find, write } from "../ui/elements.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";

/** @import {State, Store} from "../state/store.js" */

/** Returns the sight to draw, if any. Changing the draft clears the halt, and the sight is then out
 * of date.
 * @param {State} state */
const sightOf = (state) =>
  state.isSightShown && (state.isRunning || state.halt) ? state.sight : null;

/** Returns a heat map as a picture: dark violet for 0, through red, to yellow for 1.
 * @param {import("../client/api.js").Heat} heat */
function pictureOf({ values, columns }) {
  const levels = atob(values);
  const pixels = new ImageData(columns, levels.length / columns);
  for (let i = 0; i < levels.length; i++) {
    const level = levels.charCodeAt(i);
    pixels.data.set([30 + 1.6 * level, 1.7 * level - 190, 70 - level / 5, 150 + level / 3], 4 * i);
  }
  const canvas = new OffscreenCanvas(pixels.width, pixels.height);
  canvas.getContext("2d")?.putImageData(pixels, 0, 0);
  return canvas;
}

/** @param {number[][][]} shapes */
const lines = (shapes) => shapes.filter(({ length }) => length).map((shape) => shape.map(fromPair));

/** @param {L.Map} map @param {Store} store */
export function drawSight(map, store) {
  /** @type {(keyof State)[]} */
  const keys = ["isSightShown", "sight", "halt", "isRunning"];
  addCanvasLayer(map, store, keys, (pen, state) => {
    const sight = sightOf(state);
    if (!sight) return;
    const { heat } = sight;
    if (heat) pen.picture(pictureOf(heat), fromPair(heat.first), heat.across, heat.down);
    pen.lines(lines(sight.rejected), { colour: colour("unsure"), width: 1, alpha: 0.8 });
    pen.lines(lines(sight.outlines), ...cased({ colour: colour("branch"), width: 1.25 }));
    pen.lines(lines(sight.paths), ...cased({ colour: colour("by-hand"), width: 1.25 }));
    for (const [x, y, weight] of sight.dots)
      pen.speck({ x, y }, colour("branch"), 0.3 + 0.7 * weight);
  });
  store.watch(keys, (state) => {
    const caption = find("#sight");
    caption.hidden = !state.isSightShown;
    write(caption, sightOf(state)?.note ?? "Track a line to see what the tracker sees.");
  });
}
