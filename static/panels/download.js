/** Download the saved lines, and say what the file does not hold. */

import { exportLines, messageOf, ServerError } from "../client.js";
import { counted, element, find } from "../elements.js";
import { ask } from "./dialog.js";
import { notify } from "./notice.js";
import { askForCrs } from "./place.js";

const PATIENCE_MS = 3000;

/** @param {import("../editing/store.js").Store} store @param {string} sessionId */
export function offerDownload(store, sessionId) {
  /** @type {"line" | "surface"} */
  let geometry = "line";

  /** @param {boolean} inPixels */
  async function download(inPixels) {
    const deadline = performance.now() + PATIENCE_MS;
    while (store.state.outbox.length && performance.now() < deadline) {
      await new Promise((resolve) => setTimeout(resolve, 30));
    }
    const { outbox, draft, image, lines } = store.state;
    const file = await exportLines(sessionId, geometry, inPixels);
    const bare = [...lines.values()].filter((line) => !line.width.some(Boolean)).length;
    const href = URL.createObjectURL(file);
    element("a", { href, download: file.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    const remarks = [
      (inPixels || image.georeference.status !== "located") &&
        "The file's coordinates are the image's pixels, not degrees.",
      outbox.length && `It lacks ${counted(outbox.length, "change")} not saved yet.`,
      geometry === "surface" &&
        bare &&
        `No surface for ${counted(bare, "line")} with no measured width.`,
      draft && "The draft is not in the file: accept it first.",
    ].filter(Boolean);
    if (remarks.length) notify(remarks.join(" "));
  }

  /** @param {unknown} error */
  function explain(error) {
    if (!(error instanceof ServerError && error.status === 409)) return notify(messageOf(error));
    const title = "These lines cannot be given in degrees";
    ask({ title, body: [error.message], confirm: "Download in pixels", act: () => download(true) });
  }

  find("#download").onclick = () => begin("line");
  find("#download-surfaces").onclick = () => begin("surface");

  /** @param {typeof geometry} wanted */
  function begin(wanted) {
    geometry = wanted;
    const { image } = store.state;
    if (image.georeference.status !== "needs_crs") return download(false).catch(explain);
    const inPixels = { label: "Download in pixels", act: () => download(true) };
    return askForCrs(
      image,
      (placed) => {
        store.set({ image: placed });
        return download(false);
      },
      inPixels,
    );
  }
}
