/** Start tracking a branch with one click on its marker. */

import { fromPair } from "../state/geometry.js";
import { branchAt } from "../tracing/branches.js";

/**
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 * @import {Tracker} from "../tracing/tracker.js"
 * @import {Tool} from "./tool.js"
 */

/** Returns a tool like `tool`, except that a click on a branch's marker tracks that branch.
 * @param {Tool} tool @param {Store} store @param {History} history @param {Tracker} tracker
 * @returns {Tool} */
export function withBranches(tool, store, history, tracker) {
  return {
    ...tool,
    isPointing: (state) => !!branchAt(state, state.pointer) || !!tool.isPointing?.(state),

    click(pointer) {
      const branch = branchAt(store.state, pointer);
      if (!branch) return tool.click(pointer);
      history.acceptDraft();
      history.setDraft(branch.map(fromPair));
      tracker.start();
    },

    hint(state) {
      if (!branchAt(state, state.pointer)) return tool.hint(state);
      const hasLine = (state.draft?.length ?? 0) > 1;
      return `Click to ${hasLine ? "accept the draft and " : ""}track this branch.`;
    },
  };
}
