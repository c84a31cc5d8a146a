/** The layers that can be switched on and off. */

import { saveStored } from "../sync/local-storage.js";
import { find } from "../ui/elements.js";

/** @param {import("../state/store.js").Store} store */
export function showSwitches(store) {
  for (const key of /** @type {const} */ (["isSightShown", "areSurfacesShown", "isRawViewShown"])) {
    const box = find(`[name=${key}]`, HTMLInputElement);
    box.onchange = (event) => {
      event.stopPropagation();
      store.set({ [key]: box.checked });
    };
    store.watch([key], (state) => {
      box.checked = state[key];
      saveStored(key, state[key]);
    });
  }
}
