/** Accept many suggestions as one edit. */

import { activeClass } from "../state/classes.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { withEndsJoined } from "../state/snapping.js";
import { visibleSuggestions } from "../state/suggestions.js";
import { counted } from "../ui/elements.js";
import { notify } from "../ui/notice.js";

/**
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 * @import {Offer} from "../state/suggestions.js"
 */

export const JOINS_WITHIN = 2; // reaches: what a line covers of a suggestion ends about this far from it
const MOST_LINES = 5000; // in one edit

/** Those that show, or those of them with most of their vertices in a box.
 * @param {Store} store @param {History} history @param {number[]} [box] two opposite corners */
export function acceptAll(store, history, box) {
  const { state } = store;
  const lines = optimisticLines(state);
  const offers = visibleSuggestions(state).filter((offer) => !box || isMostlyIn(offer, box));
  const all = offers.flatMap(({ parts, reach }) => parts.map((part) => ({ part, reach })));
  if (!all.length) return notify("There is no suggestion there.");
  // Of the lines that share an end, one is drawn on to an accepted line.
  const ends = new Set();
  /** @param {number[]} end */
  const isFirstThere = (end) => ends.size < ends.add(String(end)).size;
  const drawn = all
    .slice(0, MOST_LINES)
    .map(({ part, reach }) => withEndsJoined(part, lines, JOINS_WITHIN * reach, isFirstThere));
  history.edit("add_lines", { drawn, class: activeClass(state) }, { reviewed: null });
  const left = all.length - drawn.length;
  const next = left
    ? `One edit takes no more: ${left} are left.`
    : "Press G for what is left to check.";
  notify(`${counted(drawn.length, "line")} accepted. ${next}`);
}

/** @param {Offer} offer @param {number[]} box */
function isMostlyIn({ parts }, [x0, y0, x1, y1]) {
  const points = parts.flatMap((part) => part.points);
  const inside = points.filter(([x, y]) => (x - x0) * (x - x1) <= 0 && (y - y0) * (y - y1) <= 0);
  return 2 * inside.length > points.length;
}
