/** Suggestions, previews of cures and alignments, and the box that is being drawn or searched. */

import { cornersOf, fromPair, rectangle } from "../state/geometry.js";
import { activeSuggestion, visibleSuggestions } from "../state/suggestions.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";

const DASH = [8, 6];

/** @param {import("../state/suggestions.js").Offer} offer */
const shapesOf = ({ parts }) => parts.map(({ points }) => points.map(fromPair));

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawSuggestions(map, store) {
  const stroke = { colour: colour("suggestion"), width: 2.75, dash: DASH };
  addCanvasLayer(
    map,
    store,
    ["suggestions", "lines", "outbox", "leastConfidence", "reviewed"],
    (pen, state) => {
      const held = activeSuggestion(state);
      const others = visibleSuggestions(state).filter((offer) => offer !== held);
      const shapes = others.flatMap(shapesOf);
      pen.lines(shapes, ...cased({ ...stroke, alpha: held ? 0.7 : 1 }));
      if (!held) return;
      const parts = shapesOf(held);
      pen.lines(parts, ...cased({ ...stroke, colour: colour("by-hand"), width: 3 }));
      pen.dots(
        parts.flatMap((part) => [part[0], part[part.length - 1]]),
        5,
        stroke.colour,
      );
    },
  );
  addCanvasLayer(map, store, ["alignment", "place"], (pen, { alignment, place }) => {
    const paths = alignment?.moved.map(({ points }) => points) ?? (place?.path ? [place.path] : []);
    const shapes = paths.map((points) => points.map(fromPair));
    pen.lines(shapes, ...cased({ ...stroke, colour: colour("by-hand") }));
  });
  addCanvasLayer(map, store, ["band", "job"], (pen, { band, job }) => {
    const searched = job?.status === "running" ? cornersOf(job.box) : null;
    const corners = band ?? searched?.map(fromPair);
    if (corners) pen.lines([rectangle(corners)], ...cased({ colour: colour("sure"), width: 1.25 }));
  });
}
