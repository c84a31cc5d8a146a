/** The right-click menu. It is a modal dialog, so the click that closes it starts no line. */

import { commandFor } from "../tools/keyboard.js";
import { button, element } from "../ui/elements.js";
import { keycap } from "./guide.js";

/** @import {Command} from "../tools/tool.js" */

const MARGIN_PX = 4;

/** Show a menu of commands at a place on the screen. Resolves when the menu has closed.
 * @param {Command[]} commands @param {{clientX: number, clientY: number}} place
 * @returns {Promise<void>} */
export function showMenu(commands, { clientX, clientY }) {
  if (!commands.length) return Promise.resolve();
  /** @param {Command} command */
  function choose({ run }) {
    dialog.close();
    run(false);
  }
  const items = commands.map((command) => {
    const made = button(command.label, () => choose(command), { role: "menuitem" });
    made.append(...command.keys.slice(0, 1).map(keycap));
    return made;
  });
  const menu = element("div", { role: "menu", tabIndex: -1, autofocus: true }, ...items);
  const dialog = element("dialog", { id: "menu", ariaLabel: "Commands for this place" }, menu);

  dialog.onclick = ({ target }) => target === dialog && dialog.close();
  dialog.oncontextmenu = (event) => {
    event.preventDefault();
    if (event.target === dialog) dialog.close();
  };
  dialog.onkeydown = (event) => {
    // Otherwise the editor would also handle the key, once the menu has closed.
    event.stopPropagation();
    const focused = items.findIndex((item) => item.matches(":focus"));
    const step = { ArrowDown: focused + 1, ArrowUp: Math.max(focused, 0) - 1 }[event.key];
    const isTheDialogs = event.key === "Escape" || (focused >= 0 && /^( |Enter)$/.test(event.key));
    const isPlain = !event.ctrlKey && !event.metaKey && !event.altKey;
    const command = isPlain && !isTheDialogs && commandFor(event, commands);
    if (step !== undefined) items.at(step % items.length)?.focus();
    else if (command) choose(command);
    else return;
    event.preventDefault();
  };

  document.body.append(dialog);
  dialog.showModal();
  const { width, height } = dialog.getBoundingClientRect();
  const left = clientX + width + MARGIN_PX > innerWidth ? clientX - width : clientX + MARGIN_PX;
  dialog.style.left = `${Math.max(left, 0)}px`;
  dialog.style.top = `${Math.max(Math.min(clientY, innerHeight - height - MARGIN_PX), 0)}px`;
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.remove());
  });
}
