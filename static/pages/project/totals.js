/** The length of a project's lines, by class and by person. */

import { getTotals } from "../../client/api.js";
import { element, figure, find } from "../../ui/elements.js";
import { notifyError } from "../../ui/notice.js";

/** @param {string} selector @param {import("../../client/api.js").Total[]} totals
 * @param {string} unnamed */
function draw(selector, totals, unnamed) {
  const rows = totals.flatMap(({ name, metres, pixels }) => {
    const ground = metres >= 1000 ? `${figure(metres / 1000)} km` : `${Math.round(metres)} m`;
    const parts = [metres > 0 && ground, pixels > 0 && `${figure(Math.round(pixels))} px`];
    return [
      element("dt", {}, name ?? unnamed),
      element("dd", {}, parts.filter(Boolean).join(" + ")),
    ];
  });
  find(`${selector} dl`).replaceChildren(...rows);
}

/** Returns a function that fetches and draws a project's totals.
 * @param {string} projectId */
export function showTotals(projectId) {
  async function refresh() {
    const { classes, people, is_complete: isComplete } = await getTotals(projectId);
    draw("#by-class", classes, "No class");
    draw("#by-person", people, "Nobody by name");
    find("#by-class").hidden = !classes.length;
    find("#by-person").hidden = people.every(({ name }) => !name);
    if (!isComplete) await refresh();
  }
  return () => refresh().catch(notifyError);
}
