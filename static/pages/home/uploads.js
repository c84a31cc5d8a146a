/** Take dropped or chosen files, ask how to group them if that is unclear, and upload them in
 * turn. */

import { addProject, addToProject, messageOf, projectUrl, uploadImage } from "../../client/api.js";
import { ask } from "../../ui/dialog.js";
import { button, counted, element, find } from "../../ui/elements.js";
import { notify, notifyError } from "../../ui/notice.js";
import { couldBeAMosaic, groupByImage, readDrop, toUploads } from "./dropped.js";

/** @import {Image, Upload} from "../../client/api.js" */

const MIN_IMAGES_FOR_A_PROJECT = 5; // a project is offered for this many images or more
const MAX_NAMED_FILES = 3;

/** Let the page accept dropped and chosen files. With a `projectId`, every image joins that
 * project.
 * @param {() => unknown} onUploaded @param {string} [projectId] */
export function acceptUploads(onUploaded, projectId) {
  const input = find("#files", HTMLInputElement);
  const [sidecars, images] = [input.dataset.sidecars, input.dataset.images].map((each) =>
    (each ?? "").split(" "),
  );
  const maxBytes = Number(input.dataset.maxBytes);
  let queue = Promise.resolve();
  let unfinished = 0;

  /** @param {Upload[][]} groups @param {string} [into] a project's id */
  function send(groups, into = projectId) {
    /** @param {Image} image */
    async function keep(image) {
      if (into) await addToProject(into, { image_ids: [image.id] });
      await onUploaded();
    }
    for (const group of groups) {
      unfinished++;
      queue = queue.then(upload(group, maxBytes, keep)).finally(() => unfinished--);
    }
  }

  /** @param {Upload[][]} groups @param {string} name */
  async function sendAsAProject(groups, name) {
    const { id } = await addProject(name.trim());
    send(groups, id);
    // The project opens only if every upload succeeded, so that an error message can be read.
    queue = queue.then(() => {
      if (!find("#uploads").children.length && !unfinished) location.assign(projectUrl(id));
    });
  }

  /** @param {Upload[]} uploads */
  function add(uploads) {
    const groups = groupByImage(uploads, { sidecars, images });
    if (!groups.length) return notify("There is no file in that folder.");
    const [, folder] = /^([^/]+)\//.exec(uploads[0].path) ?? [];
    const isMany =
      !projectId && (groups.length >= MIN_IMAGES_FOR_A_PROJECT || (!!folder && groups.length > 1));
    const separate = { label: "Separate images", act: () => send(groups) };
    const mosaic = { label: "One mosaic", act: () => send([groups.flat()]) };
    const others = [...(couldBeAMosaic(groups) ? [mosaic] : []), ...(isMany ? [separate] : [])];
    if (!others.length) return send(groups);
    ask({
      title: `What are these ${counted(groups.length, "image")}?`,
      body: [
        ...(isMany
          ? ["A project hands its images out one by one, and exports them together."]
          : []),
        ...(others.includes(mosaic)
          ? ["A mosaic joins tiles into one image, so that lines cross their seams."]
          : []),
      ],
      field: isMany
        ? { label: "The project's name", value: folder ?? "New project", maxLength: 200 }
        : undefined,
      confirm: isMany ? "A project" : separate.label,
      act: isMany ? (name) => sendAsAProject(groups, name) : separate.act,
      otherwise: others,
    });
  }

  for (const [opener, picker] of [
    ["#choose", "#files"],
    ["#choose-folder", "#folder"],
  ]) {
    const field = find(picker, HTMLInputElement);
    find(opener).onclick = () => field.click();
    field.onchange = () => {
      add(toUploads(field.files ?? []));
      field.value = "";
    };
  }
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", async (event) => {
    event.preventDefault();
    document.body.classList.remove("dragging");
    if (!event.dataTransfer?.types.includes("Files")) return;
    await readDrop(event.dataTransfer).then(add, notifyError);
  });
  addEventListener("beforeunload", (event) => unfinished && event.preventDefault());
}

/**
 * Show the upload at once. The function that is returned sends it.
 * @param {Upload[]} files @param {number} maxBytes @param {(image: Image) => unknown} onUploaded
 */
function upload(files, maxBytes, onUploaded) {
  const names = files.slice(0, MAX_NAMED_FILES).map(({ file }) => file.name);
  const more = files.length > MAX_NAMED_FILES ? ` and ${files.length - MAX_NAMED_FILES} more` : "";
  const { item, progress, signal, fail } = row(names.join(", ") + more);
  return async () => {
    if (files.reduce((sum, { file }) => sum + file.size, 0) > maxBytes) {
      return fail(
        `${names[0]} is past the limit of ${maxBytes / 2 ** 30} GiB. ` +
          "Open it where it lies, with “faintline serve FILE”.",
      );
    }
    try {
      const show = (/** @type {number} */ share) => progress.setAttribute("value", String(share));
      await onUploaded(await uploadImage(files, show, signal));
      item.remove();
    } catch (error) {
      fail(messageOf(error));
    }
  };
}

/** @param {string} name */
function row(name) {
  const cancelled = new AbortController();
  const label = element("span", {}, `Uploading ${name}`);
  const progress = element("progress", { value: 0, ariaLabel: `Uploading ${name}` });
  const close = button("Cancel", () => {
    cancelled.abort();
    item.remove();
  });
  const item = element("li", {}, label, progress, close);
  find("#uploads").append(item);

  /** @param {string} message */
  function fail(message) {
    Object.assign(label, { textContent: message, className: "problem" });
    close.textContent = "Dismiss";
    progress.remove();
  }
  return { item, progress, signal: cancelled.signal, fail };
}
