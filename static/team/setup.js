/** The parts of the editor that only a team has. */

import { listAreas, listComments, listMembers } from "../client/api.js";
import { toPixel } from "../map/view.js";
import { askForAComment } from "../tools/comment.js";
import { showAreasPanel } from "./areas-panel.js";
import { showCommentsPanel } from "./comments.js";
import { drawAreas, drawColleagues, drawComments } from "./layers.js";
import { showMembersPanel } from "./members-panel.js";
import { followAColleague, sharePresence, showWhoIsHere } from "./presence.js";

/**
 * @import {Live} from "../client/api.js"
 * @import {Store} from "../state/store.js"
 */

// The areas are polled this often, because no event tells when a claim lapses.
const LAPSES_MS = 20_000;

/** Returns a function that runs `fetchIt`, one call at a time. If it is called during a fetch,
 * another fetch follows, so that the last answer is never older than the last change.
 * @param {() => Promise<void>} fetchIt */
function refresher(fetchIt) {
  let [isAsking, isWanted] = [false, false];
  return async () => {
    isWanted = true;
    if (isAsking) return;
    isAsking = true;
    while (isWanted) {
      isWanted = false;
      // If this fails, the connection has dropped, and the next connection retries.
      await fetchIt().catch(() => {});
    }
    isAsking = false;
  };
}

/** Set up the team's panels and layers. Returns their keyboard shortcuts.
 * @param {L.Map} map @param {Store} store @param {string} sessionId @param {Live} live */
export function setUpTeam(map, store, sessionId, live) {
  const refresh = {
    areas: refresher(async () => store.set({ areas: await listAreas(sessionId) })),
    comments: refresher(async () => store.set({ comments: await listComments(sessionId) })),
    members: refresher(async () => store.set(await listMembers(sessionId))),
  };
  live.onChanged(({ what }) => refresh[what]());
  for (const each of Object.values(refresh)) live.onConnect(each);
  setInterval(
    () => store.state.areas.some(({ status }) => status === "claimed") && refresh.areas(),
    LAPSES_MS,
  );

  sharePresence(map, store, live);
  showWhoIsHere(store);
  followAColleague(map, store);
  for (const layer of [drawAreas, drawComments, drawColleagues]) layer(map, store);
  showMembersPanel(store, sessionId);
  showAreasPanel(store, sessionId);
  const comment = () => askForAComment(store, store.state.pointer?.at ?? toPixel(map.getCenter()));
  showCommentsPanel(store, sessionId, comment);
  return { m: comment };
}
