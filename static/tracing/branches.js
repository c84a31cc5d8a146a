/** Branches that a tracker noticed, and that nobody has traced yet. */

import { branchesOf } from "../state/draft.js";
import { distance, fromPair, nearest } from "../state/geometry.js";
import { derived } from "../state/memo.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { placesNear } from "../state/spatial-index.js";
import { choiceAt } from "./choices.js";

/**
 * @import {Pointer, State} from "../state/store.js"
 */

// A branch counts as traced when a line passes within this share of its length from its far end.
const TRACED_SHARE = 0.3;

export const openBranches = derived(["lines", "outbox", "draft", "branches"], find);

/** @param {State} state */
function find(state) {
  const [lines, { draft }] = [optimisticLines(state), state];
  const noticed = Object.entries(state.branches).flatMap(([id, each]) =>
    lines.has(id) ? each : [],
  );
  return [...noticed, ...branchesOf(draft ?? [])].filter((branch) => {
    const [start, end] = branch.map(fromPair);
    const reach = TRACED_SHARE * distance(start, end);
    return !placesNear(lines, end, reach).length && (!draft || nearest(draft, end).away > reach);
  });
}

/** Returns the branch whose marker is under the pointer. The marker is at the branch's far point.
 * @param {State} state @param {Pointer | null} pointer */
export function branchAt(state, pointer) {
  if (!pointer || pointer.shift || choiceAt(state, pointer)) return undefined;
  const { at, reach } = pointer;
  return openBranches(state).find(([, end]) => distance(fromPair(end), at) <= 1.5 * reach);
}
