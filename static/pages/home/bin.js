/** Deleted sessions, images and projects. */

import { listBin, purge, restoreFromBin } from "../../client/api.js";
import { me } from "../../client/me.js";
import { ask } from "../../ui/dialog.js";
import { button, counted, element, find, when, write } from "../../ui/elements.js";
import { keyed, refill } from "../../ui/fields.js";
import { notifyError } from "../../ui/notice.js";

/** @import {Binned} from "../../client/team.js" */

/** Says what deleting an entry for good would take with it. @param {Binned} item */
function lossOf({ kind, session_count: sessions, line_count: count, is_needed: isNeeded }) {
  const lines = counted(count, "line");
  if (kind === "session") return `It has ${lines}.`;
  const kept = isNeeded ? " Its files are kept for as long as other entries have work on it." : "";
  return `It has ${counted(sessions, "session")} and ${lines}.${kept}`;
}

/** @param {() => unknown} refresh */
export async function showBin(refresh) {
  const items = await listBin();
  find("#bin").hidden = !items.length;
  write(find("#bin summary"), `Bin (${items.length})`);
  const rows = items.map((item) => {
    const { id, kind, name, image_name: imageName } = item;
    const what = imageName ? `${kind} on ${imageName}` : kind;
    const about = `${what}, ${counted(item.line_count, "line")}, deleted ${when(item.deleted_at)}`;
    const restore = () => restoreFromBin(id).then(refresh, notifyError);
    const question = {
      title: `Delete ${name} for good?`,
      body: [lossOf(item), "This cannot be undone."],
      confirm: "Delete for good",
    };
    const forGood = () =>
      ask({ ...question, act: () => purge(id), isDestructive: true }).then(refresh);
    return element(
      "li",
      { className: "row" },
      element("strong", {}, name),
      element("span", { className: "quiet spring" }, about),
      keyed(id, button("Restore", restore, { ariaLabel: `Restore ${name}` })),
      me.isAdmin &&
        keyed(`purge ${id}`, button("Delete for good", forGood, { className: "plain" })),
    );
  });
  refill(find("#bin ul"), rows);
}
