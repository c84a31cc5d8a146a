/** Where a click lands when it is near a line: on a node, on a vertex, or on the line itself. */

import { continuedBy } from "./draft.js";
import { distance, distancesAlong, fromPair, nearest, samePlace, toPair } from "./geometry.js";
import { optimisticLines } from "./optimistic-edits.js";
import { boxAround, linesIn, placesNear } from "./spatial-index.js";

/**
 * @import {Line, LineData} from "../client/api.js"
 * @import {Draft} from "./draft.js"
 * @import {Point} from "./geometry.js"
 * @import {Lines, Place} from "./spatial-index.js"
 * @import {Pointer, State} from "./store.js"
 * @typedef {{at: Point, kind: "node" | "vertex" | "line"}} Snap A node is an end or a junction.
 */

// These distances are multiples of the pointer's reach.
const NODE = 1.5;
const VERTEX = 0.7;
const MIN_LOOP_LENGTH = 8;

/** Returns the lines that have a vertex at exactly this point.
 * @param {Lines} lines @param {Point} point */
export function linesAt(lines, point) {
  const pair = toPair(point);
  return linesIn(lines, boxAround([pair])).filter(({ points }) =>
    points.some((each) => samePlace(each, pair)),
  );
}

/** @param {Lines} lines @param {Line} line @param {number} index */
export const isANode = (lines, line, index) =>
  index === 0 ||
  index === line.points.length - 1 ||
  linesAt(lines, fromPair(line.points[index])).length > 1;

/** Returns the line that ends at exactly this point and meets no other there, if any.
 * @param {Lines} lines @param {number[]} point */
export function looseEndAt(lines, point) {
  const [line, ...others] = linesAt(lines, fromPair(point));
  if (!line || others.length) return undefined;
  const index = line.points.findIndex((each) => samePlace(each, point));
  const isOnce = index === line.points.findLastIndex((each) => samePlace(each, point));
  return isOnce && (index === 0 || index === line.points.length - 1) ? line : undefined;
}

/** @param {Lines} lines @param {Point} point @param {number} reach
 * @param {(place: Place) => boolean} counts @returns {Snap | null} */
export function snapAmong(lines, point, reach, counts) {
  const places = placesNear(lines, point, NODE * reach).filter(counts);
  const vertices = places
    .flatMap(({ line, index }) => [index, index + 1].map((each) => ({ line, index: each })))
    .map((vertex) => ({ ...vertex, at: fromPair(vertex.line.points[vertex.index]) }))
    .filter(({ at }) => distance(at, point) <= NODE * reach)
    .sort((a, b) => distance(a.at, point) - distance(b.at, point));
  const node = vertices.slice(0, 40).find(({ line, index }) => isANode(lines, line, index));
  if (node) return { at: node.at, kind: "node" };
  const [place] = places;
  if (!place || place.away > reach) return null;
  const vertex = vertices.find(
    ({ line, at }) => line === place.line && distance(at, place.at) <= VERTEX * reach,
  );
  return vertex ? { at: vertex.at, kind: "vertex" } : { at: place.at, kind: "line" };
}

/** Returns where the draft's next point would snap. With Shift, it can also snap to the draft
 * itself, to close a loop.
 * @param {State} state @param {Pointer} pointer @returns {Snap | null} */
export function snapOf(state, { at, reach, alt, shift }) {
  if (alt) return null;
  const continued = continuedBy(state.draft);
  const snap = snapAmong(optimisticLines(state), at, reach, ({ line }) => line.id !== continued);
  return snap ?? (shift && state.draft ? ontoItself(state.draft, at, reach) : null);
}

/** @param {Draft} draft @param {Point} point @param {number} reach @returns {Snap | null} */
function ontoItself(draft, point, reach) {
  const along = distancesAlong(draft);
  const early = draft
    .slice(0, -2)
    .filter((_, i) => along[i] < (along.at(-1) ?? 0) - MIN_LOOP_LENGTH * reach);
  if (!early.length) return null;
  const { x, y } = early[0];
  if (distance(early[0], point) <= NODE * reach) return { at: { x, y }, kind: "node" };
  const place = nearest(early, point);
  return place.away <= reach ? { at: place.at, kind: "line" } : null;
}

/** Returns the line with each end that stops just short of another line extended to meet it. An end
 * that is very near the other line may be just past it, so it is moved there instead, unless it is
 * shared.
 * @param {LineData} line @param {Lines} lines @param {number} reach
 * @param {(end: number[]) => "free" | "shared" | null} roleOf returns null for an end that is to
 *   stay as it is
 * @returns {LineData} */
export function withEndsJoined(line, lines, reach, roleOf) {
  const points = [...line.points];
  const [before, after] = [0, points.length - 1].map((index) => {
    const [place] = placesNear(lines, fromPair(points[index]), reach);
    const role = place && place.away > 0.01 && roleOf(points[index]);
    if (!role) return [];
    if (role === "shared" || place.away > reach / 4) return [toPair(place.at)];
    points[index] = toPair(place.at);
    return [];
  });
  /** @template Value @param {Value[]} values */
  const padded = (values) => [
    ...values.slice(0, before.length),
    ...values,
    ...(after.length ? values.slice(-1) : []),
  ];
  return {
    method: line.method,
    points: [...before, ...points, ...after],
    confidence: padded(line.confidence),
    width: padded(line.width),
    bridged: padded(line.bridged),
  };
}
