/** Learn from the accepted lines, and choose a model. The editor and a project's page share it. */

import { messageOf } from "../client/api.js";
import { may } from "../client/me.js";
import { counted, element, find, when, write } from "../ui/elements.js";
import { notify } from "../ui/notice.js";

/** @import {InView, LearnedModel, Learning, LearningClient, LearningJob} from "../client/api.js" */

const RUNNING_MS = 1500;
const IDLE_MS = 20_000;

/** @param {number} readiness */
const about = (readiness) =>
  readiness < 1
    ? "Once more lines are accepted, the tracker can learn from them. " +
      `There is ${Math.floor(100 * readiness)}% of what it needs.`
    : "The tracker can learn these lines while you work on. " +
      "Rejected suggestions teach Find roads too, as does ground that is done, with every line drawn.";

/** @param {LearnedModel} model */
const labelOf = ({ name, created_at }) => `${name}, ${when(created_at)}`;

/** @param {LearningJob} job */
function activityOf({ is_waiting: isWaiting, is_unasked: isUnasked, message }) {
  if (isWaiting) return "Waiting: the server learns one thing at a time.";
  return message ?? (isUnasked ? "Learning in the background…" : "Learning…");
}

/** @param {number} seconds */
function timeLeft(seconds) {
  if (seconds < 50) return "Less than a minute left.";
  const minutes = Math.round(seconds / 60);
  const span =
    minutes < 90 ? counted(minutes, "minute") : counted(Math.round(minutes / 60), "hour");
  return `About ${span} left, at this pace.`;
}

/**
 * @param {LearningClient} client
 * @param {{view?: () => InView, onChange?: (learning: Learning) => void}} [page]
 * @returns {() => Promise<void>} asks the server again
 */
export function showLearning(client, { view, onChange } = {}) {
  const start = find("#start-learning", HTMLButtonElement);
  const picker = find("#model", HTMLSelectElement);
  const file = find("#model-file", HTMLInputElement);
  const unasked = find("#learns-unasked", HTMLInputElement);
  const news = find("#learning-news");
  let [timer, latest, wasRunning, problem] = [0, 0, false, ""];

  async function refresh() {
    clearTimeout(timer);
    const mine = ++latest;
    const learning = await client.get().catch(() => null); // the page says if the server is away
    if (mine !== latest) return;
    if (learning) {
      const { job } = learning;
      const isRunning = job?.status === "running";
      if (wasRunning && !isRunning && job?.message && !job.is_unasked) notify(job.message);
      wasRunning = isRunning;
      drawJob(learning);
      drawModels(learning);
      onChange?.(learning);
    }
    timer = setTimeout(refresh, wasRunning ? RUNNING_MS : IDLE_MS);
  }

  /** @param {Learning} learning */
  function drawJob({ readiness, role, job, models, learns_unasked: learnsUnasked }) {
    const isRunning = job?.status === "running";
    const mayLearn = !!role && may({ role }, "annotator");
    write(find("#learning-about"), about(readiness));
    Object.assign(unasked, { checked: !!learnsUnasked, disabled: role !== "owner" });
    find("label:has(#learns-unasked)").hidden = learnsUnasked === null;
    // Asking moves a waiting job ahead of the other unasked ones.
    const isOffered = mayLearn && (!isRunning || (job.is_waiting && job.is_unasked));
    Object.assign(start, { hidden: !isOffered, disabled: readiness < 1 });
    find("#learning-job").hidden = !isRunning;
    find("#learning-job progress", HTMLProgressElement).value = job?.progress ?? 0;
    find("#cancel-learning").hidden = !mayLearn;
    const isOfAModel = models.some((each) => each.report === job?.message); // and is shown with it
    const outcome = isOfAModel ? "" : (job?.message ?? "");
    write(news, problem || (isRunning ? activityOf(job) : outcome));
    const seconds = job?.seconds_left ?? null;
    write(find("#learning-time"), seconds === null ? "" : timeLeft(seconds));
    news.className = problem ? "problem" : "";
  }

  /** @param {Learning} learning */
  function drawModels({ role, models }) {
    const used = models.find((each) => each.is_used);
    const ids = ["", ...models.map((each) => each.id)];
    if (String([...picker.options].map((each) => each.value)) !== String(ids)) {
      const learned = models.map((each) => new Option(labelOf(each), each.id));
      picker.replaceChildren(new Option("The shipped model", ""), ...learned);
    }
    Object.assign(picker, { value: used?.id ?? "", disabled: role !== "owner" });
    find("label:has(#model)").hidden = !models.length;
    write(find("#model-report"), used?.report ?? "");
    find("#download-model").hidden = !used || !role;
    find("#upload-model").hidden = role !== "owner";
  }

  /** @param {() => Promise<unknown>} request */
  const attempt = (request) => async () => {
    problem = await request().then(() => "", messageOf);
    await refresh();
  };
  start.onclick = attempt(() => client.start(view?.() ?? {}));
  find("#cancel-learning").onclick = attempt(client.cancel);
  unasked.onchange = attempt(() => client.setUnasked(unasked.checked));
  picker.onchange = attempt(() => client.choose(picker.value || null));
  find("#download-model").onclick = () =>
    element("a", { href: client.fileUrl(picker.value), download: "" }).click();
  find("#upload-model").onclick = () => file.click();
  file.onchange = attempt(async () => {
    const [chosen] = file.files ?? [];
    file.value = "";
    if (!chosen) return;
    write(news, `Checking ${chosen.name}…`);
    await client.upload(chosen);
  });
  refresh();
  return refresh;
}
