/** Deleted sessions, images and projects. */

import { listBin, purge, restoreFromBin } from "../../client/api.js";
import { me } from "../../client/me.js";
import { ask } from "../../ui/dialog.js";
import { button, element, find, when, write } from "../../ui/elements.js";
import { keyed, refill } from "../../ui/fields.js";
import { notifyError } from "../../ui/notice.js";

/** @param {() => unknown} refresh */
export async function showBin(refresh) {
  const items = await listBin();
  find("#bin").hidden = !items.length;
  write(find("#bin summary"), `Bin (${items.length})`);
  const rows = items.map(({ id, kind, name, deleted_at: time }) => {
    const restore = () => restoreFromBin(id).then(refresh, notifyError);
    const question = {
      title: `Delete ${name} for good?`,
      body: ["This cannot be undone."],
      confirm: "Delete for good",
    };
    const forGood = () =>
      ask({ ...question, act: () => purge(id), isDestructive: true }).then(refresh);
    return element(
      "li",
      { className: "row" },
      element("strong", {}, name),
      element("span", { className: "quiet spring" }, `${kind}, deleted ${when(time)}`),
      keyed(id, button("Restore", restore, { ariaLabel: `Restore ${name}` })),
      me.isAdmin &&
        keyed(`purge ${id}`, button("Delete for good", forGood, { className: "plain" })),
    );
  });
  refill(find("#bin ul"), rows);
}
