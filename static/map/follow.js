/** Keep the draft's tip in view during a run. Dragging the map turns this off until the next
 * run. */

import { tip } from "../state/draft.js";
import { toLatLng } from "./view.js";

const MARGIN = 0.28; // the tip stays this share of the map's size from its edges
const EASING = 0.15; // the share of the remaining distance that the map pans in each frame

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function followTheTip(map, store) {
  let isFollowing = false;
  let isZooming = false;
  let frame = 0;

  function pan() {
    frame = 0;
    const { draft, image, isRunning } = store.state;
    if (!isFollowing || !draft) return;
    const [at, start, end] = [tip(draft), { x: 0, y: 0 }, { x: image.width, y: image.height }].map(
      (point) => map.latLngToContainerPoint(toLatLng(point)),
    );
    const size = map.getSize();
    const [x, y] = /** @type {const} */ (["x", "y"]).map((axis) => {
      // After a halt the map holds still for the next click, unless the tip is nearly out of sight.
      const margin = size[axis] * (isRunning ? MARGIN : MARGIN / 3);
      // There is nothing to see past the image's edge.
      const back = Math.min(0, Math.max(at[axis] - margin, start[axis]));
      const on = Math.max(0, Math.min(at[axis] + margin, end[axis]) - size[axis]);
      return Math.round((back + on) * EASING);
    });
    if ((x || y) && !isZooming) map.panBy([x, y], { animate: false });
    if (isRunning || x || y) frame = requestAnimationFrame(pan);
  }

  store.watch(["isRunning"], ({ isRunning }) => {
    if (!isRunning) return;
    isFollowing = true;
    if (!frame) frame = requestAnimationFrame(pan);
  });
  map.on("dragstart", () => {
    isFollowing = false;
  });
  map.on("zoomstart zoomend", ({ type }) => {
    isZooming = type === "zoomstart";
  });
}
