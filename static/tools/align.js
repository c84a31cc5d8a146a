/** Preview lines moved onto the image, and keep that as one edit. */

import { findAlignment } from "../client/api.js";
import { inView } from "../state/display.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { loadStored, saveStored } from "../sync/local-storage.js";
import { ask } from "../ui/dialog.js";
import { counted, find } from "../ui/elements.js";

/**
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 */

const USUAL_REACH_PX = 30;
const MAX_REACH_PX = 200;

/** Ask for a reach, then preview the alignment of the selected lines, or of all if none is
 * selected.
 * @param {Store} store @param {string} sessionId */
export async function askToAlign(store, sessionId) {
  const lines = [...store.state.selection];
  let isOpen = true;
  await ask({
    title: `Align ${lines.length ? counted(lines.length, "selected line") : "all lines"}`,
    body: ["How many pixels may a line move? You see the result before anything changes."],
    field: { label: "Reach in pixels", value: String(loadStored("reach", USUAL_REACH_PX)) },
    confirm: "Preview",
    async act(answer) {
      const reach = Number(answer.replace(",", "."));
      if (!(reach >= 1 && reach <= MAX_REACH_PX))
        throw new Error(`Give a number from 1 to ${MAX_REACH_PX}.`);
      if (store.state.outbox.length) throw new Error("Wait until all is saved.");
      saveStored("reach", reach);
      const alignment = await findAlignment(sessionId, inView(store.state), lines, reach);
      if (isOpen) store.set({ alignment, selection: new Set(), spot: null, reviewed: null });
    },
  });
  isOpen = false;
  // The dialog gives the focus back to its button, which would take the next Enter.
  if (store.state.alignment) find("#map").focus();
}

/** @param {Store} store @param {History} history @returns {import("./tool.js").Tool} */
export function alignTool(store, history) {
  const leave = () => store.set({ alignment: null });

  /** Apply the alignment, and select the lines that could not be seen in the image. */
  function keep() {
    const { moved = [], unseen = [] } = store.state.alignment ?? {};
    const drawn = moved.map(({ points, width }) => ({ points, width }));
    const selection = new Set(unseen.filter((id) => optimisticLines(store.state).has(id)));
    history.change("align_lines", moved, { drawn }, { alignment: null, selection });
  }

  return {
    applies: ({ alignment, draft }) => !!alignment && !draft,
    leave,
    click() {},
    hint({ alignment }) {
      const { moved = [], unseen = [] } = alignment ?? {};
      const rest = unseen.length ? ` ${unseen.length} not seen: Find lists them.` : "";
      return `${counted(moved.length, "line")} would move to the dashes.${rest} Hold H to see the image.`;
    },
    commands: ({ alignment }) => [
      { label: "Cancel", keys: ["Escape"], run: leave },
      {
        label: "Keep",
        keys: ["Enter"],
        run: keep,
        isPrimary: true,
        isDisabled: !alignment?.moved.length,
      },
    ],
  };
}
