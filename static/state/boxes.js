/** Upright rectangles, as [left, top, right, bottom] in the image's pixels. */

/** @import {Point} from "./geometry.js" */

/** @param {{width: number, height: number}} image */
export const wholeImage = ({ width, height }) => [0, 0, width, height];

/** @param {number[]} box */
export const areaOf = ([left, top, right, bottom]) => (right - left) * (bottom - top);

/** Converts a box to the form that an RBush index takes.
 * @param {number[]} box */
export const toBounds = ([minX, minY, maxX, maxY]) => ({ minX, minY, maxX, maxY });

/** @param {number[]} box @param {Point} point */
export const contains = ([left, top, right, bottom], { x, y }) =>
  x >= left && x <= right && y >= top && y <= bottom;

/** Returns the overlap of two boxes, or null if it has no area.
 * @param {number[]} a @param {number[]} b */
export function intersect(a, b) {
  const common = a.map((side, index) => (index < 2 ? Math.max : Math.min)(side, b[index]));
  return common[0] < common[2] && common[1] < common[3] ? common : null;
}

/** Returns boxes that cover the parts of `box` that lie in none of the holes.
 * @param {number[]} box @param {number[][]} holes */
export const subtract = (box, holes) =>
  holes.reduce((parts, hole) => parts.flatMap((part) => around(part, hole)), [box]);

/** @param {number[]} box @param {number[]} hole */
function around(box, hole) {
  const [[left, top, right, bottom], common] = [box, intersect(box, hole)];
  if (!common) return [box];
  return [
    [left, top, right, common[1]],
    [left, common[1], common[0], common[3]],
    [common[2], common[1], right, common[3]],
    [left, common[3], right, bottom],
  ].filter((part) => areaOf(part) > 0);
}
