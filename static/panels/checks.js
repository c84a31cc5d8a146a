/** The places where the network will not route as it seems to, and their cures. */

import { getChecks, messageOf } from "../client/api.js";
import { fromPair } from "../state/geometry.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { button, counted, element, find, write } from "../ui/elements.js";
import { keyed, refill } from "../ui/fields.js";
import { watchWhileOpen } from "./side.js";

/**
 * @import {Checks, Finding} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 */

const MAX_FINDINGS_OF_A_KIND = 200;
const KINDS = {
  near_miss: "Near misses",
  crossing: "Crossings with no node",
  duplicate: "Duplicates",
  stub: "Tiny stubs",
  low_confidence: "Low confidence",
};

/** @param {Store} store @param {History} history @param {string} sessionId */
export function showChecksPanel(store, history, sessionId) {
  const status = find("#checks [role=status]");
  /** @type {Checks | null} */
  let checks = null;
  let isAsking = false;

  /** Whether a finding still applies. It may not if one of its lines has changed since the check.
   * @param {Finding} finding */
  function holds({ line_ids: ids }) {
    const lines = ids.map((id) => optimisticLines(store.state).get(id));
    return lines.every(
      (line) => line && !line.isUnsaved && line.version <= (checks?.revision ?? 0),
    );
  }

  /** @param {Finding} finding @param {string} key */
  function row(finding, key) {
    const { message, points, cures } = finding;
    const show = () => store.set({ focus: { points }, mark: fromPair(points[0]) });
    const remedies = cures.map(({ label, action, line_ids: ids, fields }) => {
      const lines = () => ids.flatMap((id) => optimisticLines(store.state).get(id) ?? []);
      const cure = () => holds(finding) && history.change(action, lines(), fields, { mark: null });
      return keyed(
        `${key} ${label}`,
        button(label, cure, { ariaDisabled: String(!holds(finding)) }),
      );
    });
    const title = keyed(key, button(message, show, { className: "link" }));
    return element("li", {}, title, element("div", { className: "row" }, ...remedies));
  }

  function draw() {
    if (!checks) return;
    const found = Object.entries(KINDS).map(([kind, title]) => ({
      title,
      all: checks?.findings[kind] ?? [],
    }));
    const total = found.reduce(
      (sum, { all }) => sum + Math.min(all.length, MAX_FINDINGS_OF_A_KIND),
      0,
    );
    write(status, total ? `${counted(total, "place")} to look at.` : "Nothing to mend.");
    refill(
      find("#findings"),
      found.flatMap(({ title, all }) => {
        const count =
          all.length > MAX_FINDINGS_OF_A_KIND ? `the first ${MAX_FINDINGS_OF_A_KIND}` : all.length;
        const rows = all
          .slice(0, MAX_FINDINGS_OF_A_KIND)
          .map((each, i) => row(each, `${title} ${i}`));
        return [
          element("h2", { className: all.length ? "" : "quiet" }, `${title}: ${count}`),
          rows.length > 0 && element("ul", {}, ...rows),
        ];
      }),
    );
  }

  async function ask() {
    const { side, revision, isConnected } = store.state;
    if (isAsking || side !== "checks" || !isConnected || revision <= (checks?.revision ?? -1))
      return;
    isAsking = true;
    if (!checks) write(status, "Checking…");
    const answer = await getChecks(sessionId).catch((error) => write(status, messageOf(error)));
    isAsking = false;
    if (!answer) return;
    checks = answer;
    draw();
    ask();
  }

  watchWhileOpen(store, "checks", ["lines", "outbox", "isConnected"], () => {
    draw();
    ask();
  });
  store.watch(["side"], () => store.set({ mark: null }));
}
