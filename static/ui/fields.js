/** Labelled controls for forms. */

import { element } from "./elements.js";

/** @param {string} text @param {HTMLElement} control */
export const labelled = (text, control) =>
  element("label", { className: "field" }, element("span", {}, text), control);

/** @param {[string, string][]} options values, with their labels
 * @param {Partial<HTMLSelectElement>} [properties] */
export function choice(options, properties = {}) {
  const select = element(
    "select",
    {},
    ...options.map(([value, text]) => element("option", { value }, text)),
  );
  Object.assign(select, properties);
  return select;
}

/** @param {string} text @param {Partial<HTMLInputElement>} [properties] */
export function tick(text, properties = {}) {
  const box = element("input", { type: "checkbox", ...properties });
  return { box, row: element("label", { className: "row" }, box, text) };
}

/** @param {string | undefined} shade a class's colour */
export function swatch(shade) {
  const made = element("i", { className: "swatch" });
  made.style.background = shade ?? "var(--line)";
  return made;
}

/** @type {EventTarget | null} */
let pressed = null;
/** The redraws that wait for a click to end. Replacing a pressed button would lose its click.
 * @type {Map<HTMLElement, () => void>} */
const waiting = new Map();
addEventListener("pointerdown", ({ target }) => {
  pressed = target instanceof Element ? target.closest("button") : null;
});
for (const type of ["pointerup", "pointercancel"]) {
  addEventListener(type, () =>
    setTimeout(() => {
      pressed = null;
      for (const again of [...waiting.values()]) again();
    }),
  );
}

/** Replace an element's children. The new control with the same `data-key` gets the focus, and the
 * text that was being typed.
 * @param {HTMLElement} parent @param {(Node | false | null)[]} children
 * @param {string} [subject] what the children describe; typed text is dropped when this changes */
export function refill(parent, children, subject = "") {
  if (pressed instanceof Node && parent.contains(pressed)) {
    waiting.set(parent, () => refill(parent, children, subject));
    return;
  }
  waiting.delete(parent);
  const held = document.activeElement;
  const key = held instanceof HTMLElement && parent.contains(held) ? held.dataset.key : undefined;
  const box =
    key && held instanceof HTMLInputElement && parent.dataset.subject === subject ? held : null;
  // Removing the box from the page would fire `blur`, and commit its text.
  if (box) box.onblur = null;
  parent.dataset.subject = subject;
  parent.replaceChildren(...children.filter((child) => !!child));
  const heir = key && parent.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (!(heir instanceof HTMLElement)) return;
  heir.focus({ preventScroll: true });
  if (!box || !(heir instanceof HTMLInputElement)) return;
  if (box.value !== box.defaultValue) heir.value = box.value;
  heir.setSelectionRange(box.selectionStart, box.selectionEnd);
}

/** @template {HTMLElement} Control @param {string} key @param {Control} control */
export function keyed(key, control) {
  control.dataset.key = key;
  return control;
}
