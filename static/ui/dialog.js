/** Modal questions. */

import { messageOf } from "../client/api.js";
import { button, element } from "./elements.js";

/**
 * Show a modal dialog. If `act` throws, the dialog stays open and shows the error.
 * @param {object} question
 * @param {string} question.title
 * @param {(Node | string)[]} [question.body]
 * @param {{label: string, value?: string, placeholder?: string, type?: string, maxLength?: number}}
 *   [question.field]
 * @param {string} question.confirm
 * @param {(answer: string) => unknown} [question.act]
 * @param {{label: string, act: () => unknown}[]} [question.otherwise]
 * @param {boolean} [question.isDestructive]
 * @param {boolean} [question.canCancel] defaults to true if there is an `act`
 * @returns {Promise<void>} settled when the dialog has closed
 */
export function ask({ title, body = [], field, confirm, act, otherwise = [], ...how }) {
  const { isDestructive, canCancel = !!act } = how;
  const input =
    field &&
    element("input", {
      type: field.type ?? "text",
      maxLength: field.maxLength ?? 100_000,
      required: true,
      ariaLabel: field.label,
      value: field.value ?? "",
      placeholder: field.placeholder ?? "",
    });
  const problem = element("p", { className: "problem", role: "alert", hidden: true });
  const submit = element("button", { className: "primary", autofocus: !canCancel }, confirm);
  const cancel = button("Cancel", () => dialog.close(), { autofocus: isDestructive });

  /** @param {() => unknown} action */
  async function attempt(action) {
    submit.disabled = true;
    try {
      await action();
      dialog.close();
    } catch (error) {
      Object.assign(problem, { textContent: messageOf(error), hidden: false });
      submit.disabled = false;
    }
  }

  const buttons = element(
    "div",
    { className: "buttons" },
    submit,
    ...otherwise.map((each) => button(each.label, () => attempt(each.act))),
    canCancel ? cancel : null,
  );
  const paragraphs = body.map((part) => (typeof part === "string" ? element("p", {}, part) : part));
  const form = element("form", {}, element("h2", {}, title), ...paragraphs, input ?? null);
  form.append(problem, buttons);
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(() => act?.(input?.value ?? ""));
  };
  const dialog = element("dialog", { ariaLabel: title }, form);
  document.body.append(dialog);
  dialog.showModal();
  input?.select();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.remove());
  });
}
