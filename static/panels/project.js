/** The bar of a project's image: the instructions, the image's status, and the button that goes to
 * the next image. */

import * as client from "../client/api.js";
import { may } from "../client/me.js";
import { wholeImage } from "../state/boxes.js";
import { displayOf } from "../state/display.js";
import { sweptShare } from "../state/marks.js";
import { GUESSED_BOLDNESS, offersAt } from "../state/suggestions.js";
import { loadStored, saveStored } from "../sync/local-storage.js";
import { waitUntilSaved } from "../sync/saved.js";
import { ask } from "../ui/dialog.js";
import { counted, element, find, write } from "../ui/elements.js";
import { notifyError } from "../ui/notice.js";
import { STATUS_NAMES } from "../ui/progress.js";

/**
 * @import {AreaStatus, Live, ProjectImage} from "../client/api.js"
 * @import {State, Store} from "../state/store.js"
 */

/** Store this image's settings for the next image. The stretch is left out, because it suits only
 * the pixels that it was measured on.
 * @param {State} state @param {ProjectImage} next */
async function passSettingsOn(state, { image_id: id }) {
  const { method, parameters, image } = state;
  saveStored(`method:${id}`, { method, parameters });
  const { appearance } = await client.getImage(id);
  if (String(appearance?.band_names) === String(image.appearance?.band_names)) {
    saveStored(`display:${id}`, { ...displayOf(state, image), ranges: undefined });
  }
}

/** Set up the button for the project's instructions. They open unasked if this browser has not
 * shown this text before.
 * @param {string} projectId */
async function offerInstructions(projectId) {
  const { name, instructions } = await client.getProject(projectId, { limit: 0 });
  const body = [element("p", { className: "instructions" }, instructions)];
  const show = () => ask({ title: name, body, confirm: "Close" });
  Object.assign(find("#instructions"), { hidden: !instructions, onclick: show });
  write(find("#project a"), name);
  if (instructions && loadStored(`instructions:${projectId}`, "") !== instructions) show();
  saveStored(`instructions:${projectId}`, instructions);
}

/** Returns a reason to doubt that the image is done, or null.
 * @param {State} state */
function reasonToAsk(state) {
  const share = sweptShare(state, wholeImage(state.image));
  const open = offersAt(state, Math.max(state.boldness, GUESSED_BOLDNESS)).length;
  if (share > 0.999) return null;
  if (state.job?.status === "running") return "A search is still running.";
  if (open)
    return `It has ${counted(open, "open suggestion")}, and ${counted(state.lines.size, "line")}.`;
  return share > 0 ? `Only ${Math.floor(100 * share)}% of it has been swept.` : null;
}

/** Show the project's bar. Returns its keyboard shortcuts.
 * @param {Store} store @param {string} projectId @param {string} sessionId @param {Live} live */
export function showProjectBar(store, projectId, sessionId, live) {
  /** @type {AreaStatus | null} */
  let status = null;
  let isLeaving = false;
  const isToReview = () =>
    may(store.state, "reviewer") && (status === "done" || status === "approved");

  async function refresh() {
    ({ status } = await client.getStatus(sessionId));
    write(find("#project span"), STATUS_NAMES[status]);
    write(find("#finish span"), isToReview() ? "Approve, and next" : "Done, and next");
    find("#return").hidden = !isToReview();
  }

  /** @param {AreaStatus} verdict */
  async function markAndGoOn(verdict) {
    if (store.state.draft) throw new Error("Accept the draft first, or discard it.");
    await waitUntilSaved(store);
    if (store.state.refused.length) throw new Error("Decide on the refused changes first.");
    await client.setStatus(sessionId, verdict);
    const next = await client
      .nextImage(projectId, { review: verdict !== "done" })
      .catch((error) => {
        if (!(error instanceof client.ServerError && error.status === 409)) throw error;
      });
    if (next) await passSettingsOn(store.state, next);
    location.assign(next ? client.editorUrl(next.id) : client.projectUrl(projectId));
  }

  /** @param {AreaStatus} verdict */
  function leave(verdict) {
    if (isLeaving || !status) return;
    isLeaving = true;
    markAndGoOn(verdict).catch((error) => {
      isLeaving = false;
      notifyError(error);
    });
  }

  function finish() {
    const doubt = !isToReview() && !store.state.draft && reasonToAsk(store.state);
    if (!doubt) return leave(isToReview() ? "approved" : "done");
    ask({
      title: "Is this image done?",
      body: [doubt, "Learning takes a finished image to have no lines but the accepted ones."],
      confirm: "It is done",
      act: () => leave("done"),
      isDestructive: true,
    });
  }
  find("#finish").onclick = finish;
  find("#return").onclick = () => leave("returned");
  find("#edit-classes").hidden = true;
  addEventListener("pageshow", () => {
    isLeaving = false;
  });
  // If this fails, the connection has dropped, and the next connection retries.
  const follow = () => refresh().catch(() => {});
  live.onConnect(follow);
  live.onChanged(follow);
  live.onEdit(() => status === "open" && follow());
  follow();
  // This fails for a person who has a role in the session but not in its project.
  offerInstructions(projectId).catch(() => {});
  return { PageDown: finish };
}
