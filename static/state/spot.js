/** The spot: the place on the one selected line that the next action is about. */

import { distance, fromPair, nearest, samePlace, toPair } from "./geometry.js";
import { derived } from "./memo.js";
import { optimisticLines, selectedLines } from "./optimistic-edits.js";
import { isANode, linesAt, snapAmong } from "./snapping.js";
import { boxAround, linesIn, placesNear } from "./spatial-index.js";

/**
 * @import {Line} from "../client/api.js"
 * @import {Point} from "./geometry.js"
 * @import {Pointer, State} from "./store.js"
 * @typedef {{line: Line, at: Point, index: number, isAVertex: boolean}} Spot `index` is the vertex
 *   at the spot or, between two vertices, the one before it.
 */

const ON_PX = 0.01;
// These distances are multiples of the pointer's reach.
const ROOM_FOR_A_HANDLE = 0.8;
const ROOM_FOR_A_NEW_VERTEX = 2.5;
const ROOM_FOR_A_JUNCTION = 4;
// With more lines than this around a junction, a drag there is taken to pan the map.
const MAX_LINES_AT_A_JUNCTION = 8;

/** @param {State} state @returns {Line | undefined} */
export function onlyLine(state) {
  const lines = selectedLines(state);
  return lines.length === 1 ? lines[0] : undefined;
}

/** @param {Line} line @param {Point} at @returns {Spot | undefined} */
function spotOn(line, at) {
  const index = line.points.findIndex((point) => samePlace(point, toPair(at)));
  if (index >= 0) return { line, at, index, isAVertex: true };
  const place = nearest(line.points.map(fromPair), at);
  return place.away <= ON_PX ? { line, at, index: place.index, isAVertex: false } : undefined;
}

/** The spot that the person picked. It is undefined once its line no longer passes there. */
export const chosenSpot = derived(["lines", "outbox", "selection", "spot"], (state) => {
  const line = onlyLine(state);
  return line && state.spot ? spotOn(line, state.spot) : undefined;
});

/** @param {State} state @param {Pointer | null} pointer */
export function spotAt(state, pointer) {
  const line = onlyLine(state);
  if (!line || !pointer) return undefined;
  const snap = snapAmong(optimisticLines(state), pointer.at, pointer.reach, (p) => p.line === line);
  return snap ? spotOn(line, snap.at) : undefined;
}

/** Returns the spot under the pointer on the nearest line, selected or not.
 * @param {State} state @param {Pointer | null} pointer */
export function anySpotAt(state, pointer) {
  if (!pointer) return undefined;
  const lines = optimisticLines(state);
  const line = placesNear(lines, pointer.at, pointer.reach).at(0)?.line;
  const snap = line && snapAmong(lines, pointer.at, pointer.reach, (place) => place.line === line);
  return snap ? spotOn(line, snap.at) : undefined;
}

/** Returns the junction that a drag from the pointer would move, whatever is selected.
 * @param {State} state @param {Pointer | null} pointer */
export function junctionAt(state, pointer) {
  const [spot, lines] = [anySpotAt(state, pointer), optimisticLines(state)];
  if (!pointer || !spot || distance(spot.at, pointer.at) > pointer.reach) return undefined;
  const around = linesIn(lines, boxAround([toPair(spot.at)], ROOM_FOR_A_JUNCTION * pointer.reach));
  const isAJunction = linesAt(lines, spot.at).length > 1;
  return isAJunction && around.length <= MAX_LINES_AT_A_JUNCTION ? spot : undefined;
}

/** Returns the points of the stretch around a place on a line, from the junction or end before it
 * to the one after it.
 * @param {State} state @param {Line} line @param {Point} at */
export function stretchAround(state, line, at) {
  const { points } = line;
  /** @param {number} index */
  const isABound = (index) =>
    isANode(optimisticLines(state), line, index) ||
    points.some((other, i) => i !== index && samePlace(other, points[index]));
  let first = nearest(points.map(fromPair), at).index;
  let last = first + 1;
  while (!isABound(first)) first--;
  while (!isABound(last)) last++;
  return points.slice(first, last + 1);
}

/** Whether a vertex is far enough from a neighbour, on the screen, to be given a handle.
 * @param {Line} line @param {number} index @param {number} reach */
export function hasRoomForAHandle({ points }, index, reach) {
  const beside = [points[index - 1], points[index + 1]].filter(Boolean).map(fromPair);
  return beside.some((each) => distance(each, fromPair(points[index])) > ROOM_FOR_A_HANDLE * reach);
}

/** Returns the spot at which a drag from the pointer would move or insert a vertex. Where there is
 * none, a drag pans the map.
 * @param {State} state @param {Pointer | null} pointer */
export function handleAt(state, pointer) {
  const spot = spotAt(state, pointer);
  if (!spot || !pointer) return undefined;
  const { line, index } = spot;
  const [a, b] = line.points.slice(index, index + 2).map(fromPair);
  const isFree = spot.isAVertex
    ? hasRoomForAHandle(line, index, pointer.reach) || isANode(optimisticLines(state), line, index)
    : distance(a, b) > ROOM_FOR_A_NEW_VERTEX * pointer.reach;
  return isFree ? spot : undefined;
}

/** Returns the vertex after the spot or, with a step of -1, the one before it.
 * @param {State} state @param {1 | -1} step */
export function nextVertex(state, step) {
  const [line, spot] = [onlyLine(state), chosenSpot(state)];
  if (!line) return null;
  const last = line.points.length - 1;
  const from = spot ? spot.index + Number(step < 0 && !spot.isAVertex) : step > 0 ? -1 : last + 1;
  return fromPair(line.points[Math.min(Math.max(from + step, 0), last)]);
}
