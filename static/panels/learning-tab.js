/** The editor's Learn tab. It draws the eye once there are enough lines and nothing learns them. */

import { learningOf } from "../client/api.js";
import { may } from "../client/me.js";
import { inView } from "../state/display.js";
import { find } from "../ui/elements.js";
import { showLearning } from "./learning.js";
import { learningNote } from "./learning-note.js";

/** @import {LearningClient} from "../client/api.js" @import {Store} from "../state/store.js" */

const AFTER_EDITS_MS = 1500;

/** @param {Store} store */
export function showLearningTab(store) {
  const tab = find("#tabs [aria-controls=learning]");
  const client = learningOf("session", store.state.sessionId);
  const updateNote = learningNote(client, () => refresh());
  const refresh = showLearning(client, {
    view: () => inView(store.state),
    onChange(learning) {
      const { readiness, role, job, models } = learning;
      const mayLearn = !!role && may({ role }, "annotator");
      const isUntried = !job && !models.length && !learning.learns_unasked;
      const isOffered = mayLearn && readiness >= 1 && isUntried;
      tab.classList.toggle("offered", isOffered);
      tab.classList.toggle("busy", job?.status === "running");
      tab.title = isOffered ? "There are enough lines to learn from" : "Learn from my lines";
      find("#start-learning").classList.toggle("primary", isOffered);
      updateNote(learning);
    },
  });
  let timer = 0;
  store.watch(["revision"], () => {
    clearTimeout(timer);
    timer = setTimeout(refresh, AFTER_EDITS_MS);
  });
  store.watch(["side"], ({ side }) => side === "learning" && refresh());
  reportView(store, client);
}

/** Tell the server the layer and the bands whenever a line is begun, by hand or with a tracker.
 * @param {Store} store @param {LearningClient} client */
function reportView(store, client) {
  let hadDraft = !!store.state.draft;
  store.watch(["draft"], (state) => {
    // If this fails, the next line tells it.
    if (state.draft && !hadDraft) client.setView(inView(state)).catch(() => {});
    hadDraft = !!state.draft;
  });
}
