/** A message that shows for long enough to read. */

import { messageOf } from "../client/api.js";
import { find } from "./elements.js";

let timer = 0;

/** @param {string} message */
export function notify(message) {
  const notice = find("#notice");
  notice.textContent = message;
  notice.hidden = false;
  clearTimeout(timer);
  timer = setTimeout(() => notice.toggleAttribute("hidden", true), 3000 + 50 * message.length);
}

/** @param {unknown} error */
export const notifyError = (error) => notify(messageOf(error));
