/** The hint line, and the buttons of the tool in hand. */

import { button, element, find, write } from "../ui/elements.js";

/** @type {Record<string, string>} */
const KEY_NAMES = { " ": "Space", Escape: "Esc", Backspace: "⌫", Delete: "Del" };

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
  keys.push("spot", "dragged", "retracing", "role", "alignment", "place");
  store.watch(
    [...keys, "pointer", "awaited", "suggestions", "leastConfidence", "reviewed", "areaFor"],
    () => {
      const { state } = store;
      write(find("#hint strong"), state.draft ? (state.halt ?? "") : "");
      write(find("#hint span"), tool().hint(state));
      find("#hint").classList.toggle("first", !state.lines.size && !state.draft);

      // Buttons are reused, so that one keeps the focus, and a click that spans a step still lands.
      const commands = tool()
        .commands(state)
        .filter(({ isTucked }) => !isTucked);
      while (bar.children.length > commands.length) bar.lastChild?.remove();
      commands.forEach(({ label, keys: [key], run, isPrimary, isChoice, isDisabled }, index) => {
        const shown =
          bar.querySelectorAll("button")[index] ?? bar.appendChild(button("", () => {}));
        if (shown.dataset.label !== label) {
          shown.replaceChildren(...(isChoice ? [key] : [label, keycap(key)]));
          shown.ariaLabel = isChoice ? label : null;
          shown.dataset.label = label;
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
