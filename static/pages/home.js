/** The home page: images, their sessions, and uploads. */

import { listImages, messageOf, onSignedOut } from "../client/api.js";
import { find } from "../ui/elements.js";
import { notify } from "../ui/notice.js";
import { showBin } from "./home/bin.js";
import { card } from "./home/card.js";
import { showUnsentWork } from "./home/unsent.js";
import { acceptUploads } from "./home/uploads.js";

const POLL_MS = 400;
const RETRY_MS = 3000;

/** @type {Map<string, {drawn: string, item: HTMLElement}>} */
let cards = new Map();
let timer = 0;
let latest = 0;

async function refresh() {
  clearTimeout(timer);
  const mine = ++latest;
  try {
    const images = await listImages();
    if (mine !== latest) return;
    draw(images);
    find("#nothing").hidden = images.length > 0;
    showUnsentWork(new Set(images.flatMap(({ sessions }) => sessions.map(({ id }) => id))));
    await showBin(refresh);
    if (images.some((image) => image.status === "preparing")) timer = setTimeout(refresh, POLL_MS);
  } catch (error) {
    notify(messageOf(error));
    timer = setTimeout(refresh, RETRY_MS);
  }
}

/** Cards that have not changed stay, so that polling takes neither focus nor a click.
 * @param {import("../client/api.js").Image[]} images */
function draw(images) {
  const list = find("#images");
  const before = cards;
  cards = new Map();
  for (const image of images) {
    const drawn = JSON.stringify({ ...image, progress: null });
    const old = before.get(image.id);
    const item = old?.drawn === drawn ? old.item : card(image, refresh);
    item.querySelector("progress")?.setAttribute("value", String(image.progress));
    cards.set(image.id, { drawn, item });
  }
  for (const [id, { item }] of before) if (cards.get(id)?.item !== item) item.remove();
  [...cards.values()].forEach(({ item }, index) => {
    if (list.children[index] !== item) list.insertBefore(item, list.children[index] ?? null);
  });
}

onSignedOut(() => location.reload()); // which leads to the sign-in page
acceptUploads(refresh);
addEventListener("pageshow", (event) => event.persisted && refresh());
refresh();
