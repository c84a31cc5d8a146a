/** Add other images of the same ground, flip between them, and blend them. */

import * as client from "../client/api.js";
import { startFetch } from "../client/fetching.js";
import { nextPicture, pictureInView, pictures } from "../state/display.js";
import { loadStored } from "../sync/local-storage.js";
import { ask } from "../ui/dialog.js";
import { button, element, find, write } from "../ui/elements.js";
import { choice, keyed, labelled, refill } from "../ui/fields.js";
import { notify, notifyError } from "../ui/notice.js";
import { ServiceFields } from "../ui/service-fields.js";

/** @import {Store} from "../state/store.js" */

const POLL_MS = 400;
const FROM_FILES = "files";
const FROM_THE_WEB = "web";

/** @param {Store} store */
export function flipLayers(store) {
  if (pictures(store.state).length < 2) return notify("There is no layer. Add one under Display.");
  store.set({ layer: nextPicture(store.state).id });
}

/** Fetch the image's layers, and keep polling until none is being prepared.
 * @param {Store} store @returns {Promise<void>} */
async function refresh(store) {
  const layers = await client.listLayers(store.state.image.id);
  const displays = { ...store.state.displays };
  for (const { id } of layers) displays[id] ??= loadStored(`display:${id}`, displays[id]);
  store.set({ layers, displays });
  if (layers.every(({ status }) => status !== "preparing")) return;
  await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  return refresh(store);
}

/** @param {FileList | null} files @param {HTMLElement} report */
async function uploadFiles(files, report) {
  if (!files?.length) throw new Error("Choose the files of the image first.");
  const uploads = [...files].map((file) => ({ file, path: file.name }));
  const show = (/** @type {number} */ share) =>
    write(report, `Uploading: ${Math.round(100 * share)}%`);
  const { id } = await client.uploadImage(uploads, show, new AbortController().signal);
  await client.preparedImage(id, ({ name }) => write(report, `Preparing ${name}…`));
  return id;
}

/** Start fetching a layer from a service. Returns the new layer's id.
 * @param {ServiceFields} service @param {string} imageId */
async function fetchLayer(service, imageId) {
  await service.load();
  if (!service.choice) throw new Error("Give the address of a service first.");
  return (await startFetch({ ...service.choice, layer_of: imageId })).image_ids[0];
}

/** @param {Store} store */
async function askForALayer(store) {
  const { image } = store.state;
  const others = (await client.listImages({ limit: 200 })).filter(
    ({ id, status, role }) => id !== image.id && status === "ready" && role === "owner",
  );
  /** @type {[string, string][]} */
  const options = others.map(({ id, name }) => [id, name]);
  options.push([FROM_FILES, "Files on this computer"]);
  if (image.georeference.status === "located") options.push([FROM_THE_WEB, "A service on the web"]);
  const [which, service] = [choice(options), new ServiceFields()];
  const files = element("input", { type: "file", multiple: true, ariaLabel: "Files" });
  const report = element("p", { role: "status" });
  function showFields() {
    files.hidden = which.value !== FROM_FILES;
    service.root.hidden = which.value !== FROM_THE_WEB;
  }
  which.onchange = showFields;
  showFields();
  let added = "";
  await ask({
    title: "Add a layer",
    body: [
      "Another image of this ground is put on this one's grid. Lines do not move.",
      labelled("Image", which),
      files,
      service.root,
      report,
    ],
    confirm: "Add",
    async act() {
      if (which.value === FROM_THE_WEB) {
        added = await fetchLayer(service, image.id);
        return;
      }
      const id = which.value === FROM_FILES ? await uploadFiles(files.files, report) : which.value;
      added = (await client.addLayer(image.id, id)).id;
    },
  });
  await refresh(store);
  if (added) store.set({ layer: added });
  const { notice, message } = store.state.layers.find(({ id }) => id === added) ?? {};
  if (notice || message) notify(notice ?? message ?? "");
}

/** @param {Store} store */
export function showLayersPanel(store) {
  const blend = find("#blend", HTMLInputElement);
  blend.oninput = () => store.set({ blend: blend.valueAsNumber });
  find("#add-layer").onclick = () => askForALayer(store).catch(notifyError);
  find("#display").addEventListener("toggle", () => refresh(store).catch(notifyError));
  refresh(store).catch(notifyError);

  store.watch(["layers", "layer"], (state) => {
    const { image, layers } = state;
    const isOwner = image.role === "owner";
    const rows = (layers.length ? [image, ...layers] : []).map((picture) => {
      const { id, name, status, message, progress } = picture;
      const checked = picture === pictureInView(state);
      const radio = element("input", {
        type: "radio",
        name: "layer",
        checked,
        disabled: status !== "ready",
      });
      radio.onchange = () => store.set({ layer: id });
      const notes = {
        ready: picture !== image && picture.notice ? `: ${picture.notice}` : "",
        preparing: ` (${Math.round(100 * progress)}%)`,
        failed: `: ${message}`,
      };
      const remove = () =>
        client
          .removeLayer(image.id, id)
          .then(() => refresh(store))
          .catch(notifyError);
      return element(
        "li",
        { className: "row" },
        element(
          "label",
          { className: "switch", title: name },
          keyed(id, radio),
          name + notes[status],
        ),
        isOwner &&
          picture !== image &&
          button("Remove", remove, { className: "plain", ariaLabel: `Remove ${name}` }),
      );
    });
    refill(find("#layers"), rows);
    find("#add-layer").hidden = !isOwner;
    blend.closest("label")?.toggleAttribute("hidden", pictures(state).length < 2);
    write(find("#image-name"), `${pictureInView(state).name} /`);
  });
}
