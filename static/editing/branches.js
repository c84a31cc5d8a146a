/** Branches that a tracker noticed, and that nobody has traced yet. */

import { choiceAt } from "./choices.js";
import { branchesOf, fromLine } from "./draft.js";
import { distance, fromPair, nearest } from "./geometry.js";
import { derived } from "./memo.js";
import { visibleLines } from "./saving.js";

/**
 * @import {Pointer, State} from "./store.js"
 */

const TRACED_SHARE = 0.3; // of a branch's seed: a line this near to its far end has taken it

export const openBranches = derived(["lines", "outbox", "draft", "branches"], find);

/** @param {State} state */
function find(state) {
  const { saved, unsaved } = visibleLines(state);
  const lines = [...saved, ...unsaved];
  const noticed = lines.flatMap(({ id }) => state.branches[id] ?? []);
  noticed.push(...branchesOf(state.draft ?? []));
  if (!noticed.length) return noticed;
  const traced = [...lines.map(fromLine), ...(state.draft ? [state.draft] : [])];
  return noticed.filter((branch) => {
    const [start, end] = branch.map(fromPair);
    return traced.every((line) => nearest(line, end).away > TRACED_SHARE * distance(start, end));
  });
}

/** A branch's marker is at its far point. @param {State} state @param {Pointer | null} pointer */
export function branchAt(state, pointer) {
  if (!pointer || pointer.shift || choiceAt(state, pointer)) return undefined;
  const { at, reach } = pointer;
  return openBranches(state).find(([, end]) => distance(fromPair(end), at) <= 1.5 * reach);
}
