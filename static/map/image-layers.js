/** The image's tiles, and those of its layers. All are loaded, so that flipping is instant. */

import { rawViewUrl, tileUrl } from "../client/api.js";
import { displayOf, nextPicture, pictureInView, pictures } from "../state/display.js";
import { notify } from "../ui/notice.js";
import { tileLayer } from "./view.js";

/** @import {State, Store} from "../state/store.js" */

/** Tiles over the image, which hide along with the lines. @param {L.Map} map @param {Store} store
 * @param {(keyof State)[]} keys @param {(state: State) => string} urlOf empty for no tiles */
export function drawOverlay(map, store, keys, urlOf) {
  const tiles = tileLayer(store.state.image, "").setZIndex(2);
  let shown = "";
  store.watch([...keys, "areLinesHidden"], (state) => {
    const url = urlOf(state);
    if (url !== shown) tiles.remove().setUrl(url, true);
    shown = url;
    if (url) tiles.setOpacity(state.areLinesHidden ? 0 : 1).addTo(map);
  });
  return tiles;
}

/** The road model's chances, as the last Find roads saw them. @param {L.Map} map
 * @param {Store} store */
export function drawRawView(map, store) {
  const tiles = drawOverlay(map, store, ["isRawViewShown", "roadSearch"], (state) =>
    state.isRawViewShown && state.roadSearch ? rawViewUrl(state.sessionId, state.roadSearch) : "",
  );
  tiles.on("tileerror", () => {
    if (store.state.isConnected) notify("Zoom in: the model's view of so much takes too long.");
  });
}

/** @param {L.Map} map @param {Store} store */
export function drawImages(map, store) {
  /** @type {Map<string, L.TileLayer>} by address */
  let drawn = new Map();
  /** @type {Set<L.TileLayer>} */
  const incomplete = new Set();

  store.watch(["displays", "layers", "layer", "blend"], (state) => {
    const [top, under, before] = [pictureInView(state), nextPicture(state, -1), drawn];
    drawn = new Map();
    for (const picture of pictures(state)) {
      const url = tileUrl(picture.id, displayOf(state, picture));
      const tiles = before.get(url) ?? tileLayer(state.image, url);
      if (!before.has(url)) tiles.on("tileerror", () => incomplete.add(tiles));
      const isBlended = top !== under && state.blend > 0;
      const opacity =
        picture === top ? 1 - (isBlended ? state.blend : 0) : +(isBlended && picture === under);
      drawn.set(
        url,
        tiles
          .setOpacity(opacity)
          .setZIndex(+(picture === top))
          .addTo(map),
      );
    }
    for (const [url, tiles] of before) if (!drawn.has(url)) tiles.remove();
  });

  store.watch(["isConnected"], ({ isConnected }) => {
    if (!isConnected) return;
    // Not Leaflet's `redraw`, which asks for tiles at a fractional zoom.
    for (const tiles of incomplete) if (map.hasLayer(tiles)) tiles.remove().addTo(map);
    incomplete.clear();
  });
}
