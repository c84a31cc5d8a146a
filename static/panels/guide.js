/** The hint line, and the active tool's buttons. */

import { SUGGESTION_KEYS } from "../state/suggestions.js";
import { button, element, find, write } from "../ui/elements.js";

/** @type {Record<string, string>} */
const KEY_NAMES = {
  " ": "Space",
  Escape: "Esc",
  Backspace: "⌫",
  Delete: "Del",
  "Shift+Delete": "Shift+Del",
};

/** @param {string} key a value of KeyboardEvent.key */
export function keycap(key) {
  const name = KEY_NAMES[key] ?? key.replace(/^./, (first) => first.toUpperCase());
  return element("kbd", { ariaHidden: "true" }, name);
}

/** @param {import("../state/store.js").Store} store
 * @param {() => import("../tools/tool.js").Tool} tool */
export function showGuide(store, tool) {
  const bar = find("#commands");

  /** @type {(keyof import("../state/store.js").State)[]} */
  const keys = ["draft", "isRunning", "halt", "selection", "lines", "outbox", "isConnected"];
  keys.push("spot", "dragged", "retracing", "role", "alignment", "isFinishing", "isByHand");
  keys.push("sweep", "stops", "stop", "pointer", "awaited", "reviewed", "areaFor");
  store.watch([...keys, ...SUGGESTION_KEYS], () => {
    const { state } = store;
    write(find("#hint strong"), state.draft ? (state.halt ?? "") : "");
    write(find("#hint span"), tool().hint(state));
    find("#hint").classList.toggle("first", !state.lines.size && !state.draft && !state.sweep);

    // Buttons are reused, so that the focus is kept, and a click still lands if the tracker takes a
    // step while the mouse button is down.
    const commands = tool()
      .commands(state)
      .filter(({ isTucked }) => !isTucked);
    while (bar.children.length > commands.length) bar.lastChild?.remove();
    commands.forEach(({ label, keys: [key], run, isPrimary, isChoice, isDisabled }, index) => {
      const shown = bar.querySelectorAll("button")[index] ?? bar.appendChild(button("", () => {}));
      if (shown.dataset.label !== `${label} ${key}`) {
        shown.replaceChildren(...(isChoice ? [key] : [label, keycap(key)]));
        shown.ariaLabel = isChoice ? label : null;
        shown.dataset.label = `${label} ${key}`;
      }
      shown.onclick = () => run(false);
      shown.disabled = !!isDisabled;
      shown.classList.toggle("primary", !!isPrimary);
      shown.classList.toggle("choice", !!isChoice);
    });
    find("#map").classList.toggle("pointing", tool().isPointing?.(state) ?? false);
  });
}
