/** The suggestions that are on offer.
 *
 * Accepting one adds a line and nothing else: what a line covers is not offered. So undo brings the
 * suggestion back, and tracing along one by hand takes it away.
 */

import { cutAt, fromLine, reversed, toLine } from "./draft.js";
import { between, distancesAlong, fromPair, nearest } from "./geometry.js";
import { derived } from "./memo.js";
import { boxAround, linesIn } from "./nearby.js";
import { shownLines } from "./saving.js";

/**
 * @import {Line, LineData, Suggestion} from "../client.js"
 * @import {Pointer, State} from "./store.js"
 * @typedef {{id: string, confidence: number, line: LineData}} Offer
 */

const REACH_PX = 4;
const CROSSING_PX = 24; // a line that stays near for no longer only crosses
const SHORTEST_PX = 16;

/** @type {WeakMap<Suggestion, {near: Line[], line: LineData | null}>} */
const uncovered = new WeakMap();

/** The longest stretch that no accepted line runs along. @param {LineData} line @param {Line[]} near */
function freePart(line, near) {
  const draft = fromLine(line);
  const others = near.map(({ points }) => points.map(fromPair));
  const along = distancesAlong(draft);
  const length = along[along.length - 1];
  const steps = Math.ceil(length / REACH_PX);
  let [best, freeFrom, coveredFrom] = [[0, 0], 0, -1];
  for (let step = 0, next = 1; step <= steps; step++) {
    const at = (length * step) / steps;
    while (next < draft.length - 1 && along[next] < at) next++;
    const share = (at - along[next - 1]) / (along[next] - along[next - 1] || 1);
    const point = between(draft[next - 1], draft[next], share);
    const isCovered = others.some((other) => nearest(other, point).away <= REACH_PX);
    coveredFrom = !isCovered ? -1 : coveredFrom < 0 ? at : coveredFrom;
    if (isCovered && at - coveredFrom >= Math.min(CROSSING_PX, length / 2)) freeFrom = at;
    const isFreeEnd = !isCovered || (step === steps && freeFrom < at);
    if (isFreeEnd && at - freeFrom > best[1] - best[0]) best = [freeFrom, at];
  }
  const [first, last] = best;
  if (first === 0 && last > length - REACH_PX / 2) return line;
  if (last - first < SHORTEST_PX) return null;
  return toLine(reversed(cutAt(reversed(cutAt(draft, last)), last - first)));
}

/** @param {State} state @param {Suggestion} suggestion */
function freePartOf(state, suggestion) {
  const near = linesIn(shownLines(state), boxAround(suggestion.line.points, REACH_PX));
  if (!near.length) return suggestion.line;
  let known = uncovered.get(suggestion);
  if (known?.near.length !== near.length || known.near.some((line) => !near.includes(line))) {
    known = { near, line: freePart(suggestion.line, near) };
    uncovered.set(suggestion, known);
  }
  return known.line;
}

/** The surest first. */
export const allOffers = derived(["suggestions", "lines", "outbox"], (state) => {
  const verdicts = new Map(
    state.outbox.flatMap((sent) => (sent.action === "review" ? [[sent.of, sent.state]] : [])),
  );
  /** @type {Offer[]} */
  const offers = [];
  for (const suggestion of state.suggestions.values()) {
    const line = verdicts.get(suggestion.id) !== "rejected" && freePartOf(state, suggestion);
    if (line) offers.push({ ...suggestion, line });
  }
  return offers.sort((a, b) => b.confidence - a.confidence || (a.id < b.id ? -1 : 1));
});

export const shownOffers = derived(["suggestions", "lines", "outbox", "leastConfidence"], (state) =>
  allOffers(state).filter(({ confidence }) => confidence >= state.leastConfidence),
);

/** @param {State} state */
export const offerInHand = (state) =>
  state.reviewed ? shownOffers(state).find(({ id }) => id === state.reviewed) : undefined;

/** The one after that in hand, or before it, going round. @param {State} state */
export function nextOffer(state, step = 1) {
  const offers = shownOffers(state);
  const index = offers.findIndex(({ id }) => id === state.reviewed);
  return offers.at(index < 0 ? Math.min(step, 0) : (index + step) % offers.length);
}

/** @param {State} state @param {Pointer | null} pointer */
export function offerAt(state, pointer) {
  if (!pointer || pointer.shift) return undefined;
  let [found, least] = [/** @type {Offer | undefined} */ (undefined), pointer.reach];
  const { x, y } = pointer.at;
  for (const offer of shownOffers(state)) {
    const { minX, minY, maxX, maxY } = boxOf(offer.line);
    if (Math.max(minX - x, x - maxX, minY - y, y - maxY) > least) continue;
    const { away } = nearest(offer.line.points.map(fromPair), pointer.at);
    if (away <= least) [found, least] = [offer, away];
  }
  return found;
}

/** @type {WeakMap<LineData, import("./nearby.js").Box>} */
const boxes = new WeakMap();

/** @param {LineData} line */
function boxOf(line) {
  const box = boxes.get(line) ?? boxAround(line.points);
  boxes.set(line, box);
  return box;
}
