/** Pin a comment to a place. It waits in the outbox, like an edit. */

import { may } from "../client/me.js";
import { newId } from "../state/ids.js";
import { ask } from "../ui/dialog.js";
import { notify } from "../ui/notice.js";

/**
 * @import {Point} from "../state/geometry.js"
 * @import {Store} from "../state/store.js"
 */

const MAX_CHARACTERS = 2000;

/** @param {Store} store @param {Point} at
 * @param {{title: string, confirm: string, also: () => unknown}} [verdict] a reviewer's verdict,
 *   which is given together with the comment that explains it */
export function askForAComment(store, { x, y }, verdict) {
  if (!may(store.state, "annotator")) return notify("A viewer cannot comment.");
  store.set({ mark: { x, y } });
  ask({
    title: verdict?.title ?? "Comment on this place",
    field: {
      label: "Comment",
      placeholder: verdict && "What is to be done?",
      maxLength: MAX_CHARACTERS,
    },
    confirm: verdict?.confirm ?? "Pin it",
    async act(text) {
      if (!text.trim()) throw new Error("Write something first.");
      await verdict?.also();
      store.set({
        outbox: [...store.state.outbox, { id: newId(), action: "comment", text, x, y }],
      });
    },
  }).then(() => store.set({ mark: null }));
}
