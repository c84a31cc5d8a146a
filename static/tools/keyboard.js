/** Send keys to the active tool, and handle the keys that work in every tool. */

import { find } from "../ui/elements.js";

/**
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 * @import {Command, Tool} from "./tool.js"
 */

const SIDE_FIELDS = "#side :is(select, [type=text], [type=number], [type=search])";

/** @param {KeyboardEvent} event */
const nameOf = ({ key }) => (key.length === 1 ? key.toLowerCase() : key);

/** Returns the command for a key. One that is bound to Shift and the key takes precedence over one
 * that is bound to the key alone.
 * @param {KeyboardEvent} event @param {Command[]} commands */
export function commandFor(event, commands) {
  const withKey = (/** @type {string} */ key) => commands.find(({ keys }) => keys.includes(key));
  return (event.shiftKey && withKey(`Shift+${event.key}`)) || withKey(nameOf(event));
}

/** @param {Store} store @param {() => Tool} tool @param {History} history
 * @param {Record<string, () => void>} everywhere the actions that work in every tool, by key */
export function listenToKeys(store, tool, history, everywhere) {
  /** @param {KeyboardEvent} event @returns {(() => void) | undefined} */
  function actionFor(event) {
    const key = nameOf(event);
    if (event.ctrlKey || event.metaKey) {
      if (key === "y" || (key === "z" && event.shiftKey)) return () => history.redo();
      return key === "z" ? () => history.undo() : undefined;
    }
    if (event.altKey) return undefined;
    if (key === "h") return () => store.set({ areLinesHidden: true });
    const commands = tool().commands(store.state);
    const command = commandFor(event, commands);
    if (!command) return event.repeat ? undefined : everywhere[key];
    const isIdle = command.isDisabled || (event.repeat && !command.repeats);
    return () => isIdle || command.run(event.repeat);
  }

  addEventListener("keydown", (event) => {
    const isInAField = event.target instanceof Element && event.target.matches(SIDE_FIELDS);
    if (event.key === "Escape" && isInAField) return find("#map").focus();
    const action = isTakenByThePage(event) ? undefined : actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  });
  const show = () => store.set({ areLinesHidden: false });
  addEventListener("keyup", (event) => event.key.toLowerCase() === "h" && show());
  addEventListener("blur", show);

  // A dropdown or a checkbox that was used with the mouse would keep the focus and swallow the next
  // key, so it is blurred.
  let isByMouse = false;
  for (const type of ["pointerdown", "keydown"]) {
    addEventListener(type, () => {
      isByMouse = type === "pointerdown";
    });
  }
  /** @param {Event} event */
  function blurAfterMouse({ target }) {
    const isOurs =
      target instanceof HTMLElement && target.matches("#side :is(select, [type=checkbox])");
    if (isOurs && isByMouse) target.blur();
  }
  // Capturing runs this before the control's panel is redrawn.
  addEventListener("change", blurAfterMouse, { capture: true });

  // A button that was clicked would keep the focus, and take the next Space or Enter for itself.
  addEventListener("click", ({ target, detail }) => {
    const isOurs = target instanceof Element && !target.closest("dialog, [popover]");
    if (isOurs && detail > 0)
      /** @type {HTMLElement | null} */ (target.closest("button, summary"))?.blur();
  });
}

/** @param {KeyboardEvent} event */
function isTakenByThePage({ target, key }) {
  if (document.querySelector("dialog[open]")) return true;
  if (key === "Escape" && document.querySelector(":popover-open")) return true;
  if (!(target instanceof Element)) return false;
  if (target.matches("input:is([type=text], [type=number], [type=search]), textarea")) return true;
  // The method's dropdown is exempt, so that Space resumes tracking after a method is chosen. That
  // dropdown still opens with Alt+Down.
  if (target.matches("select:not(#method)")) return true;
  return (key === " " || key === "Enter") && target.matches("button, a, summary, [type=checkbox]");
}
