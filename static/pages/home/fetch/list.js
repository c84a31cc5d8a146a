/** The fetches that are under way or have failed, each with its progress and its buttons. */

import { projectUrl } from "../../../client/api.js";
import { cancelFetch, listFetches, retryFetch } from "../../../client/fetching.js";
import { button, element, find } from "../../../ui/elements.js";
import { keptRows } from "../../../ui/kept-rows.js";
import { notifyError } from "../../../ui/notice.js";

/** @import {Fetch} from "../../../client/fetching.js" */

const list = find("#fetches");
const draw = keptRows(list);

/** Draw the list of fetches. Returns whether any is under way.
 * @param {() => unknown} refresh */
export async function showFetches(refresh) {
  const fetches = await listFetches();
  // Progress is left out of what is drawn, so that a row and its buttons stay while it grows.
  const steady = fetches.map((each) => ({
    ...each,
    progress: 0,
    waiting: Math.sign(each.waiting),
  }));
  draw(steady, (fetch) => row(fetch, refresh));
  fetches.forEach(({ progress }, index) => {
    list.children[index].querySelector("progress")?.setAttribute("value", String(progress));
  });
  return fetches.some(({ waiting }) => waiting);
}

/** @param {Fetch} fetch @param {() => unknown} refresh */
function row({ id, name, image_ids: imageIds, project_id: projectId, ...state }, refresh) {
  const title = projectId ? element("a", { href: projectUrl(projectId) }, name) : name;
  const share = imageIds.length > 1 ? `${state.failed} of ${imageIds.length} tiles failed. ` : "";
  const problem = element("p", { className: "problem" }, `${share}${state.message}`);
  /** @param {(id: string) => Promise<unknown>} act */
  const run = (act) => () => act(id).then(refresh, notifyError);
  return element(
    "li",
    {},
    element("div", {}, state.waiting ? "Fetching " : "", title, state.failed > 0 && problem),
    state.waiting > 0 && element("progress", { ariaLabel: `Fetching ${name}` }),
    state.failed > 0 && button("Try again", run(retryFetch)),
    button(state.waiting ? "Cancel" : "Remove", run(cancelFetch), {
      title: "What is not finished is removed.",
    }),
  );
}
