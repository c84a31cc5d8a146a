/** Make and find elements. Text is always set as text, never as HTML. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} [properties]
 * @param {...(Node | string | false | null)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children.filter((child) => child !== false && child !== null));
  return made;
}

/**
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {Partial<HTMLButtonElement>} [properties]
 */
export function button(label, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, label);
}

/**
 * @template {Element} [Kind=HTMLElement]
 * @param {string} selector
 * @param {new () => Kind} [kind]
 * @returns {Kind}
 */
export function find(selector, kind) {
  const found = document.querySelector(selector);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`The page has no ${selector}.`);
  return /** @type {Kind} */ (found);
}

/** Set text only if it differs, so that a screen reader does not hear it again.
 * @param {Element} target @param {string} text */
export function write(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

const numbers = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });

/** @param {number} number */
export const figure = (number) => numbers.format(number);

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
}

const times = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** Formats a time for the reader. An imported time can be any text, so one that does not parse is
 * shown as it is.
 * @param {string} time usually in ISO 8601 */
export const when = (time) =>
  Number.isNaN(Date.parse(time)) ? time : times.format(new Date(time));

/** Handle a form's submission, and enable its buttons. The page has them disabled, or on a slow
 * link the form could be sent before this script runs.
 * @param {HTMLFormElement} form @param {(given: Record<string, string>) => unknown} act */
export function handleForm(form, act) {
  form.onsubmit = (event) => {
    event.preventDefault();
    act(/** @type {Record<string, string>} */ (Object.fromEntries(new FormData(form))));
  };
  for (const each of form.querySelectorAll("button")) each.disabled = false;
}

/** Hand a file to the browser as a download.
 * @param {File} file */
export function saveFile(file) {
  const href = URL.createObjectURL(file);
  element("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
