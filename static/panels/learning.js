/** Learn from the accepted lines, and choose a model. The editor and a project's page share it. */

import { messageOf } from "../client/api.js";
import { may } from "../client/me.js";
import { element, find, when, write } from "../ui/elements.js";
import { notify } from "../ui/notice.js";

/** @import {InView, LearnedModel, Learning, LearningClient} from "../client/api.js" */

const RUNNING_MS = 1000;
const IDLE_MS = 20_000;

/** @param {number} readiness */
const about = (readiness) =>
  readiness < 1
    ? "Once more lines are accepted, the tracker can learn from them. " +
      `There is ${Math.floor(100 * readiness)}% of what it needs.`
    : "Teach the tracker these lines, in about three minutes, while you work on. " +
      "Rejected suggestions teach Find roads too, as does ground that is done, with every line drawn.";

/** @param {LearnedModel} model */
const labelOf = ({ name, created_at }) => `${name}, ${when(created_at)}`;

/**
 * @param {LearningClient} client
 * @param {{view?: () => InView, onChange?: (learning: Learning) => void}} [page]
 * @returns {() => Promise<void>} asks the server again
 */
export function showLearning(client, { view, onChange } = {}) {
  const start = find("#start-learning", HTMLButtonElement);
  const picker = find("#model", HTMLSelectElement);
  const file = find("#model-file", HTMLInputElement);
  const news = find("#learning-news");
  let [timer, latest, wasRunning, problem] = [0, 0, false, ""];

  async function refresh() {
    clearTimeout(timer);
    const mine = ++latest;
    const learning = await client.get().catch(() => null); // the page says if the server is away
    if (mine !== latest) return;
    if (learning) {
      const isRunning = learning.job?.status === "running";
      if (wasRunning && !isRunning && learning.job?.message) notify(learning.job.message);
      wasRunning = isRunning;
      drawJob(learning);
      drawModels(learning);
      onChange?.(learning);
    }
    timer = setTimeout(refresh, wasRunning ? RUNNING_MS : IDLE_MS);
  }

  /** @param {Learning} learning */
  function drawJob({ readiness, role, job, models }) {
    const isRunning = job?.status === "running";
    const mayLearn = !!role && may({ role }, "annotator");
    write(find("#learning-about"), about(readiness));
    Object.assign(start, { hidden: isRunning || !mayLearn, disabled: readiness < 1 });
    find("#learning-job").hidden = !isRunning;
    find("#learning-job progress", HTMLProgressElement).value = job?.progress ?? 0;
    find("#cancel-learning").hidden = !mayLearn;
    const isOfAModel = models.some((each) => each.report === job?.message); // and is shown with it
    const outcome = isOfAModel ? "" : (job?.message ?? "");
    write(news, problem || (isRunning ? "Learning…" : outcome));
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
