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

const TRACED_SHARE = 0.3; // of a branch's seed: a line this near to its far end has taken it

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

/** A branch's marker is at its far point. @param {State} state @param {Pointer | null} pointer */
export function branchAt(state, pointer) {
  if (!pointer || pointer.shift || choiceAt(state, pointer)) return undefined;
  const { at, reach } = pointer;
  return openBranches(state).find(([, end]) => distance(fromPair(end), at) <= 1.5 * reach);
}
