/** Who did what, and going back to how things were. */

import { listHistory } from "../client/api.js";
import { may } from "../client/me.js";
import { cornersOf } from "../state/geometry.js";
import { ask } from "../ui/dialog.js";
import { button, counted, element, find, when } from "../ui/elements.js";
import { keyed, refill } from "../ui/fields.js";
import { notifyError } from "../ui/notice.js";
import { watchWhileOpen } from "./side.js";

/** @import {Entry} from "../client/api.js" */

/** @type {Record<Entry["action"], string>} */
const DEEDS = {
  add_line: "Added a line",
  add_lines: "Accepted #",
  align_lines: "Aligned #",
  delete_lines: "Deleted #",
  delete_stretch: "Deleted a stretch",
  sweep: "Called ground complete",
  reopen: "Reopened swept ground",
  mark_dead_end: "Marked a dead end",
  unmark_dead_end: "Unmarked a dead end",
  forget_deleted: "Let deleted lines be suggested again",
  undo: "Undid an edit",
  redo: "Redid an edit",
  redraw_line: "Continued a line",
  reverse_lines: "Reversed #",
  move_vertex: "Moved a vertex",
  insert_vertex: "Inserted a vertex",
  delete_vertices: "Deleted a vertex",
  split_line: "Split a line",
  join_lines: "Joined #",
  disconnect: "Disconnected a line",
  make_junction: "Made a junction",
  mark_bridge: "Marked a bridge",
  unmark_bridge: "Unmarked a bridge",
  simplify_lines: "Simplified #",
  smooth_lines: "Smoothed #",
  retrace: "Retraced a stretch",
  vouch: "Vouched for a stretch",
  describe_lines: "Described #",
  set_classes: "Changed the classes",
  review_lines: "Reviewed #",
  restore: "Restored an earlier state of #",
  import: "Imported #",
};

/** @param {import("../state/store.js").Store} store
 * @param {import("../sync/undo.js").History} history @param {string} sessionId */
export function showHistoryPanel(store, history, sessionId) {
  /** The entries that have been fetched, the latest first, with no revision missing between them.
   * @type {Entry[]} */
  let entries = [];
  let isAsking = false;

  /** @param {number} revision */
  const goBackTo = (revision, seen = store.state.revision) =>
    ask({
      title: revision
        ? `Restore the session as it was after edit ${revision}?`
        : "Restore the empty session?",
      body: [
        `It takes back ${counted(seen - revision, "edit")}, whoever made them. It is a new edit: they stay in the history, and it can be undone.`,
      ],
      confirm: "Restore",
      act: () => history.edit("restore", { revision, seen }),
    });

  /** @param {Entry} entry */
  function row({ revision, action, author, created_at: time, added, changed, deleted, box }) {
    const deed = DEEDS[action].replace("#", counted(added + changed + deleted, "line"));
    const show = () => box && store.set({ focus: { points: cornersOf(box) } });
    const back = button("Go back to before", () => goBackTo(revision - 1), {
      className: "plain",
      title: `Restore the state before edit ${revision}`,
    });
    return element(
      "li",
      {},
      keyed(`show ${revision}`, button(`${revision}. ${deed}`, show, { className: "link" })),
      element(
        "div",
        { className: "row" },
        element(
          "small",
          { className: "quiet spring" },
          [author, when(time)].filter(Boolean).join(", "),
        ),
        may(store.state, "owner") && keyed(`back ${revision}`, back),
      ),
    );
  }

  function draw() {
    refill(
      find("#history ul"),
      entries.length ? entries.map(row) : [element("li", { className: "quiet" }, "No edits yet.")],
    );
    find("#earlier").hidden = (entries.at(-1)?.revision ?? 1) <= 1;
  }

  async function catchUp() {
    const { revision, side, isConnected } = store.state;
    if (revision < (entries[0]?.revision ?? 0)) entries = []; // the server has gone back to a backup
    if (isAsking || side !== "history" || !isConnected || revision <= (entries[0]?.revision ?? 0))
      return;
    isAsking = true;
    const latest = await listHistory(sessionId, revision + 1).catch(() => null);
    isAsking = false;
    if (!latest?.length) return;
    const oldest = latest[latest.length - 1].revision;
    const older = entries.filter((entry) => entry.revision < oldest);
    entries = older[0]?.revision === oldest - 1 ? [...latest, ...older] : latest;
    draw();
    catchUp();
  }

  find("#earlier").onclick = async () => {
    const last = entries[entries.length - 1].revision;
    const earlier = await listHistory(sessionId, last).catch(notifyError);
    if (earlier && entries.at(-1)?.revision === last) entries = [...entries, ...earlier];
    draw();
  };
  watchWhileOpen(store, "history", ["revision", "isConnected"], catchUp);
  watchWhileOpen(store, "history", ["role"], draw);
}
