/** The panel beside the map. It shows one of its sections, or is closed. */

import { saveStored } from "../sync/local-storage.js";
import { find } from "../ui/elements.js";

/** @import {State, Store} from "../state/store.js" */

/** As `store.watch`, for a section that need not be drawn while it is closed.
 * @param {Store} store @param {string} name @param {(keyof State)[]} keys
 * @param {(state: State) => void} listener */
export const watchWhileOpen = (store, name, keys, listener) =>
  store.watch([...keys, "side"], (state) => state.side === name && listener(state));

/** @param {Store} store @param {string} name */
export const toggleSide = (store, name) =>
  store.set({ side: store.state.side === name ? null : name });

/** @param {Store} store */
export function showSide(store) {
  for (const tab of document.querySelectorAll("#tabs button")) {
    const name = tab.getAttribute("aria-controls") ?? "";
    tab.addEventListener("click", () => toggleSide(store, name));
    store.watch(["side"], ({ side }) => {
      tab.ariaExpanded = String(side === name);
      find(`#${name}`).hidden = side !== name;
    });
  }
  if (!document.querySelector(`#tabs [aria-controls="${store.state.side}"]`))
    store.set({ side: null });
  store.watch(["side"], ({ side }) => {
    find("#side").hidden = !side;
    saveStored("side", side);
  });
}
