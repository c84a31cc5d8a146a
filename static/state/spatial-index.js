/** Find the lines near a place, without going through all of them. A long line is indexed in
 * pieces. */

import { between, crossing, distance, fromPair, shareNearest, toPair } from "./geometry.js";

/**
 * @import {Line} from "../client/api.js"
 * @import {Point} from "./geometry.js"
 * @typedef {import("./line-map.js").LineMap} Lines
 * @typedef {{minX: number, minY: number, maxX: number, maxY: number}} Box
 * @typedef {Box & {line: Line, first: number, last: number}} Piece `first` and `last` are indices
 *   into the line's points.
 * @typedef {{line: Line, index: number, at: Point, away: number}} Place `index` is the first vertex
 *   of the segment that the place is on.
 */

const SEGMENTS_IN_A_PIECE = 24;
// With more pieces to remove than this, it is quicker to rebuild the index.
const REBUILD_ABOVE = 300;

/** @param {number[][]} points @returns {Box} */
export function boxAround(points, margin = 0) {
  let [minX, minY, maxX, maxY] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const point of points) {
    minX = Math.min(minX, point[0]);
    minY = Math.min(minY, point[1]);
    maxX = Math.max(maxX, point[0]);
    maxY = Math.max(maxY, point[1]);
  }
  return { minX: minX - margin, minY: minY - margin, maxX: maxX + margin, maxY: maxY + margin };
}

/** @type {import("rbush").default<Piece>} */
const tree = new RBush();
/** @type {Map<string, Piece[]>} */
const piecesById = new Map();
/** @type {Lines | null} */
let indexed = null;

/** @param {Line} line */
function piecesOf(line) {
  const pieces = [];
  for (let first = 0; first < line.points.length - 1; first += SEGMENTS_IN_A_PIECE) {
    const last = Math.min(first + SEGMENTS_IN_A_PIECE, line.points.length - 1);
    const { minX, minY, maxX, maxY } = boxAround(line.points.slice(first, last + 1));
    pieces.push({ minX, minY, maxX, maxY, line, first, last });
  }
  return pieces;
}

/** @param {Lines} lines */
function updateIndex(lines) {
  const { gone, added } = indexed ? lines.since(indexed) : { gone: [], added: lines.values() };
  const removed = gone.flatMap(({ id }) => piecesById.get(id) ?? []);
  for (const { id } of gone) piecesById.delete(id);
  for (const line of added) piecesById.set(line.id, piecesOf(line));
  if (removed.length > REBUILD_ABOVE) {
    tree.clear().load([...piecesById.values()].flat());
  } else {
    for (const piece of removed) tree.remove(piece);
    tree.load(added.flatMap(({ id }) => piecesById.get(id) ?? []));
  }
  indexed = lines;
}

/** Returns the pieces whose bounds meet the box.
 * @param {Lines} lines @param {Box} box */
export function piecesIn(lines, box) {
  if (lines !== indexed) updateIndex(lines);
  return tree.search(box);
}

/** @param {Lines} lines @param {Box} box */
export const linesIn = (lines, box) => [...new Set(piecesIn(lines, box).map(({ line }) => line))];

/** Returns the lines that pass through the box between two corners.
 * @param {Lines} lines @param {Point} a @param {Point} b */
export function linesThrough(lines, a, b) {
  const box = boxAround([a, b].map(toPair));
  const [c, d] = [
    { x: a.x, y: b.y },
    { x: b.x, y: a.y },
  ];
  /** @param {Point} point */
  const isInside = ({ x, y }) => x >= box.minX && x <= box.maxX && y >= box.minY && y <= box.maxY;
  // A segment that passes through, with no end inside, crosses a diagonal.
  const passing = piecesIn(lines, box).filter(({ line, first, last }) => {
    const points = line.points.slice(first, last + 1).map(fromPair);
    return points.some(
      (point, i) =>
        isInside(point) ||
        (i > 0 && (crossing(points[i - 1], point, a, b) || crossing(points[i - 1], point, c, d))),
    );
  });
  return [...new Set(passing.map(({ line }) => line))];
}

/** Returns the nearest place on each segment within reach of a point, the nearest first.
 * @param {Lines} lines @param {Point} point @param {number} reach */
export function placesNear(lines, point, reach) {
  /** @type {Place[]} */
  const places = [];
  for (const { line, first, last } of piecesIn(lines, boxAround([[point.x, point.y]], reach))) {
    for (let index = first; index < last; index++) {
      const [a, b] = [fromPair(line.points[index]), fromPair(line.points[index + 1])];
      const share = shareNearest(a, b, point);
      const at = share < 1 ? between(a, b, share) : b;
      if (distance(at, point) <= reach) places.push({ line, index, at, away: distance(at, point) });
    }
  }
  return places.sort((a, b) => a.away - b.away);
}
