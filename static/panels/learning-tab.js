/** The editor's Learn tab. It draws the eye once there are enough lines. */

import { learningOf } from "../client/api.js";
import { may } from "../client/me.js";
import { inView } from "../state/display.js";
import { find } from "../ui/elements.js";
import { showLearning } from "./learning.js";

const AFTER_EDITS_MS = 1500;

/** @param {import("../state/store.js").Store} store */
export function showLearningTab(store) {
  const tab = find("#tabs [aria-controls=learning]");
  const refresh = showLearning(learningOf("session", store.state.sessionId), {
    view: () => inView(store.state),
    onChange({ readiness, role, job, models }) {
      const mayLearn = !!role && may({ role }, "annotator");
      const isOffered = mayLearn && readiness >= 1 && !job && !models.length;
      tab.classList.toggle("offered", isOffered);
      tab.classList.toggle("busy", job?.status === "running");
      tab.title = isOffered ? "There are enough lines to learn from" : "Learn from my lines";
      find("#start-learning").classList.toggle("primary", isOffered);
    },
  });
  let timer = 0;
  store.watch(["revision"], () => {
    clearTimeout(timer);
    timer = setTimeout(refresh, AFTER_EDITS_MS);
  });
  store.watch(["side"], ({ side }) => side === "learning" && refresh());
}
