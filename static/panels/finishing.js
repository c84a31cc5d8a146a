/** The Find panel's work on a whole network: accept in bulk, check what is left, and align. */

import { visibleSuggestions } from "../state/suggestions.js";
import { acceptAll } from "../tools/accept.js";
import { askToAlign } from "../tools/align.js";
import { button, element, find, write } from "../ui/elements.js";

const MOST_LISTED = 200;

/** @param {import("../state/store.js").Store} store
 * @param {import("../sync/undo.js").History} history @param {string} sessionId
 * @param {() => void} checkNext */
export function showFinishing(store, history, sessionId, checkNext) {
  const [all, inABox, check, align] = ["#accept-all", "#accept-box", "#check-next", "#align"].map(
    (id) => find(id, HTMLButtonElement),
  );
  /** @param {number[]} [box] */
  const use = (box) => acceptAll(store, history, box);
  all.onclick = () => use();
  inABox.onclick = () => store.set({ areaFor: { purpose: "the suggestions to accept", use } });
  check.onclick = checkNext;
  align.onclick = () => askToAlign(store, sessionId);
  store.watch(["suggestions", "lines", "outbox", "leastConfidence", "draft"], (state) => {
    all.disabled = inABox.disabled = !visibleSuggestions(state).length || !!state.draft;
    check.disabled = align.disabled = !state.lines.size || !!state.draft;
  });
  store.watch(["selection"], ({ selection }) =>
    write(align, selection.size ? "Align the selection" : "Align all"),
  );
  store.watch(["alignment"], ({ alignment, lines }) => {
    if (!alignment) return; // the list stays, to be worked through
    const rows = alignment.unseen.slice(0, MOST_LISTED).flatMap((id, index) => {
      const line = lines.get(id);
      if (!line) return [];
      const label = `Not seen: ${line.name ?? `line ${index + 1}`}`;
      const show = () => store.set({ focus: { points: line.points }, selection: new Set([id]) });
      return element("li", {}, button(label, show, { className: "link" }));
    });
    find("#unseen").replaceChildren(...rows);
  });
}
