/** The suggestions that the map shows, and the hints, which are too doubtful to be suggested.
 *
 * Accepting a suggestion only adds a line. The suggestion disappears because any part that a line
 * covers is hidden. So undo brings it back, and tracing along it by hand hides it too. A deleted
 * line still covers it. */

import { cutAt, fromLine, reversed, tip, toLine } from "./draft.js";
import { between, distance, distancesAlong, fromPair, nearest } from "./geometry.js";
import { marksIn } from "./marks.js";
import { derived } from "./memo.js";
import { optimisticLines } from "./optimistic-edits.js";
import { linesAt } from "./snapping.js";
import { boxAround, linesIn, placesNear } from "./spatial-index.js";

/**
 * @import {LineData, Suggestion} from "../client/api.js"
 * @import {Draft} from "./draft.js"
 * @import {Point} from "./geometry.js"
 * @import {Box} from "./spatial-index.js"
 * @import {Pointer, State} from "./store.js"
 * @typedef {(point: Point, reach: number) => {at: Point, away: number} | undefined} Cover Returns
 *   the nearest place within reach on an accepted or a deleted line.
 * @typedef {{id: string, confidence: number, reach: number, parts: LineData[]}} Offer
 * @typedef {{id: string, confidence: number, reach: number, boldness: number, line: LineData}}
 *   Piece A part of a suggestion that shows from one setting of "fewer to more" upwards.
 */

// the server scales boldness so that each search's own best guess is here
export const GUESSED_BOLDNESS = 0.5;

const ALONG_SHARE = 0.7;
// These lengths are multiples of a suggestion's reach.
const CROSSING = 6; // a line that stays near for less than this only crosses the suggestion
const MIN_LENGTH = 4;

/** @type {WeakMap<Suggestion, {near: unknown[], pieces: Piece[]}>} */
const uncovered = new WeakMap();

/** Whether a short line lies beside another, and does not just meet it or link two.
 * @param {Draft} draft @param {number} length @param {number} reach @param {Cover} coverOf */
function runsAlong(draft, length, reach, coverOf) {
  const samples = [draft[0], tip(cutAt(draft, length / 2)), tip(draft)];
  const [start, middle, end] = samples.map((point) => coverOf(point, reach));
  if (!start || !middle || !end) return false;
  const isParallel = distance(start.at, end.at) >= ALONG_SHARE * distance(samples[0], samples[2]);
  return isParallel && middle.away <= Math.max(start.away, end.away) + 1;
}

/** Returns the stretches of a line that no accepted or deleted line runs along.
 * @param {LineData} line
 * @param {number} usual the suggestion's reach
 * @param {Cover} coverOf */
function freeParts(line, usual, coverOf) {
  const draft = fromLine(line);
  const along = distancesAlong(draft);
  const length = along[along.length - 1];
  if (length < (MIN_LENGTH + 1) * usual && runsAlong(draft, length, usual, coverOf)) return [];
  // A short stretch gets a smaller reach, or the lines at its two ends would cover all of it.
  const reach = Math.min(usual, length / (MIN_LENGTH + 1));
  const steps = Math.ceil(length / reach);
  const free = [[0, 0]];
  let coveredFrom = -1;
  for (let step = 0, next = 1; step <= steps; step++) {
    const at = (length * step) / steps;
    while (next < draft.length - 1 && along[next] < at) next++;
    const share = (at - along[next - 1]) / (along[next] - along[next - 1] || 1);
    const isCovered = coverOf(between(draft[next - 1], draft[next], share), reach);
    coveredFrom = !isCovered ? -1 : coveredFrom < 0 ? at : coveredFrom;
    const isAlong = isCovered && at - coveredFrom >= Math.min(CROSSING * reach, length / 2);
    if (isAlong) free.push([at, at]);
    else if (!isCovered || step === steps) free[free.length - 1][1] = at;
  }
  if (free.length === 1) return [line];
  return free
    .filter(([first, last]) => last - first > MIN_LENGTH * reach)
    .map(([first, last]) => toLine(reversed(cutAt(reversed(cutAt(draft, last)), last - first))));
}

/** Splits a suggestion into pieces of one boldness each. If the search gave no boldness, it is
 * derived from the confidence, so that all of that search's lines show at the default setting.
 * @param {Suggestion} suggestion @returns {Piece[]} */
function splitByBoldness({ id, confidence, reach_px: reach, line, boldness }) {
  const about = { id, confidence, reach };
  if (!boldness) return [{ ...about, line, boldness: GUESSED_BOLDNESS * (1 - confidence) }];
  const ends = boldness.flatMap((level, i) => (i && level !== boldness[i + 1] ? i : []));
  const draft = fromLine(line);
  return ends.map((last, index) => {
    const part = toLine(draft.slice(ends[index - 1] ?? 0, last + 1));
    return { ...about, line: part, boldness: boldness[last] };
  });
}

/** @param {State} state @param {Suggestion} suggestion */
function freePiecesOf(state, suggestion) {
  const [lines, box] = [
    optimisticLines(state),
    boxAround(suggestion.line.points, suggestion.reach_px),
  ];
  const deleted = marksIn(state, "deleted", box);
  const near = [...linesIn(lines, box), ...deleted];
  const known = uncovered.get(suggestion);
  if (known?.near.length === near.length && near.every((each) => known.near.includes(each))) {
    return known.pieces;
  }
  const gone = deleted.map(({ points }) => points.map(fromPair));
  /** @type {Cover} */
  const coverOf = (point, reach) =>
    placesNear(lines, point, reach).at(0) ??
    gone.map((path) => nearest(path, point)).find(({ away }) => away <= reach);
  const pieces = splitByBoldness(suggestion).flatMap((piece) =>
    near.length
      ? freeParts(piece.line, piece.reach, coverOf).map((line) => ({ ...piece, line }))
      : piece,
  );
  uncovered.set(suggestion, { near, pieces });
  return pieces;
}

/** @type {(keyof State)[]} the parts of the state that decide which suggestions and hints show */
export const SUGGESTION_KEYS = ["suggestions", "lines", "outbox", "marks", "boldness"];

/** The pieces of unrejected suggestions that no line covers, the most confident first. */
const freePieces = derived(["suggestions", "lines", "outbox", "marks"], (state) => {
  /** @type {Map<string, string>} */
  const verdicts = new Map();
  for (const sent of state.outbox) {
    if (sent.action === "review") for (const id of [sent.of].flat()) verdicts.set(id, sent.state);
  }
  return [...state.suggestions.values()]
    .filter(({ id }) => verdicts.get(id) !== "rejected")
    .sort((a, b) => b.confidence - a.confidence || (a.id < b.id ? -1 : 1))
    .flatMap((suggestion) => freePiecesOf(state, suggestion));
});

/** Returns the suggestions that show at a setting, the most confident first.
 * @param {State} state
 * @param {number} setting the position of the "fewer to more" slider, from 0 to 1 */
export function offersAt(state, setting) {
  /** @type {Offer[]} */
  const offers = [];
  for (const { id, confidence, reach, boldness, line } of freePieces(state)) {
    if (boldness > setting) continue;
    if (offers.at(-1)?.id !== id) offers.push({ id, confidence, reach, parts: [] });
    offers[offers.length - 1].parts.push(line);
  }
  return offers;
}

export const visibleSuggestions = derived(SUGGESTION_KEYS, (state) =>
  offersAt(state, state.boldness),
);

/** The pieces that are too doubtful for the current setting. They show faintly during a sweep. */
export const hints = derived(SUGGESTION_KEYS, (state) =>
  freePieces(state).filter(({ boldness }) => boldness > state.boldness),
);

/** @param {LineData} line */
const endsOf = ({ points }) => [points[0], points[points.length - 1]];

const hintsByEnd = derived(SUGGESTION_KEYS, (state) => {
  /** @type {Map<string, Piece[]>} */
  const byEnd = new Map();
  for (const piece of hints(state)) {
    for (const end of endsOf(piece.line).map(String)) {
      byEnd.set(end, [...(byEnd.get(end) ?? []), piece]);
    }
  }
  return byEnd;
});

/** Returns the hint under the pointer, with the other pieces that would form one line with it if
 * the setting were just bold enough to show it.
 * @param {State} state @param {Pointer | null} pointer @returns {Piece[]} */
export function hintAt(state, pointer) {
  const isActive = state.sweep && pointer && !pointer.shift && !pointer.alt;
  const first = isActive && nearestTo(pointer, hints(state), ({ line }) => [line]);
  if (!first) return [];
  const chain = new Set([first]);
  for (const piece of chain) {
    for (const end of endsOf(piece.line)) {
      const there = hintsByEnd(state).get(String(end)) ?? [];
      const shown = there.filter(({ boldness }) => boldness <= first.boldness);
      if (shown.length === 2 && !linesAt(optimisticLines(state), fromPair(end)).length) {
        for (const next of shown) chain.add(next);
      }
    }
  }
  return [...chain];
}

/** @param {State} state */
export const activeSuggestion = (state) =>
  state.reviewed ? visibleSuggestions(state).find(({ id }) => id === state.reviewed) : undefined;

/** Returns the suggestion after the one under review or, with a step of -1, the one before. The
 * list wraps round.
 * @param {State} state */
export function nextSuggestion(state, step = 1) {
  const offers = visibleSuggestions(state);
  const index = offers.findIndex(({ id }) => id === state.reviewed);
  return offers.at(index < 0 ? Math.min(step, 0) : (index + step) % offers.length);
}

/** @param {State} state @param {Pointer | null} pointer */
export function suggestionAt(state, pointer) {
  if (!pointer || pointer.shift) return undefined;
  return nearestTo(pointer, visibleSuggestions(state), ({ parts }) => parts);
}

/** @template Item @param {Pointer} pointer @param {Item[]} items
 * @param {(item: Item) => LineData[]} linesOf */
function nearestTo({ at, reach }, items, linesOf) {
  let [found, minAway] = [/** @type {Item | undefined} */ (undefined), reach];
  for (const item of items) {
    for (const part of linesOf(item)) {
      const { minX, minY, maxX, maxY } = boundsOf(part);
      if (Math.max(minX - at.x, at.x - maxX, minY - at.y, at.y - maxY) > minAway) continue;
      const { away } = nearest(part.points.map(fromPair), at);
      if (away <= minAway) [found, minAway] = [item, away];
    }
  }
  return found;
}

/** @type {WeakMap<LineData, Box>} */
const boxes = new WeakMap();

/** @param {LineData} line */
export function boundsOf(line) {
  const box = boxes.get(line) ?? boxAround(line.points);
  boxes.set(line, box);
  return box;
}
