/** A reviewer's commands on the selected lines. */

import { may, me } from "../client/me.js";
import { between, fromPair } from "../state/geometry.js";
import { selectedLines } from "../state/optimistic-edits.js";
import { chosenSpot } from "../state/spot.js";
import { counted } from "../ui/elements.js";
import { askForAComment } from "./comment.js";

/** @param {import("../state/store.js").Store} store
 * @param {import("../sync/undo.js").History} history
 * @returns {import("./tool.js").Command[]} */
export function verdicts(store, history) {
  if (!me.name || !may(store.state, "reviewer")) return [];
  const approve = () =>
    history.change("review_lines", selectedLines(store.state), { review: "approved" });

  function giveBack() {
    const lines = selectedLines(store.state);
    const { points } = lines[0];
    const [a, b] = points.slice(Math.floor(points.length / 2) - 1).map(fromPair);
    askForAComment(store, chosenSpot(store.state)?.at ?? between(a, b, 0.5), {
      title: `Return ${counted(lines.length, "line")}`,
      confirm: "Return",
      also: () => history.change("review_lines", lines, { review: "returned" }),
    });
  }

  const isTucked = !!chosenSpot(store.state);
  return [
    { label: "Approve", keys: ["y"], run: approve, isTucked },
    { label: "Return", keys: ["o"], run: giveBack },
  ];
}
