/** Accept or reject suggestions: one, many as one edit, or a hint. */

import { toNetwork } from "../state/chains.js";
import { activeClass } from "../state/classes.js";
import { between, distance, distancesAlong, fromPair } from "../state/geometry.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { withEndsJoined } from "../state/snapping.js";
import { visibleSuggestions } from "../state/suggestions.js";
import { counted } from "../ui/elements.js";
import { notify } from "../ui/notice.js";

/**
 * @import {LineData} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {State, Store} from "../state/store.js"
 * @import {Offer, Piece} from "../state/suggestions.js"
 */

// A line hides the part of a suggestion that is near it, so the rest ends up to about this many
// reaches away.
const JOINS_WITHIN = 2;
const MAX_LINES = 5000; // the most lines that one edit can add
const SAMPLED_SHARES = [0.1, 0.3, 0.5, 0.7, 0.9]; // where each segment is tested against a box
const NONE_THERE = "There is no suggestion there.";

/** @param {LineData} line */
const endsOf = ({ points }) => [points[0], points[points.length - 1]].map(String);
/** @param {LineData} line */
const lengthOf = ({ points }) => distancesAlong(points.map(fromPair)).at(-1) ?? 0;

/** Returns the lines that accepting these suggestions would add. Their ends are extended to the
 * accepted lines that they nearly meet.
 * @param {State} state @param {Pick<Offer, "parts" | "reach">[]} offers */
function linesFrom(state, offers) {
  const reaches = new Map(
    offers.flatMap(({ parts, reach }) => parts.flatMap(endsOf).map((end) => [end, reach])),
  );
  const network = toNetwork(offers.flatMap(({ parts }) => parts));
  /** @type {Map<string, number>} */
  const sharing = new Map();
  for (const end of network.flatMap(endsOf)) sharing.set(end, (sharing.get(end) ?? 0) + 1);
  /** Says how to treat an end. Of the lines that share an end, only the first is extended.
   * @param {number[]} end */
  function roleOf(end) {
    const count = sharing.get(String(end));
    sharing.delete(String(end));
    if (!count) return null;
    return count > 1 ? "shared" : "free";
  }
  return network.map((line) => {
    const reach = Math.max(...endsOf(line).map((end) => reaches.get(end) ?? 0));
    return withEndsJoined(line, optimisticLines(state), JOINS_WITHIN * reach, roleOf);
  });
}

/** Accept one suggestion. Returns the ids of the new lines, the longest first.
 * @param {Store} store @param {History} history @param {Offer} offer */
export const acceptOffer = (store, history, offer) =>
  linesFrom(store.state, [offer])
    .sort((a, b) => lengthOf(b) - lengthOf(a))
    .map((line) => history.addLine(line));

/** Accept a hint. If it continues from a loose end, it becomes part of that line.
 * @param {Store} store @param {History} history @param {Piece[]} hint */
export function acceptHint(store, history, hint) {
  const offers = hint.map(({ line, reach }) => ({ parts: [line], reach }));
  for (const line of linesFrom(store.state, offers)) history.addLine(line, {}, { join: true });
}

/** Accept all the visible suggestions or, given a box, those with most of their length inside it.
 * @param {Store} store @param {History} history
 * @param {number[]} [box] two opposite corners */
export function acceptAll(store, history, box) {
  const all = linesFrom(store.state, shownIn(store.state, box));
  if (!all.length) return notify(NONE_THERE);
  const drawn = all.slice(0, MAX_LINES);
  history.edit("add_lines", { drawn, class: activeClass(store.state) }, { reviewed: null });
  const left = all.length - drawn.length;
  const next = left
    ? `One edit takes no more: ${left} are left.`
    : "Press G to sweep the image for what is left.";
  notify(`${counted(drawn.length, "line")} accepted.${store.state.sweep ? "" : ` ${next}`}`);
}

/** @param {Store} store @param {History} history @param {number[]} box two opposite corners */
function rejectAll(store, history, box) {
  const ids = shownIn(store.state, box).map(({ id }) => id);
  if (ids.length) history.reject(ids);
  notify(ids.length ? `${counted(ids.length, "suggestion")} rejected.` : NONE_THERE);
}

/** Let the person draw a box, and then accept or reject the suggestions in it.
 * @param {Store} store @param {History} history @param {"accept" | "reject"} verdict */
export function askForABox(store, history, verdict) {
  /** @param {number[]} box */
  const use = (box) => (verdict === "accept" ? acceptAll : rejectAll)(store, history, box);
  store.set({ areaFor: { purpose: `the suggestions to ${verdict}`, use } });
}

/** @param {State} state @param {number[]} [box] */
const shownIn = (state, box) =>
  visibleSuggestions(state).filter((offer) => !box || isMostlyIn(offer, box));

/** @param {Offer} offer @param {number[]} box */
function isMostlyIn({ parts }, [x0, y0, x1, y1]) {
  let balance = 0; // the length inside the box, minus the length outside
  for (const points of parts.map((part) => part.points.map(fromPair))) {
    for (let index = 1; index < points.length; index++) {
      for (const share of SAMPLED_SHARES) {
        const { x, y } = between(points[index - 1], points[index], share);
        const isInside = (x - x0) * (x - x1) <= 0 && (y - y0) * (y - y1) <= 0;
        balance += (isInside ? 1 : -1) * distance(points[index - 1], points[index]);
      }
    }
  }
  return balance > 0;
}
