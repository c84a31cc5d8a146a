/** The home page: projects, images, their sessions, uploads, and fetches from the web. */

import { listImages, onSignedOut } from "../client/api.js";
import { find } from "../ui/elements.js";
import { keptRows } from "../ui/kept-rows.js";
import { notifyError } from "../ui/notice.js";
import { showBin } from "./home/bin.js";
import { card } from "./home/card.js";
import { offerFetching } from "./home/fetch/dialog.js";
import { showFetches } from "./home/fetch/list.js";
import { askForAProject, showProjects } from "./home/projects.js";
import { showUnsentWork } from "./home/unsent.js";
import { acceptUploads } from "./home/uploads.js";

const POLL_MS = 400;
const RETRY_MS = 3000;
const PAGE = 20; // images shown at first

const search = find("#search", HTMLInputElement);
const drawCards = keptRows(find("#images"));
let [limit, timer, latest] = [PAGE, 0, 0];

async function refresh() {
  clearTimeout(timer);
  const mine = ++latest;
  try {
    // A search finds the images of projects too.
    const query = {
      search: search.value,
      limit: limit + 1,
      outside_projects: !search.value.trim(),
    };
    // The fetches are read first, so that the lists below include whatever a finished fetch has
    // brought.
    const isFetching = await showFetches(refresh);
    const [images, projectCount] = await Promise.all([
      listImages(query),
      showProjects(search.value),
    ]);
    if (mine !== latest) return;
    draw(images.slice(0, limit));
    find("#more").hidden = images.length <= limit;
    find("#nothing").hidden = images.length + projectCount > 0 || !!search.value;
    await Promise.all([showUnsentWork(), showBin(refresh)]);
    if (mine === latest && (isFetching || images.some((image) => image.status === "preparing")))
      timer = setTimeout(refresh, POLL_MS);
  } catch (error) {
    notifyError(error);
    timer = setTimeout(refresh, RETRY_MS);
  }
}

/** @param {import("../client/api.js").Image[]} images */
function draw(images) {
  drawCards(
    images.map((image) => ({ ...image, progress: 0 })),
    (image) => card(image, refresh),
  );
  images.forEach(({ progress }, index) => {
    find("#images")
      .children[index].querySelector("progress")
      ?.setAttribute("value", String(progress));
  });
}

search.oninput = () => {
  limit = PAGE;
  refresh();
};
find("#more").onclick = () => {
  limit += 4 * PAGE;
  refresh();
};
find("#new-project").onclick = askForAProject;
onSignedOut(() => location.reload()); // Reloading leads to the sign-in page.
acceptUploads(refresh);
offerFetching(refresh);
addEventListener("pageshow", (event) => event.persisted && refresh());
refresh();
