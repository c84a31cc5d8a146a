/** The list of keys and clicks. */

import { ask } from "../ui/dialog.js";
import { element } from "../ui/elements.js";

const KEYS = {
  Trace: [
    ["Click on a line", "Trace it both ways; if its way is not clear, click again further along"],
    ["Click on the draft", "Cut it back to there"],
    ["Click beside it", "Go on along the path that is shown"],
    ["Shift+click", "Add a vertex by hand"],
    ["Z", "Draw by hand, with no Shift"],
    ["Click on a green marker", "Track that branch"],
    ["Alt (held)", "No snapping, and no joining"],
    ["1 to 8", "Take that way at a fork"],
    ["Space", "Stop, or resume"],
    ["Backspace", "Step back; hold to rewind"],
    ["R", "Run on from the other end"],
    ["Enter", "Accept the draft"],
    ["Esc", "Stop; again to discard"],
  ],
  Edit: [
    ["Click, Shift+click", "Select a line, or one more"],
    ["Shift+drag", "Select by box"],
    ["Click on the selected line", "Pick a spot; drag to move or insert a vertex"],
    [", and .", "The previous or the next vertex"],
    ["A", "Continue from the nearer end"],
    ["E", "Start a new line at the spot"],
    ["X, C", "Split at the spot, join"],
    ["R, Q, W", "Reverse, simplify, smooth"],
    ["T", "Retrace from the spot"],
    ["I, U, B", "Insert a vertex, disconnect, mark a bridge"],
    ["Delete", "Delete the vertex, or the lines"],
    ["Shift+Delete", "Delete the stretch under the pointer, up to its junctions"],
    ["Enter", "Type a name"],
    ["0 to 9", "That class, for the selection or for new lines"],
  ],
  "Find and finish": [
    ["[ and ]", "Fewer or more suggestions"],
    ["N, P", "The next or the previous suggestion"],
    ["Enter, Delete, T", "Accept it, reject it, or accept it and track on"],
    ["Alt+click on a suggestion", "Reject it"],
    ["G", "Start the sweep; then the next gap, loose end or doubtful stretch"],
    ["Enter, T, X", "Take its first or its second cure, or call it a dead end"],
    ["Space", "This screenful is complete"],
    ["Y, O", "As a team's reviewer, approve or return the selected lines"],
    ["Page Down", "In a project, mark the image done and open the next"],
    ["M", "In a team, pin a comment at the pointer"],
  ],
  Anywhere: [
    ["Right-click", "What can be done there"],
    ["Ctrl+Z, Ctrl+Shift+Z", "Undo, redo"],
    ["L, K, D", "Open or close Lines, Checks, Find"],
    ["H (held)", "Hide the lines"],
    ["V, S", "Show what the tracker sees, road surfaces"],
    ["J", "Flip to the next layer"],
    ["F", "Fit the whole image"],
    ["Arrows, + and −", "Move and zoom"],
    ["?", "This list"],
  ],
};

export function showKeys() {
  const groups = Object.entries(KEYS).map(([title, keys]) => {
    const rows = keys.flatMap(([key, what]) => [element("dt", {}, key), element("dd", {}, what)]);
    return element("div", {}, element("h3", {}, title), element("dl", {}, ...rows));
  });
  const list = element("div", { className: "keys", tabIndex: 0 }, ...groups);
  ask({ title: "Keys", body: [list], confirm: "Close" });
}
