/** The panel beside the map. It shows one of its sections, or is closed. */

import { remember } from "../editing/keeping.js";
import { find } from "../elements.js";

/** @param {import("../editing/store.js").Store} store @param {string} name */
export const toggleSide = (store, name) =>
  store.set({ side: store.state.side === name ? null : name });

/** @param {import("../editing/store.js").Store} store */
export function showSide(store) {
  for (const tab of document.querySelectorAll("#tabs button")) {
    const name = tab.getAttribute("aria-controls") ?? "";
    tab.addEventListener("click", () => toggleSide(store, name));
    store.watch(["side"], ({ side }) => {
      tab.ariaExpanded = String(side === name);
      find(`#${name}`).hidden = side !== name;
    });
  }
  store.watch(["side"], ({ side }) => {
    find("#side").hidden = !side;
    remember("side", side);
  });
}
