/** A project's page: how far it is, its images, and what can be done with all of them. */

import * as client from "../client/api.js";
import { may } from "../client/me.js";
import { showLearning } from "../panels/learning.js";
import { counted, element, figure, find, write } from "../ui/elements.js";
import { notifyError } from "../ui/notice.js";
import { progressBar, progressInWords, STATUS_NAMES, STATUSES } from "../ui/progress.js";
import { acceptUploads } from "./home/uploads.js";
import { offerExchange } from "./project/exchange.js";
import { drawFootprints } from "./project/footprints.js";
import { drawImages } from "./project/images.js";
import { offerSettings } from "./project/settings.js";
import { showTotals } from "./project/totals.js";

/** @import {Project} from "../client/api.js" */

const PAGE = 60; // images shown at first
const ALL = 20_000;
const BUSY_MS = 1000;
const IDLE_MS = 10_000;

const id = find("main").dataset.project ?? "";
const [search, asMap] = ["#search", "#as-map"].map((each) => find(each, HTMLInputElement));
const filter = find("#filter", HTMLSelectElement);
let [limit, timer, latest] = [PAGE, 0, 0];

/** @param {() => Promise<unknown>} request */
const attempt = (request) => () => request().then(refresh, notifyError);

async function refresh() {
  clearTimeout(timer);
  const mine = ++latest;
  const status = filter.value ? { status: filter.value } : undefined;
  const listed = { limit: asMap.checked ? ALL : limit, footprints: asMap.checked };
  const project = await client
    .getProject(id, { search: search.value, ...status, ...listed })
    .catch(notifyError);
  if (mine !== latest) return;
  if (project) draw(project);
  const isBusy =
    project?.job?.status === "running" ||
    project?.sessions.some((each) => each.image_status === "preparing");
  timer = setTimeout(refresh, isBusy ? BUSY_MS : IDLE_MS);
}

/** @param {Project} project */
function draw(project) {
  const { name, counts, instructions, job, sessions, matches } = project;
  document.body.dataset.role = project.role;
  write(find("#name"), name);
  write(find("#progress h2"), progressInWords(counts));
  find("#progress .shares").replaceWith(progressBar(counts));
  const key = STATUSES.filter((status) => counts[status]).map((status) =>
    element(
      "li",
      {},
      element("i", { className: status }),
      `${figure(counts[status])} ${STATUS_NAMES[status]}`,
    ),
  );
  find("#counts").replaceChildren(...key);
  write(find("#instructions"), instructions);
  find("#next").hidden =
    !may(project, "annotator") || !(counts.open + counts.claimed + counts.returned);
  find("#review").hidden = !may(project, "reviewer") || !counts.done;

  const isRunning = job?.status === "running";
  const state = isRunning ? "Searching…" : job?.status === "done" ? "Done." : "Stopped.";
  write(
    find("#job p"),
    job ? `${state} ${counted(job.found, "new suggestion")}. ${job.message ?? ""}` : "",
  );
  Object.assign(find("#job progress"), { hidden: !isRunning, value: job?.progress ?? 0 });
  find("#cancel-job").hidden = !isRunning;
  for (const each of searches) each.disabled = isRunning;

  drawImages(project, asMap.checked ? [] : sessions, refresh);
  drawFootprints(asMap.checked ? sessions : null);
  write(find("#matches"), counted(matches, "image"));
  find("#more").hidden = sessions.length >= matches;
  setProject(project);
}

/** @param {boolean} review */
const openNext = (review) =>
  client
    .nextImage(id, { review })
    .then((next) => location.assign(client.editorUrl(next.id)), notifyError);

const searches = [...document.querySelectorAll("button")].filter((each) => each.dataset.kind);
for (const each of searches)
  each.onclick = attempt(() => client.startProjectJob(id, each.dataset.kind ?? ""));
find("#cancel-job").onclick = attempt(() => client.cancelProjectJob(id));
find("#next").onclick = () => openNext(false);
find("#review").onclick = () => openNext(true);
filter.append(...STATUSES.toReversed().map((status) => new Option(STATUS_NAMES[status], status)));
search.oninput =
  filter.onchange =
  asMap.onchange =
    () => {
      limit = PAGE;
      refresh();
    };
find("#more").onclick = () => {
  limit += 4 * PAGE;
  refresh();
};
const setProject = offerSettings(id, refresh);
const refreshTotals = showTotals(id);
const refreshLearning = showLearning(client.learningOf("project", id));
const refreshAll = () => Promise.all([refresh(), refreshTotals(), refreshLearning()]);
offerExchange(id, refreshAll);
acceptUploads(refresh, id);
client.onSignedOut(() => location.reload()); // Reloading leads to the sign-in page.
addEventListener("pageshow", (event) => event.persisted && refreshAll());
refresh().then(refreshTotals);
