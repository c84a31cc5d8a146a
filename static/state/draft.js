/** The draft is the line being traced. It is immutable: a function that changes it returns a new
 * one. */

import { between, distance, distancesAlong, fromPair, nearest } from "./geometry.js";

/**
 * @import {Branch, Line, LineData} from "../client/api.js"
 * @import {Point} from "./geometry.js"
 * @typedef {{confidence: number, width: number | null, method: string}} Evidence
 *
 * @typedef {object} Notes
 * @property {Evidence} [tracked] what the tracker measured; absent if a person placed the vertex or
 *   chose its path
 * @property {number} [width] the width of a tracked vertex that a person has since moved or vouched
 *   for
 * @property {[string, number, string]} [origin] the id of the accepted line that the vertex comes
 *   from, its index in that line, and the key of the draft's entry in `State.bases`
 * @property {boolean} [isFound] the vertex is on a path that the model found and a person chose
 * @property {boolean} [isSeed] the draft has grown both ways from this vertex
 * @property {boolean} [bridged] the tracker did not see the line on the segment that ends here
 * @property {Branch[]} [branches]
 * @property {number[][][]} [choices] the paths that could continue from this vertex; they are
 *   offered only while it is an end of the draft
 *
 * @typedef {Point & Notes} Vertex
 * @typedef {readonly Vertex[]} Draft
 */

const BY_HAND = "manual";
export const LEARNED = "auto";
const SAME_PLACE_PX = 0.01;
// A tracker that strays leaves the road somewhat before the place nearest to the correcting click.
// Cutting the draft back by this many times the click's distance removes the whole stray, and gives
// a gentle turn.
const RUN_UP = 2;
// A click counts as part of a turning loop only if the way back to it along the draft is at least
// this many times its straight distance from the tip.
const MIN_LOOP_DETOUR = 1.6;
const MAX_LOOP_WIDTHS = 9; // the widest turning loop, in widths of the line
const USUAL_WIDTH_PX = 7;
// In a loop, the next click can be a little more than 90 degrees off the tip's heading.
const MIN_AHEAD_COSINE = -0.35;

/** @template {Point} Last @param {readonly Last[]} draft */
export const tip = (draft) => draft[draft.length - 1];

/** @param {Draft} draft @param {Point} point @returns {Draft} */
export function extendTo(draft, { x, y }) {
  return distance(tip(draft), { x, y }) < SAME_PLACE_PX ? draft : [...draft, { x, y }];
}

/** Returns the draft extended along a path that the model found.
 * @param {Draft} draft @param {Point[]} path @returns {Draft} */
export const extendAlong = (draft, path) => [
  ...draft,
  ...path.map((p) => ({ ...p, isFound: true })),
];

/** Returns the draft extended along a path that starts at its tip. The click replaces the path's
 * last point.
 * @param {Draft} draft @param {Point[]} path @param {Point} click */
export const extendToClick = (draft, path, click) =>
  extendTo(extendAlong(draft, path.slice(1, -1)), click);

/** @param {Draft} draft @param {number[][][]} choices @returns {Draft} */
export const withChoices = (draft, choices) => draft.with(-1, { ...tip(draft), choices });

/** Returns the last vertices of the draft, enough to cover `length` pixels.
 * @param {Draft} draft @param {number} length */
export function recent(draft, length) {
  let first = draft.length - 1;
  for (let left = length; first > 0 && left > 0; first--)
    left -= distance(draft[first], draft[first - 1]);
  return draft.slice(first);
}

/** Returns the last part of the draft that lies inside the image, because an imported line can run
 * past the edge, where no tracker can look. If the tip itself is outside, the draft is returned
 * whole, and the server reports the problem.
 * @param {Draft} draft @param {{width: number, height: number}} image */
export function lastInside(draft, { width, height }) {
  const outside = draft.findLastIndex(({ x, y }) => x < 0 || y < 0 || x > width || y > height);
  if (outside < 0 || outside === draft.length - 1) return draft;
  const [from, to] = [draft[outside + 1], draft[outside]];
  const shares = [-from.x, width - from.x].map((gap) => gap / (to.x - from.x));
  shares.push(...[-from.y, height - from.y].map((gap) => gap / (to.y - from.y)));
  const share = 0.999 * Math.min(1, ...shares.filter((each) => each > 0));
  return [between(from, to, share), ...draft.slice(outside + 1)];
}

/** @param {Draft} draft @returns {Draft | null} */
export const withoutTip = (draft) => (draft.length > 1 ? draft.slice(0, -1) : null);

/** Returns the draft reversed. Each `bridged` flag moves one vertex along, to stay with its
 * segment. Only the two ends keep their choices, since the others would point backwards.
 * @param {Draft} draft @returns {Draft} */
export function reversed(draft) {
  return draft
    .map((vertex, i) => {
      const choices = i === 0 || i === draft.length - 1 ? vertex.choices : undefined;
      return { ...vertex, choices, bridged: draft[i + 1]?.bridged };
    })
    .reverse();
}

/** Returns the first `length` pixels of the draft.
 * @param {Draft} draft @param {number} length @returns {Draft} */
export function cutAt(draft, length) {
  const along = distancesAlong(draft);
  const next = along.findIndex((at) => at > length + SAME_PLACE_PX);
  if (next < 0) return draft;
  const kept = draft.slice(0, Math.max(next, 1));
  const rest = length - along[kept.length - 1];
  if (rest < SAME_PLACE_PX) return kept;
  const share = rest / (along[next] - along[next - 1]);
  return [
    ...kept,
    {
      ...draft[next],
      branches: [],
      choices: [],
      isSeed: false,
      ...between(draft[next - 1], draft[next], share),
    },
  ];
}

/**
 * Interprets a click: returns the part of the draft to keep, and the point to continue through, if
 * any.
 * @param {Draft} draft
 * @param {import("./store.js").Pointer} pointer
 * @returns {{kept: Draft, through: Point | null, closesALoop?: boolean}}
 */
export function correction(draft, pointer) {
  const { at, reach, shift } = pointer;
  if (shift || draft.length < 2) return { kept: draft, through: at };
  const { along, away } = nearest(draft, at);
  const turning = [draft, reversed(draft)].find((each) => comesRoundTo(each, at, reach));
  if (turning) {
    const closesALoop = away <= reach;
    return { kept: turning, through: closesALoop ? nearest(draft, at).at : at, closesALoop };
  }
  const isPastTheStart = along < SAME_PLACE_PX && away > reach / 2;
  // A draft that ran both ways is right around its seed, and can go wrong at either end.
  const isBeforeTheSeed = along < distancesAlong(draft)[draft.findIndex((each) => each.isSeed)];
  const isAtTheOtherEnd = (isPastTheStart || isBeforeTheSeed) && !isAhead(draft, at, away);
  return correctionAtTheTip(isAtTheOtherEnd ? reversed(draft) : draft, pointer);
}

/** @type {typeof correction} */
function correctionAtTheTip(draft, { at, reach }) {
  const { along, away } = nearest(draft, at);
  const distances = distancesAlong(draft);
  const length = distances[draft.length - 1];
  const isPastTheTip = length - along < SAME_PLACE_PX && away > reach / 2;
  if (away <= reach && !isPastTheTip) return { kept: cutAt(draft, along), through: null };
  if (length - along < away / 2 || isAhead(draft, at, away)) return { kept: draft, through: at };
  // Never cut back past a vertex that the person placed by hand before this place.
  const placed =
    distances.findLast((d, i) => !draft[i].tracked && !draft[i].isFound && d < along) ?? 0;
  return { kept: cutAt(draft, Math.max(placed, along - RUN_UP * away)), through: at };
}

/** Whether the draft has turned back towards itself, so that a click near an earlier part of it
 * means to go on round a turning loop. @param {Draft} draft @param {Point} point
 * @param {number} reach */
function comesRoundTo(draft, point, reach) {
  const end = tip(draft);
  const width = draft.findLast(({ tracked }) => tracked?.width)?.tracked?.width ?? USUAL_WIDTH_PX;
  const across = distance(end, point);
  if (across < reach / 2 || across > MAX_LOOP_WIDTHS * width) return false;
  const isClosed = draft.length > 3 && nearest(draft.slice(0, -2), end).away < SAME_PLACE_PX;
  const back = (distancesAlong(draft).at(-1) ?? 0) - nearest(draft, point).along;
  const [before] = recent(draft, reach / 2);
  const dot = (point.x - end.x) * (end.x - before.x) + (point.y - end.y) * (end.y - before.y);
  const isBehind = dot < MIN_AHEAD_COSINE * distance(before, end) * across;
  return !isClosed && !isBehind && back > Math.max(MIN_LOOP_DETOUR * across, 2 * reach);
}

/** Whether a click lies ahead of the tip. In a hairpin or a loop, such a click can be nearer to an
 * earlier part of the draft than to the tip.
 * @param {Draft} draft @param {Point} point
 * @param {number} away the click's distance from the draft */
function isAhead(draft, point, away) {
  const [a, b] = draft.slice(-2);
  const dot = (point.x - b.x) * (b.x - a.x) + (point.y - b.y) * (b.y - a.y);
  return distance(b, point) < 4 * away && dot > 0.7 * distance(a, b) * distance(b, point);
}

/** @param {Draft} draft */
export const pointsOf = (draft) => draft.map(({ x, y }) => [x, y]);

/** @param {Draft} draft
 * @param {string} earlier the method of the line that the draft continues
 * @returns {LineData} */
export function toLine(draft, earlier = BY_HAND) {
  const used = draft.map(
    ({ tracked, isFound }) => tracked?.method ?? (isFound ? LEARNED : BY_HAND),
  );
  const methods = new Set([earlier, ...used].flatMap((method) => method.split("+")));
  methods.delete(BY_HAND);
  return {
    points: pointsOf(draft),
    method: [...methods].join("+") || BY_HAND,
    confidence: draft.map(({ tracked }) => tracked?.confidence ?? null),
    width: draft.map(({ tracked, width }) => tracked?.width ?? width ?? null),
    bridged: draft.map(({ bridged }) => !!bridged),
  };
}

/** @param {LineData} line @returns {Draft} */
export function fromLine({ points, method, ...line }) {
  return points.map((pair, i) => {
    const [confidence, width] = [line.confidence[i] ?? null, line.width[i] ?? null];
    const vertex = { ...fromPair(pair), bridged: !!line.bridged[i] };
    if (confidence !== null) return { ...vertex, tracked: { confidence, width, method } };
    return width === null ? vertex : { ...vertex, width };
  });
}

/** Returns a draft that continues an accepted line.
 * @param {Line} line @param {string} key @returns {Draft} */
export const toContinuation = (line, key) =>
  fromLine(line).map((vertex, index) => ({ ...vertex, origin: [line.id, index, key] }));

/** Returns the id of the accepted line that a draft continues, if any.
 * @param {Draft | null} draft */
export const continuedBy = (draft) => draft?.find(({ origin }) => origin)?.origin?.[0];

/** Returns the draft, reversed if need be to run the same way as the line that it continues.
 * @param {Draft} draft */
export function inOriginalDirection(draft) {
  const [first, second] = draft.flatMap(({ origin }) => origin?.[1] ?? []);
  return (second === undefined ? first > 0 : first > second) ? reversed(draft) : draft;
}

/** Returns the choices at a fork at either end of the draft, as branches to trace later.
 * @param {Draft} draft @returns {Branch[]} */
export function waysNotTaken(draft) {
  return [draft[0], tip(draft)].flatMap(({ x, y, choices = [] }) =>
    choices.length > 1 ? choices.map((path) => [[x, y], path[Math.floor(path.length / 2)]]) : [],
  );
}

/** @param {Draft} draft */
export const branchesOf = (draft) => draft.flatMap((vertex) => vertex.branches ?? []);
