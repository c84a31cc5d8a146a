/** Show a link or a token that the server gives only once. */

import { ask } from "./dialog.js";
import { element } from "./elements.js";

/** @param {string} title @param {string} secret @param {string} remark */
export function showSecret(title, secret, remark) {
  const box = element("input", { type: "text", readOnly: true, value: secret, ariaLabel: title });
  const closed = ask({
    title,
    body: [box, `Copy it now: it is not shown again. ${remark}`],
    confirm: "Close",
  });
  box.focus();
  box.select();
  return closed;
}
