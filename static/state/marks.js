/** Marks record which ground is swept, which ends are dead ends, and which lines were deleted. The
 * functions here include the effect of edits that are not yet confirmed. */

import { me } from "../client/me.js";
import { areaOf, intersect, subtract, toBounds } from "./boxes.js";
import { cornersOf, fromPair, samePlace } from "./geometry.js";
import { derived } from "./memo.js";
import { stretchBetween } from "./optimistic-edits.js";
import { boxAround } from "./spatial-index.js";

/**
 * @import {Edit, Mark} from "../client/api.js"
 * @import {Box} from "./spatial-index.js"
 * @import {State} from "./store.js"
 */

const MIN_SIDE_PX = 1; // a thinner strip between two sweeps is a rounding error

/** @param {Mark} mark a mark of swept ground */
export const boxOf = ({ points }) => points.flat();

/** @param {Mark[]} marks @param {Edit} edit @param {State} state @returns {Mark[]} */
function applyEdit(marks, { id, action, box = [], at = [], points = [], lines = [] }, state) {
  /** @param {Mark["kind"]} kind @param {number[][]} shape @returns {Mark} */
  const mark = (kind, shape) => ({ id, kind, points: shape, author: me.name });
  const named = lines.flatMap((each) => state.lines.get(each.id) ?? []);
  switch (action) {
    case "sweep": {
      const parts = subtract(box, marks.filter(({ kind }) => kind === "swept").map(boxOf));
      return [...marks, ...parts.map((part) => mark("swept", cornersOf(part)))];
    }
    case "reopen":
      return marks.flatMap((each) =>
        each.kind === "swept"
          ? subtract(boxOf(each), [box]).map((part) => ({ ...each, points: cornersOf(part) }))
          : each,
      );
    case "mark_dead_end":
      return [...marks, mark("dead_end", [at])];
    case "unmark_dead_end":
      return marks.filter((each) => each.kind !== "dead_end" || !samePlace(each.points[0], at));
    case "delete_lines":
      return marks.concat(named.map((line) => mark("deleted", line.points)));
    case "delete_stretch":
      return marks.concat(
        named.map((line) => {
          const [first, last] = stretchBetween(line, points);
          return mark("deleted", line.points.slice(first, last + 1));
        }),
      );
    case "forget_deleted":
      return marks.filter(({ kind }) => kind !== "deleted");
    default:
      return marks;
  }
}

/** @param {Mark[]} marks */
function buildIndex(marks) {
  /** @type {import("rbush").default<Box & {mark: Mark}>} */
  const index = new RBush();
  return index.load(marks.map((mark) => ({ ...boxAround(mark.points), mark })));
}

const confirmedMarks = derived(["marks"], ({ marks }) => [...marks.values()]);
/** @type {WeakMap<Mark[], ReturnType<typeof buildIndex>>} */
const indexes = new WeakMap();

const optimisticIndex = derived(["marks", "outbox"], (state) => {
  let marks = confirmedMarks(state);
  for (const edit of state.outbox) {
    if (edit.action !== "review" && edit.action !== "comment") {
      marks = applyEdit(marks, edit, state);
    }
  }
  const index = indexes.get(marks) ?? buildIndex(marks);
  indexes.set(marks, index);
  return index;
});

/** Returns the marks of one kind whose bounds meet a box.
 * @param {State} state @param {Mark["kind"]} kind @param {Box} box */
export const marksIn = (state, kind, box) =>
  optimisticIndex(state)
    .search(box)
    .flatMap(({ mark }) => (mark.kind === kind ? mark : []));

/** Returns the parts of a box that nobody has swept.
 * @param {State} state @param {number[]} box */
export const unswept = (state, box) =>
  subtract(box, marksIn(state, "swept", toBounds(box)).map(boxOf)).filter(
    ([left, top, right, bottom]) => Math.min(right - left, bottom - top) >= MIN_SIDE_PX,
  );

/** Returns the share of a box that has been swept, from 0 to 1.
 * @param {State} state @param {number[]} box */
export function sweptShare(state, box) {
  const parts = marksIn(state, "swept", toBounds(box)).map((mark) => intersect(boxOf(mark), box));
  return parts.reduce((sum, part) => sum + (part ? areaOf(part) : 0), 0) / areaOf(box);
}

/** @param {State} state @param {number[]} end */
export const isDeadEnd = (state, end) => marksIn(state, "dead_end", boxAround([end])).length > 0;

/** @param {State} state @param {Box} box */
export const deadEndsIn = (state, box) =>
  marksIn(state, "dead_end", box).map(({ points }) => fromPair(points[0]));
