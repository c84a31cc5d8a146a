/** The panel beside the map. It shows one of its sections, or is closed. */

import { saveStored } from "../sync/local-storage.js";
import { find } from "../ui/elements.js";

/** @import {State, Store} from "../state/store.js" */

/** Like `store.watch`, but calls the listener only while the named section is open.
 * @param {Store} store @param {string} name @param {(keyof State)[]} keys
 * @param {(state: State) => void} listener */
export const watchWhileOpen = (store, name, keys, listener) =>
  store.watch([...keys, "side"], (state) => state.side === name && listener(state));

/** @param {Store} store @param {string} name */
export const toggleSide = (store, name) =>
  store.set({ side: store.state.side === name ? null : name });

/** Set up the side panel. Each button in the bar opens a group of sections, and the tabs choose
 * among those.
 * @param {Store} store */
export function showSide(store) {
  const tabs = [...document.querySelectorAll("#tabs button")];
  /** @param {Element} tab */
  const sectionOf = (tab) => tab.getAttribute("aria-controls") ?? "";
  /** @param {Element | undefined} control */
  const groupOf = (control) => control?.getAttribute("data-group");
  const openTab = () => tabs.find((tab) => sectionOf(tab) === store.state.side);
  const openers = [...document.querySelectorAll("header [data-group]")];

  for (const tab of tabs) tab.addEventListener("click", () => store.set({ side: sectionOf(tab) }));
  for (const opener of openers) {
    const [first] = tabs.filter((tab) => groupOf(tab) === groupOf(opener));
    opener.addEventListener("click", () =>
      store.set({ side: groupOf(openTab()) === groupOf(opener) ? null : sectionOf(first) }),
    );
  }
  if (!openTab()) store.set({ side: null });
  store.watch(["side"], ({ side }) => {
    const group = groupOf(openTab());
    for (const opener of openers) opener.ariaExpanded = String(groupOf(opener) === group);
    for (const tab of tabs) {
      tab.toggleAttribute("hidden", groupOf(tab) !== group);
      tab.ariaExpanded = String(sectionOf(tab) === side);
      find(`#${sectionOf(tab)}`).hidden = sectionOf(tab) !== side;
    }
    find("#tabs").hidden = tabs.filter((tab) => groupOf(tab) === group).length < 2;
    find("#side").hidden = !side;
    saveStored("side", side);
  });
}
