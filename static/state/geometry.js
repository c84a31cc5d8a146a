/** Planar geometry, in the image's pixels. */

/** @typedef {{x: number, y: number}} Point */

/** @param {Point} a @param {Point} b */
export const distance = (a, b) => Math.hypot(b.x - a.x, b.y - a.y);

/** @param {Point} a @param {Point} b @param {number} share */
export const between = (a, b, share) => ({
  x: a.x + (b.x - a.x) * share,
  y: a.y + (b.y - a.y) * share,
});

/** @param {number[]} pair */
export const fromPair = ([x, y]) => ({ x, y });

/** @param {Point} point */
export const toPair = ({ x, y }) => [x, y];

/** @param {number[]} a @param {number[]} b */
export const samePlace = (a, b) => a[0] === b[0] && a[1] === b[1];

/** @param {readonly Point[]} corners two opposite corners */
export const rectangle = ([a, b]) => [a, { x: b.x, y: a.y }, b, { x: a.x, y: b.y }, a];

/** @param {number[]} box left, top, right and bottom */
export const cornersOf = (box) => [box.slice(0, 2), box.slice(2)];

/** Returns the point where the segment from a to b crosses the one from c to d, if it does.
 * @param {Point} a @param {Point} b @param {Point} c @param {Point} d */
export function crossing(a, b, c, d) {
  const turn = (b.x - a.x) * (d.y - c.y) - (b.y - a.y) * (d.x - c.x);
  const first = ((c.x - a.x) * (d.y - c.y) - (c.y - a.y) * (d.x - c.x)) / turn;
  const second = ((c.x - a.x) * (b.y - a.y) - (c.y - a.y) * (b.x - a.x)) / turn;
  const isOnBoth = first >= 0 && first <= 1 && second >= 0 && second <= 1;
  return isOnBoth ? between(c, d, second) : undefined;
}

/** Returns each point's distance along the line from its start.
 * @param {readonly Point[]} line */
export function distancesAlong(line) {
  const along = [0];
  for (let i = 1; i < line.length; i++) along.push(along[i - 1] + distance(line[i - 1], line[i]));
  return along;
}

/** Returns the position on the segment that is nearest to a point, from 0 at a to 1 at b.
 * @param {Point} a @param {Point} b @param {Point} point */
export function shareNearest(a, b, point) {
  const dot = (point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y);
  return Math.min(1, Math.max(0, dot / ((b.x - a.x) ** 2 + (b.y - a.y) ** 2) || 0));
}

/** Returns the place on a line that is nearest to a point. `index` is its segment's first vertex,
 * `along` its distance from the line's start, and `away` its distance from the point.
 * @param {readonly Point[]} line @param {Point} point */
export function nearest(line, point) {
  let best = { at: line[0], index: 0, along: 0, away: distance(line[0], point) };
  let travelled = 0;
  for (let i = 1; i < line.length; i++) {
    const [a, b] = [line[i - 1], line[i]];
    const length = distance(a, b);
    const share = shareNearest(a, b, point);
    const at = between(a, b, share);
    const away = distance(at, point);
    if (away <= best.away) best = { at, index: i - 1, along: travelled + share * length, away };
    travelled += length;
  }
  return best;
}
