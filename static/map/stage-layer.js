/** The detector's stages: the filters' response, and what the last detection made of it. */

import { getStages, messageOf, responseUrl } from "../client/api.js";
import { inView } from "../state/display.js";
import { fromPair } from "../state/geometry.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";
import { boxInView, tileLayer } from "./view.js";

const PATHS = /** @type {const} */ (["segments", "kept", "connections"]);
const WHILE_RUNNING_MS = 1000;

/** @param {L.Map} map @param {import("../state/store.js").Store} store @param {string} sessionId
 * @param {(message: string) => void} notify */
export function drawStages(map, store, sessionId, notify) {
  const response = tileLayer(store.state.image, "").setZIndex(2);
  let shown = "";
  store.watch(["shownStages", "areLinesHidden", "displays", "layer", "layers"], (state) => {
    const url = state.shownStages.has("response") ? responseUrl(inView(state)) : "";
    if (url !== shown) response.remove().setUrl(url, true);
    shown = url;
    if (url) response.setOpacity(state.areLinesHidden ? 0 : 1).addTo(map);
  });

  let [isAsking, isStale] = [false, false];
  async function fetchThoseInView() {
    isStale = true;
    if (isAsking) return;
    isAsking = true;
    while (isStale && PATHS.some((name) => store.state.shownStages.has(name))) {
      isStale = false;
      const box = boxInView(map, store.state.image);
      try {
        const stages = box && (await getStages(sessionId, box));
        if (stages && !stages.is_complete) notify("Zoom in to see all the segments.");
        store.set({ stages });
      } catch (error) {
        notify(messageOf(error));
      }
      const isRunning = store.state.job?.status === "running";
      if (isRunning) await new Promise((resolve) => setTimeout(resolve, WHILE_RUNNING_MS));
    }
    isAsking = false;
  }
  store.watch(["shownStages", "job"], fetchThoseInView);
  map.on("moveend", fetchThoseInView);

  addCanvasLayer(map, store, ["shownStages", "stages"], (pen, { shownStages, stages }) => {
    for (const name of PATHS.filter((each) => shownStages.has(each))) {
      const paths = (stages?.[name] ?? []).map((path) => path.map(fromPair));
      const stroke = { colour: colour(name), width: name === "segments" ? 1 : 3.5 };
      pen.lines(paths, ...(name === "segments" ? [stroke] : cased(stroke)));
    }
  });
}
