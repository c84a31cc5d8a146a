/** Suggestions and hints, what a running search has seen, an alignment's preview, and the box that
 * is being drawn or searched. */

import { cornersOf, fromPair, rectangle } from "../state/geometry.js";
import {
  activeSuggestion,
  boundsOf,
  hintAt,
  hints,
  SUGGESTION_KEYS,
  visibleSuggestions,
} from "../state/suggestions.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";

/**
 * @import {LineData} from "../client/api.js"
 * @import {Pen} from "./pen.js"
 */

const DASH = [8, 6];

/** @param {Pen} pen @param {LineData[]} lines */
function shapesInView({ box }, lines) {
  return lines
    .filter((line) => {
      const { minX, minY, maxX, maxY } = boundsOf(line);
      return minX <= box.maxX && maxX >= box.minX && minY <= box.maxY && maxY >= box.minY;
    })
    .map(({ points }) => points.map(fromPair));
}

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawSuggestions(map, store) {
  const stroke = { colour: colour("suggestion"), width: 2.75, dash: DASH };
  const inHand = cased({ ...stroke, colour: colour("by-hand"), width: 3 });
  addCanvasLayer(map, store, [...SUGGESTION_KEYS, "reviewed", "sweep"], (pen, state) => {
    const faint = shapesInView(pen, state.sweep ? hints(state).map(({ line }) => line) : []);
    pen.lines(faint, ...cased({ ...stroke, width: 1.75, dash: [0.5, 5], alpha: 0.8 }));
    const held = activeSuggestion(state);
    const others = visibleSuggestions(state).flatMap((offer) =>
      offer === held ? [] : offer.parts,
    );
    pen.lines(shapesInView(pen, others), ...cased({ ...stroke, alpha: held ? 0.7 : 1 }));
    const parts = shapesInView(pen, held?.parts ?? []);
    pen.lines(parts, ...inHand);
    const ends = parts.flatMap((part) => [part[0], part[part.length - 1]]);
    pen.dots(ends, 5, stroke.colour);
  });
  addCanvasLayer(map, store, ["pointer", "sweep", "draft", ...SUGGESTION_KEYS], (pen, state) => {
    const pointed = state.draft ? [] : hintAt(state, state.pointer).map(({ line }) => line);
    pen.lines(shapesInView(pen, pointed), ...cased(stroke));
  });
  addCanvasLayer(map, store, ["alignment"], (pen, { alignment }) => {
    const shapes = (alignment?.moved ?? []).map(({ points }) => points.map(fromPair));
    pen.lines(shapes, ...inHand);
  });
  addCanvasLayer(map, store, ["band", "job", "provisional"], (pen, { band, job, provisional }) => {
    const seen = provisional.map((points) => points.map(fromPair));
    pen.lines(seen, { colour: stroke.colour, width: 1.5, alpha: 0.8 });
    const searched = job?.status === "running" ? cornersOf(job.box) : null;
    const corners = band ?? searched?.map(fromPair);
    if (corners) pen.lines([rectangle(corners)], ...cased({ colour: colour("sure"), width: 1.25 }));
  });
}
