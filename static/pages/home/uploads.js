/** Take dropped or chosen files, pair images with their sidecars, and send them in turn. */

import { messageOf, uploadImage } from "../../client/api.js";
import { button, element, find } from "../../ui/elements.js";

/** @param {() => unknown} onUploaded */
export function acceptUploads(onUploaded) {
  const input = find("#files", HTMLInputElement);
  const endings = (input.dataset.sidecars ?? "").split(" ");
  const mostBytes = Number(input.dataset.mostBytes);
  let queue = Promise.resolve();
  let unfinished = 0;

  /** @param {File[]} files */
  function add(files) {
    for (const group of grouped(files, endings)) {
      const send = upload(group, mostBytes, onUploaded);
      unfinished++;
      queue = queue.then(send).finally(() => unfinished--);
    }
  }

  find("#choose").onclick = () => input.click();
  input.onchange = () => {
    add([...(input.files ?? [])]);
    input.value = "";
  };
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", async (event) => {
    event.preventDefault();
    document.body.classList.remove("dragging");
    const dropped = [...(event.dataTransfer?.items ?? [])].filter((item) => item.kind === "file");
    const folders = dropped.map((item) => item.webkitGetAsEntry()).filter((e) => e?.isDirectory);
    for (const folder of folders) row(folder?.name ?? "").fail(folderMessage(folder?.name ?? ""));
    const files = [...(event.dataTransfer?.files ?? [])];
    add(files.filter((file) => !folders.some((folder) => folder?.name === file.name)));
  });
  addEventListener("beforeunload", (event) => unfinished && event.preventDefault());
}

/** @param {string} name */
const folderMessage = (name) => `${name} is a folder. Open it, and drop the files in it.`;

/**
 * One group for each image, the image first. With one image or none, the files stay together, and
 * the server says what is wrong with them.
 * @param {File[]} files @param {string[]} endings of sidecars
 */
function grouped(files, endings) {
  /** @param {File} file */
  const folded = (file) => file.name.normalize().toLowerCase();
  const sidecars = files.filter((file) => endings.some((ending) => folded(file).endsWith(ending)));
  const images = files.filter((file) => !sidecars.includes(file));
  if (images.length < 2) return files.length ? [[...images, ...sidecars]] : [];

  const groups = images.map((image) => {
    const [, stem, extension = ""] = /^(.*?)(\.[^.]*)?$/s.exec(folded(image)) ?? [];
    // A world file's ending starts like its image's: scene.jgw is not for scene.png.
    const own = endings.filter((end) => !end.endsWith("w") || end[1] === extension[1]);
    const names = own.flatMap((ending) => [stem + ending, stem + extension + ending]);
    // Airbus delivers IMG_PRODUCT_R1C1.JP2 with DIM_PRODUCT.XML and RPC_PRODUCT.XML.
    const isItsDimap = (/** @type {string} */ name) =>
      `${stem}_`.startsWith(name.replace(/^(?:dim|rpc)(_.+)\.xml$/, "img$1_"));
    const isOwn = (/** @type {string} */ name) => names.includes(name) || isItsDimap(name);
    return [image, ...sidecars.filter((file) => isOwn(folded(file)))];
  });
  const strays = sidecars.filter((file) => !groups.flat().includes(file));
  return [...groups, ...strays.map((file) => [file])];
}

/**
 * Show the upload at once. The function that is returned sends it.
 * @param {File[]} files @param {number} mostBytes @param {() => unknown} onUploaded
 */
function upload(files, mostBytes, onUploaded) {
  const { item, progress, signal, fail } = row(files.map((file) => file.name).join(", "));
  return async () => {
    if (files.reduce((sum, file) => sum + file.size, 0) > mostBytes) {
      return fail(
        `${files[0].name} is past the limit of ${mostBytes / 2 ** 30} GiB. ` +
          "Open it where it lies, with “faintline serve FILE”.",
      );
    }
    try {
      await uploadImage(files, (share) => progress.setAttribute("value", String(share)), signal);
      await onUploaded();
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
