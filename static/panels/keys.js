/** The list of keys and clicks. */

import { element } from "../elements.js";
import { ask } from "./dialog.js";

const KEYS = [
  ["Two clicks", "Seed a line, in the direction to follow"],
  ["Click on the draft", "Cut it back to there"],
  ["Click beside or ahead", "Go on through that point"],
  ["Shift+click", "Add a vertex by hand"],
  ["Click on a green marker", "Track that branch"],
  ["Space", "Stop, or resume"],
  ["Backspace", "Step back; hold to rewind"],
  ["R", "Run the other way from the seed"],
  ["Enter", "Accept the draft"],
  ["Esc", "Stop; again to discard"],
  ["Delete", "Delete the selected lines"],
  ["Ctrl+Z, Ctrl+Shift+Z", "Undo, redo"],
  ["H (held)", "Hide the lines"],
  ["V", "Show what the tracker sees"],
  ["S", "Show road surfaces"],
  ["F", "Fit the whole image"],
  ["Arrows, + and −", "Move and zoom"],
  ["?", "This list"],
];

export function showKeys() {
  const rows = KEYS.flatMap(([key, what]) => [element("dt", {}, key), element("dd", {}, what)]);
  ask({ title: "Keys", body: [element("dl", { className: "keys" }, ...rows)], confirm: "Close" });
}
