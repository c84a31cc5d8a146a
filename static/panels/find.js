/** Start a search, see how it is doing, and choose which of its results show. */

import { isMask } from "../client/api.js";
import { toBounds, wholeImage } from "../state/boxes.js";
import { automaticDisplay, pictures } from "../state/display.js";
import { marksIn } from "../state/marks.js";
import { myArea } from "../state/screenfuls.js";
import {
  GUESSED_BOLDNESS,
  offersAt,
  SUGGESTION_KEYS,
  visibleSuggestions,
} from "../state/suggestions.js";
import { acceptAll, askForABox } from "../tools/accept.js";
import { reviewNext } from "../tools/review.js";
import { ask } from "../ui/dialog.js";
import { button, counted, find, write } from "../ui/elements.js";
import { keyed, refill } from "../ui/fields.js";
import { notify } from "../ui/notice.js";
import { watchWhileOpen } from "./side.js";

/**
 * @import {Image, Job, JobOrder} from "../client/api.js"
 * @import {Jobs} from "../sync/jobs.js"
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 */

const BOLDNESS_STEP = 0.05;

/** @param {Store} store @param {1 | -1} step 1 for more lines, -1 for fewer */
export function stepBoldness(store, step) {
  const steps = Math.round(store.state.boldness / BOLDNESS_STEP) + step;
  store.set({ boldness: Math.min(Math.max(Number((steps * BOLDNESS_STEP).toFixed(2)), 0), 1) });
}

/** @param {Job} job */
function reportOf({ kind, status, found, message }) {
  const count = counted(found, "suggestion");
  return {
    running:
      message ?? `${kind === "grow" ? "Growing" : "Searching"}…${found ? ` ${count} so far.` : ""}`,
    done: `Done: ${count}. ${message ?? ""}`.trim(),
    cancelled: `Cancelled, with ${count}.`,
    interrupted: message ?? "",
    failed: message ?? "",
  }[status];
}

/** @param {Store} store @param {History} history @param {Jobs} jobs
 * @param {() => number[] | null} boxInView */
export function showFindPanel(store, history, jobs, boxInView) {
  offerJobs(store, jobs, boxInView);
  showJob(store, jobs);
  showOffers(store, history);
  offerToStartAgain(store, history, jobs);
  for (const box of document.querySelectorAll("#stages input")) {
    box.addEventListener("change", () => {
      const shown = [...document.querySelectorAll("#stages :checked")];
      store.set({ shownStages: new Set(shown.map((each) => each.getAttribute("name") ?? "")) });
    });
  }
}

/** @param {Store} store @param {Jobs} jobs @param {() => number[] | null} boxInView */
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
  roads.onclick = () => {
    start({ kind: "extract" });
    if (!store.state.sweep) store.set({ side: "find" });
  };
  const vectorize = find("#vectorize", HTMLButtonElement);
  vectorize.onclick = () => start({ kind: "vectorize" });
  offerMasks(store, (mask) =>
    start({ kind: "vectorize", layer: mask.id, bands: automaticDisplay(mask).bands }),
  );
  store.watch(["areas"], ({ areas }) => {
    find("#where [value=area]").hidden = !areas.length;
  });
  detect.onclick = () =>
    start({ kind: find("#detector", HTMLSelectElement).value === "link" ? "link" : "detect" });
  grow.onclick = () => start({ kind: "grow", lines: [...store.state.selection] });
  store.watch(["job", "lines", "selection"], ({ job, lines, selection }) => {
    roads.disabled = vectorize.disabled = detect.disabled = job?.status === "running";
    grow.disabled = detect.disabled || !lines.size;
    write(grow, selection.size ? "Grow the selection" : "Grow");
  });
}

/** Show a button for each picture, the image or a layer, that looks like a mask of roads.
 * @param {Store} store @param {(mask: Image) => void} vectorize */
function offerMasks(store, vectorize) {
  /** @type {Map<string, boolean>} whether each picture is a mask, by its id */
  const answers = new Map();
  function draw() {
    const masks = pictures(store.state).filter(({ id }) => answers.get(id));
    const buttons = masks.map((mask) =>
      keyed(
        mask.id,
        button(`Lines from ${mask.name}`, () => vectorize(mask), { className: "primary" }),
      ),
    );
    refill(find("#masks"), buttons);
  }
  watchWhileOpen(store, "find", ["layers"], (state) => {
    for (const { id } of pictures(state).filter((picture) => !answers.has(picture.id))) {
      answers.set(id, false);
      isMask(id).then(
        (answer) => answers.set(id, answer) && draw(),
        () => answers.delete(id),
      );
    }
    draw();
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
    find("#repeat-job").onclick = () => jobs.repeat({ kind, box, lines });
  });
}

/** @param {Store} store @param {History} history */
function showOffers(store, history) {
  const slider = find("#boldness", HTMLInputElement);
  slider.oninput = () => store.set({ boldness: slider.valueAsNumber / 100 });
  const buttons = Object.entries({
    "#accept-all": () => acceptAll(store, history),
    "#accept-box": () => askForABox(store, history, "accept"),
    "#reject-box": () => askForABox(store, history, "reject"),
    "#review": () => reviewNext(store),
  }).map(([id, onclick]) => Object.assign(find(id, HTMLButtonElement), { onclick }));
  watchWhileOpen(store, "find", [...SUGGESTION_KEYS, "draft"], (state) => {
    const shown = visibleSuggestions(state).length;
    const guessed = offersAt(state, GUESSED_BOLDNESS).length;
    slider.valueAsNumber = Math.round(100 * state.boldness);
    slider.disabled = !state.suggestions.size;
    const count = shown < guessed ? `${shown} of ${counted(guessed, "suggestion")}` : null;
    write(find("#offers"), count ?? counted(shown, "suggestion"));
    for (const each of buttons) each.disabled = !shown || !!state.draft;
  });
  store.watch(["roadSearch"], ({ roadSearch }) => {
    find("[name=isRawViewShown]", HTMLInputElement).disabled = !roadSearch;
  });
}

/** @param {Store} store @param {History} history @param {Jobs} jobs */
function offerToStartAgain(store, history, jobs) {
  async function restore() {
    const deleted = marksIn(store.state, "deleted", toBounds(wholeImage(store.state.image)));
    const count = (await jobs.restore()) + deleted.length;
    if (deleted.length) history.edit("forget_deleted", {});
    notify(`${counted(count, "line")} can be suggested again.`);
  }
  find("#restore").onclick = () =>
    ask({
      title: "Offer the rejected suggestions again?",
      body: ["Lines that were deleted can then be suggested again too."],
      confirm: "Restore",
      act: restore,
    });
  const clear = find("#clear", HTMLButtonElement);
  clear.onclick = () =>
    ask({
      title: "Clear all suggestions?",
      body: ["Accepted lines stay. Unlike rejected suggestions, these can be found again."],
      confirm: "Clear",
      act: () => jobs.clear(),
    });
  store.watch(["suggestions"], ({ suggestions }) => {
    clear.disabled = !suggestions.size;
  });
}
