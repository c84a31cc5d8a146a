/** Start a search, see how it is doing, and choose which of its results show. */

import { me } from "../client/me.js";
import { allSuggestions, visibleSuggestions } from "../state/suggestions.js";
import { reviewNext } from "../tools/review.js";
import { ask } from "../ui/dialog.js";
import { counted, find, write } from "../ui/elements.js";
import { notify } from "../ui/notice.js";

/**
 * @import {Job, JobOrder} from "../client/api.js"
 * @import {Jobs} from "../sync/jobs.js"
 * @import {Store} from "../state/store.js"
 */

/** @param {Job} job */
function reportOf({ kind, status, found, message }) {
  const count = counted(found, "new suggestion");
  return {
    running: message ?? `${kind === "grow" ? "Growing" : "Searching"}… ${count} so far.`,
    done: `Done: ${count}.`,
    cancelled: `Cancelled, with ${count}.`,
    interrupted: message ?? "",
    failed: message ?? "",
  }[status];
}

/** @param {Store} store @param {Jobs} jobs @param {() => number[] | null} boxInView */
export function showFindPanel(store, jobs, boxInView) {
  offerJobs(store, jobs, boxInView);
  showJob(store, jobs);
  showOffers(store, jobs);
  for (const box of document.querySelectorAll("#stages input")) {
    box.addEventListener("change", () => {
      const shown = [...document.querySelectorAll("#stages :checked")];
      store.set({ shownStages: new Set(shown.map((each) => each.getAttribute("name") ?? "")) });
    });
  }
}

/** @param {import("../state/store.js").State} state */
const myArea = ({ areas }) =>
  areas.find(
    ({ person, status }) => person === me.name && ["claimed", "returned"].includes(status),
  );

/** @type {typeof showFindPanel} */
function offerJobs(store, jobs, boxInView) {
  const [detect, grow] = [find("#detect", HTMLButtonElement), find("#grow", HTMLButtonElement)];

  /** @param {JobOrder} order */
  function start(order) {
    const where = find("#where", HTMLSelectElement).value;
    const inArea = where === "area" ? myArea(store.state)?.box : undefined;
    const box = where === "view" ? boxInView() : inArea;
    /** @param {number[]} drawn */
    const use = (drawn) => jobs.start({ ...order, box: drawn });
    if (where === "box") store.set({ areaFor: { purpose: "the area to search", use } });
    else if (where === "area" && !box) notify("You have no work area. Take one under Team.");
    else if (box === null) notify("None of the image is in view. Press F to see it.");
    else jobs.start({ ...order, box });
  }

  const roads = find("#find-roads", HTMLButtonElement);
  roads.onclick = () => start({ kind: "extract" });
  store.watch(["areas"], ({ areas }) => {
    find("#where [value=area]").hidden = !areas.length;
  });
  detect.onclick = () =>
    start({ kind: find("#detector", HTMLSelectElement).value === "link" ? "link" : "detect" });
  grow.onclick = () => start({ kind: "grow", lines: [...store.state.selection] });
  store.watch(["job", "lines", "selection"], ({ job, lines, selection }) => {
    roads.disabled = detect.disabled = job?.status === "running";
    grow.disabled = detect.disabled || !lines.size;
    write(grow, selection.size ? "Grow the selection" : "Grow");
  });
}

/** @param {Store} store @param {Jobs} jobs */
function showJob(store, jobs) {
  find("#cancel-job").onclick = () => jobs.cancel();
  store.watch(["job"], ({ job }) => {
    const needsCare = !!job?.message && job.status !== "cancelled";
    find("#job").hidden = !job;
    find("[aria-controls=find]").classList.toggle("busy", job?.status === "running");
    find("[aria-controls=find]").classList.toggle("attention", needsCare);
    if (!job) return;
    const { kind, box, lines, status, progress } = job;
    write(find("#job p"), reportOf(job));
    find("#job p").classList.toggle("attention", needsCare);
    Object.assign(find("#job progress"), { value: progress, hidden: status !== "running" });
    find("#cancel-job").hidden = status !== "running";
    find("#repeat-job").hidden = status === "running" || status === "done";
    find("#repeat-job").onclick = () => jobs.start({ kind, box, lines });
  });
}

/** @param {Store} store @param {Jobs} jobs */
function showOffers(store, jobs) {
  const slider = find("#least-confidence", HTMLInputElement);
  const [review, clear] = [find("#review", HTMLButtonElement), find("#clear", HTMLButtonElement)];
  slider.oninput = () => store.set({ leastConfidence: slider.valueAsNumber / 100 });
  review.onclick = () => reviewNext(store);
  find("#restore").onclick = () =>
    ask({
      title: "Offer the rejected suggestions again?",
      confirm: "Restore",
      act: async () => notify(`${counted(await jobs.restore(), "suggestion")} restored.`),
    });
  clear.onclick = () =>
    ask({
      title: "Clear all suggestions?",
      body: ["Accepted lines stay. Unlike rejected suggestions, these can be found again."],
      confirm: "Clear",
      act: () => jobs.clear(),
    });
  store.watch(["suggestions", "lines", "outbox", "leastConfidence", "draft"], (state) => {
    const [all, shown] = [allSuggestions(state).length, visibleSuggestions(state).length];
    slider.valueAsNumber = Math.round(100 * state.leastConfidence);
    write(find("#least-confidence + output"), `${slider.value}%`);
    write(find("#offers"), `${shown < all ? `${shown} of ` : ""}${counted(all, "suggestion")}`);
    review.disabled = !shown || !!state.draft;
    clear.disabled = !state.suggestions.size;
  });
}
