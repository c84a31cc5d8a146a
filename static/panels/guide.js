/** The hint line, and the buttons of the tool in hand. */

import { button, element, find, write } from "../elements.js";

/** @type {Record<string, string>} */
const KEY_NAMES = { " ": "Space", Escape: "Esc", Backspace: "⌫", Delete: "Del" };

/** @param {import("../editing/store.js").Store} store
 * @param {() => import("../tools/tool.js").Tool} tool */
export function showGuide(store, tool) {
  const bar = find("#commands");

  /** @type {(keyof import("../editing/store.js").State)[]} */
  const keys = ["draft", "isRunning", "halt", "selection", "lines", "outbox", "isConnected"];
  store.watch(
    [...keys, "pointer", "awaited", "suggestions", "leastConfidence", "reviewed", "areaFor"],
    () => {
      const { state } = store;
      write(find("#hint strong"), state.draft ? (state.halt ?? "") : "");
      write(find("#hint span"), tool().hint(state));

      // Buttons are reused, so that one keeps the focus, and a click that spans a step still lands.
      const commands = tool().commands(state);
      while (bar.children.length > commands.length) bar.lastChild?.remove();
      commands.forEach(({ label, keys: [key], run, isPrimary, isChoice, isDisabled }, index) => {
        const shown =
          bar.querySelectorAll("button")[index] ?? bar.appendChild(button("", () => {}));
        if (shown.ariaLabel !== label) {
          const keycap = element(
            "kbd",
            { ariaHidden: "true" },
            KEY_NAMES[key] ?? key.replace(/^./, (first) => first.toUpperCase()),
          );
          shown.replaceChildren(...(isChoice ? [key] : [label, keycap]));
          shown.ariaLabel = label;
        }
        shown.onclick = () => run(false);
        shown.disabled = !!isDisabled;
        shown.classList.toggle("primary", !!isPrimary);
        shown.classList.toggle("choice", !!isChoice);
      });
      find("#map").classList.toggle("pointing", tool().isPointing?.(state) ?? false);
    },
  );
}
