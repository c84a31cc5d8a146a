/** The image's tiles, and those of its layers. All are loaded, so that flipping is instant. */

import { tileUrl } from "../client/api.js";
import { displayOf, nextPicture, pictureInView, pictures } from "../state/display.js";
import { tileLayer } from "./view.js";

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawImages(map, store) {
  /** @type {Map<string, L.TileLayer>} the tile layers, by URL */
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
    // Failed tiles are reloaded by adding the layer again, because Leaflet's `redraw` asks for
    // tiles at a fractional zoom.
    for (const tiles of incomplete) if (map.hasLayer(tiles)) tiles.remove().addTo(map);
    incomplete.clear();
  });
}
