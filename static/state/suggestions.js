/** The suggestions that are on offer.
 *
 * Accepting one adds a line and nothing else: what a line covers is not offered. So undo brings the
 * suggestion back, and tracing along one by hand takes it away.
 */

import { cutAt, fromLine, reversed, toLine } from "./draft.js";
import { between, distancesAlong, fromPair, nearest } from "./geometry.js";
import { derived } from "./memo.js";
import { optimisticLines } from "./optimistic-edits.js";
import { boxAround, linesIn, placesNear } from "./spatial-index.js";

/**
 * @import {Line, LineData, Suggestion} from "../client/api.js"
 * @import {Lines} from "./spatial-index.js"
 * @import {Pointer, State} from "./store.js"
 * @typedef {{id: string, confidence: number, reach: number, parts: LineData[]}} Offer its longest
 * part first
 */

// In reaches.
const CROSSING = 6; // a line that stays near for no longer only crosses
const SHORTEST = 4;

/** @type {WeakMap<Suggestion, {near: Line[], parts: LineData[]}>} */
const uncovered = new WeakMap();

/** The stretches that no accepted line runs along. @param {Suggestion} suggestion
 * @param {Lines} lines */
function freeParts({ line, reach_px: usual }, lines) {
  const draft = fromLine(line);
  const along = distancesAlong(draft);
  const length = along[along.length - 1];
  // Or the lines at its two ends would cover a short stretch between two junctions.
  const reach = Math.min(usual, length / (SHORTEST + 1));
  const steps = Math.ceil(length / reach);
  const free = [[0, 0]];
  let coveredFrom = -1;
  for (let step = 0, next = 1; step <= steps; step++) {
    const at = (length * step) / steps;
    while (next < draft.length - 1 && along[next] < at) next++;
    const share = (at - along[next - 1]) / (along[next] - along[next - 1] || 1);
    const isCovered = placesNear(lines, between(draft[next - 1], draft[next], share), reach).length;
    coveredFrom = !isCovered ? -1 : coveredFrom < 0 ? at : coveredFrom;
    const runsAlong = isCovered && at - coveredFrom >= Math.min(CROSSING * reach, length / 2);
    if (runsAlong) free.push([at, at]);
    else if (!isCovered || step === steps) free[free.length - 1][1] = at;
  }
  if (free.length === 1) return [line];
  return free
    .filter(([first, last]) => last - first > SHORTEST * reach)
    .sort((a, b) => b[1] - b[0] - (a[1] - a[0]))
    .map(([first, last]) => toLine(reversed(cutAt(reversed(cutAt(draft, last)), last - first))));
}

/** @param {State} state @param {Suggestion} suggestion */
function freePartsOf(state, suggestion) {
  const lines = optimisticLines(state);
  const near = linesIn(lines, boxAround(suggestion.line.points, suggestion.reach_px));
  let known = uncovered.get(suggestion);
  if (
    known?.near.length !== near.length ||
    known.near.some((line) => lines.get(line.id) !== line)
  ) {
    known = { near, parts: near.length ? freeParts(suggestion, lines) : [suggestion.line] };
    uncovered.set(suggestion, known);
  }
  return known.parts;
}

/** The surest first. */
export const allSuggestions = derived(["suggestions", "lines", "outbox"], (state) => {
  const verdicts = new Map(
    state.outbox.flatMap((sent) => (sent.action === "review" ? [[sent.of, sent.state]] : [])),
  );
  /** @type {Offer[]} */
  const offers = [];
  for (const suggestion of state.suggestions.values()) {
    const { id, confidence, reach_px: reach } = suggestion;
    const parts = verdicts.get(id) === "rejected" ? [] : freePartsOf(state, suggestion);
    if (parts.length) offers.push({ id, confidence, reach, parts });
  }
  return offers.sort((a, b) => b.confidence - a.confidence || (a.id < b.id ? -1 : 1));
});

export const visibleSuggestions = derived(
  ["suggestions", "lines", "outbox", "leastConfidence"],
  (state) => allSuggestions(state).filter(({ confidence }) => confidence >= state.leastConfidence),
);

/** @param {State} state */
export const activeSuggestion = (state) =>
  state.reviewed ? visibleSuggestions(state).find(({ id }) => id === state.reviewed) : undefined;

/** The one after that in hand, or before it, going round. @param {State} state */
export function nextSuggestion(state, step = 1) {
  const offers = visibleSuggestions(state);
  const index = offers.findIndex(({ id }) => id === state.reviewed);
  return offers.at(index < 0 ? Math.min(step, 0) : (index + step) % offers.length);
}

/** @param {State} state @param {Pointer | null} pointer */
export function suggestionAt(state, pointer) {
  if (!pointer || pointer.shift) return undefined;
  let [found, least] = [/** @type {Offer | undefined} */ (undefined), pointer.reach];
  const { x, y } = pointer.at;
  for (const offer of visibleSuggestions(state)) {
    for (const part of offer.parts) {
      const { minX, minY, maxX, maxY } = boxOf(part);
      if (Math.max(minX - x, x - maxX, minY - y, y - maxY) > least) continue;
      const { away } = nearest(part.points.map(fromPair), pointer.at);
      if (away <= least) [found, least] = [offer, away];
    }
  }
  return found;
}

/** @type {WeakMap<LineData, import("./spatial-index.js").Box>} */
const boxes = new WeakMap();

/** @param {LineData} line */
function boxOf(line) {
  const box = boxes.get(line) ?? boxAround(line.points);
  boxes.set(line, box);
  return box;
}
