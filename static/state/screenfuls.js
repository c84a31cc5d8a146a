/** Cut the ground that is to be swept into screenfuls, at a zoom that suits its lines. */

import { me } from "../client/me.js";
import { toBounds, wholeImage } from "./boxes.js";
import { unswept } from "./marks.js";
import { optimisticLines } from "./optimistic-edits.js";
import { linesIn } from "./spatial-index.js";
import { visibleSuggestions } from "./suggestions.js";

/**
 * @import {Point} from "./geometry.js"
 * @import {State} from "./store.js"
 */

const LINE_ON_SCREEN_PX = 6; // the zoom is chosen so that the narrower lines look this wide
const MAX_MAGNIFICATION = 2;
// A remainder below this share of a screenful is fitted in by zooming out a little.
const MAX_REMAINDER = 0.15;
const MAX_SAMPLED_LINES = 500;
const MAX_SCREENFULS = 50_000;

/** Returns the work area that this person has claimed, or that was returned to them.
 * @param {State} state */
export const myArea = ({ areas }) =>
  areas.find(
    ({ person, status }) => person === me.name && ["claimed", "returned"].includes(status),
  );

/** Returns the box to sweep: the person's work area, or else the whole image.
 * @param {State} state */
export const sweepTarget = (state) => myArea(state)?.box ?? wholeImage(state.image);

/** Returns the screen pixels per image pixel at which to sweep. It is 1 if no line has a measured
 * width.
 * @param {State} state @param {number[]} target */
function magnificationFor(state, target) {
  const suggested = visibleSuggestions(state).map(({ parts }) => parts[0]);
  const widths = [...linesIn(optimisticLines(state), toBounds(target)), ...suggested]
    .slice(0, MAX_SAMPLED_LINES)
    .flatMap(({ width }) => width[Math.floor(width.length / 2)] || [])
    .sort((a, b) => a - b);
  const narrow = widths[Math.floor(widths.length / 4)] ?? LINE_ON_SCREEN_PX;
  return Math.min(LINE_ON_SCREEN_PX / narrow, MAX_MAGNIFICATION);
}

/** Returns boxes of one size that tile the target, row by row, in alternating directions.
 * @param {State} state @param {number[]} target
 * @param {Point} size the map's size on the screen */
export function planScreenfuls(state, target, size) {
  const [left, top, right, bottom] = target;
  const coarsest = Math.sqrt((MAX_SCREENFULS * size.x * size.y) / (right - left) / (bottom - top));
  const magnification = Math.min(magnificationFor(state, target), coarsest);
  /** @param {number} start @param {number} end
   * @param {number} side the map's width or height on the screen */
  function spans(start, end, side) {
    const count = Math.max(1, Math.ceil(((end - start) * magnification) / side - MAX_REMAINDER));
    const at = (/** @type {number} */ index) => Math.round(start + ((end - start) * index) / count);
    return Array.from({ length: count }, (_, index) => [at(index), at(index + 1)]);
  }
  const columns = spans(left, right, size.x);
  return spans(top, bottom, size.y).flatMap(([y0, y1], row) =>
    (row % 2 ? columns.toReversed() : columns).map(([x0, x1]) => [x0, y0, x1, y1]),
  );
}

/** @param {State} state @param {number[]} screenful */
export const isOpen = (state, screenful) => unswept(state, screenful).length > 0;
