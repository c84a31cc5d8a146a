/** The alignment part of the Find panel: its button, and the list of lines that could not be seen
 * in the image. */

import { askToAlign } from "../tools/align.js";
import { button, element, find, write } from "../ui/elements.js";

const MAX_LISTED_LINES = 200;

/** @param {import("../state/store.js").Store} store @param {string} sessionId */
export function showAlignment(store, sessionId) {
  const align = find("#align", HTMLButtonElement);
  align.onclick = () => askToAlign(store, sessionId);
  store.watch(["lines", "draft"], ({ lines, draft }) => {
    align.disabled = !lines.size || !!draft;
  });
  store.watch(["selection"], ({ selection }) =>
    write(align, selection.size ? "Align the selection" : "Align all"),
  );
  store.watch(["alignment"], ({ alignment, lines }) => {
    // The list stays after the preview ends, so that the person can work through it.
    if (!alignment) return;
    const rows = alignment.unseen.slice(0, MAX_LISTED_LINES).flatMap((id, index) => {
      const line = lines.get(id);
      if (!line) return [];
      const label = `Not seen: ${line.name ?? `line ${index + 1}`}`;
      const show = () => store.set({ focus: { points: line.points }, selection: new Set([id]) });
      return element("li", {}, button(label, show, { className: "link" }));
    });
    find("#unseen").replaceChildren(...rows);
  });
}
