/** Offer the work that this browser keeps for sessions that are not there any more. */

import { isSessionThere } from "../../client/api.js";
import { discardWork, workBySession } from "../../sync/local-storage.js";
import { unsentFile } from "../../sync/unsent.js";
import { ask } from "../../ui/dialog.js";
import { button, counted, element, find, saveFile } from "../../ui/elements.js";
import { keyed, refill } from "../../ui/fields.js";

export async function showUnsentWork() {
  const all = [...workBySession()];
  const areThere = await Promise.all(all.map(([id]) => isSessionThere(id)));
  const left = all.filter((_, index) => !areThere[index]);
  const rows = left.map(([id, works]) => {
    const counts = works.map((w) => w.outbox.length + w.refused.length + Number(!!w.draft));
    const changes = counted(
      counts.reduce((sum, count) => sum + count),
      "unsent change",
    );
    const discard = () =>
      ask({
        title: `Discard ${changes}?`,
        body: ["They are kept nowhere else."],
        confirm: "Discard",
        act: () => discardWork(id),
        isDestructive: true,
      }).then(showUnsentWork);
    const text = `This browser has ${changes} for a session that is deleted, or not shared with you.`;
    return element(
      "li",
      { className: "row" },
      element("span", { className: "attention spring" }, text),
      keyed(
        id,
        button("Download", () => saveFile(unsentFile(works))),
      ),
      keyed(`discard ${id}`, button("Discard", discard, { className: "plain" })),
    );
  });
  find("#unsent").hidden = !rows.length;
  refill(find("#unsent"), rows);
}
