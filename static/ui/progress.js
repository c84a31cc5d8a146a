/** Show the progress of a project's images. */

import { element, figure } from "./elements.js";

/** @import {AreaStatus} from "../client/api.js" */

/** The statuses as people read them, from the most finished to the least.
 * @type {Record<AreaStatus, string>} */
export const STATUS_NAMES = {
  approved: "approved",
  done: "done",
  returned: "returned",
  claimed: "in progress",
  open: "to do",
};
export const STATUSES = /** @type {AreaStatus[]} */ (Object.keys(STATUS_NAMES));

/** @param {Record<AreaStatus, number>} counts */
export function progressInWords(counts) {
  const all = STATUSES.reduce((sum, status) => sum + counts[status], 0);
  return all ? `${figure(counts.done + counts.approved)} of ${figure(all)} done` : "No images yet";
}

/** @param {Record<AreaStatus, number>} counts */
export function progressBar(counts) {
  const parts = STATUSES.map((status) => {
    const part = element("i", {
      className: status,
      title: `${counts[status]} ${STATUS_NAMES[status]}`,
    });
    part.style.flexGrow = String(counts[status]);
    return part;
  });
  return element("div", { className: "shares", ariaHidden: "true" }, ...parts);
}
