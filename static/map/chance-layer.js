/** The road model's chances, as the last Find roads saw them.
 *
 * A tile costs as much as a search of its ground. So all tiles are of one zoom, at which a pixel is
 * about one of the model's cells, and the map scales them. */

import { chanceTileUrl } from "../client/api.js";
import { notify } from "../ui/notice.js";
import { tileLayer } from "./view.js";

// The tiles are hidden further out than this from their own zoom, because too many would be in
// view.
const MAX_ZOOMS_OUT = 2;

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawChances(map, store) {
  /** @type {L.TileLayer | null} */
  let tiles = null;

  function explainIfHidden() {
    const isHidden = tiles && Math.round(map.getZoom()) < (tiles.options.minZoom ?? 0);
    if (isHidden) notify("Zoom in to see what the model sees.");
  }

  store.watch(
    ["isRawViewShown", "roadSearch"],
    ({ isRawViewShown, roadSearch, image, sessionId }) => {
      tiles?.remove();
      tiles = null;
      if (!isRawViewShown || !roadSearch?.cell_px) return;
      const zoomsOut = Math.min(
        Math.max(Math.round(Math.log2(roadSearch.cell_px)), 0),
        image.max_zoom,
      );
      const zoom = image.max_zoom - zoomsOut;
      tiles = tileLayer(image, chanceTileUrl(sessionId, roadSearch.id)).setZIndex(2);
      L.setOptions(tiles, {
        minNativeZoom: zoom,
        maxNativeZoom: zoom,
        minZoom: zoom - MAX_ZOOMS_OUT,
      });
      tiles.addTo(map);
      explainIfHidden();
    },
  );
  store.watch(["areLinesHidden"], ({ areLinesHidden }) =>
    tiles?.setOpacity(areLinesHidden ? 0 : 1),
  );
  map.on("zoomend", explainIfHidden);
}
