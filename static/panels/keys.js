/** The list of keys and clicks. */

import { element } from "../elements.js";
import { ask } from "./dialog.js";

const KEYS = [
  ["Click on a line", "Trace it both ways; if its way is not clear, click again further along"],
  ["Click on the draft", "Cut it back to there"],
  ["Click beside it or past an end", "Go on along the path that is shown"],
  ["Shift+click", "Add a vertex by hand"],
  ["Click on a green marker", "Track that branch"],
  ["1 to 8", "Take that way at a fork"],
  ["Space", "Stop, or resume"],
  ["Backspace", "Step back; hold to rewind"],
  ["R", "Run on from the other end"],
  ["Enter", "Accept the draft"],
  ["Esc", "Stop; again to discard"],
  ["Delete", "Delete the selected lines"],
  ["Ctrl+Z, Ctrl+Shift+Z", "Undo, redo"],
  ["D", "Open or close Find"],
  ["N, P", "The next or the previous suggestion"],
  ["Enter, Delete, T", "Accept that suggestion, reject it, or accept it and track on"],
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
