/** The map. Its coordinates are the image's pixels: a LatLng is (y, x), and never degrees. */

import { boxAround } from "../state/spatial-index.js";
import { loadStored, saveStored } from "../sync/local-storage.js";

/**
 * @import {Image} from "../client/api.js"
 * @import {Point} from "../state/geometry.js"
 * @import {Store} from "../state/store.js"
 */

const ZOOMS_PAST_ONE_TO_ONE = 6;
const ZOOMS_FOR_A_FOCUS = 1.5;
const MARGIN_PX = 8; // the screen pixels left free around a box that fills the map

/** @param {Point} point */
export const toLatLng = ({ x, y }) => L.latLng(y, x);
/** @param {L.LatLng} latLng */
export const toPixel = ({ lat, lng }) => ({ x: lng, y: lat });
/** Returns the screen pixels per image pixel.
 * @param {L.Map} map @param {Image} image */
export const magnification = (map, image) => 2 ** (map.getZoom() - image.max_zoom);
/** @param {Image} image */
const boundsOf = ({ width, height }) => L.latLngBounds([0, 0], [height, width]);

/** @param {Image} image */
const zoomsOf = (image) => ({ minZoom: -1, maxZoom: image.max_zoom + ZOOMS_PAST_ONE_TO_ONE });

/** @param {HTMLElement} container @param {Store} store @param {string} sessionId */
export function createMap(container, store, sessionId) {
  const { image } = store.state;
  const unit = 2 ** -image.max_zoom;
  const map = L.map(container, {
    crs: L.extend({}, L.CRS.Simple, { transformation: new L.Transformation(unit, 0, unit, 0) }),
    ...zoomsOf(image),
    zoomSnap: 0,
    wheelPxPerZoomLevel: 130, // one notch of a wheel zooms about 1.5 times
    attributionControl: false,
    boxZoom: false, // Shift is used for adding vertices and for selecting
    doubleClickZoom: false,
    fadeAnimation: false,
  });

  map.on("zoomend", () => container.classList.toggle("crisp", map.getZoom() > image.max_zoom));
  const last = loadStored(
    `view:${sessionId}`,
    /** @type {(Point & {zoom: number}) | null} */ (null),
  );
  if (last) map.setView(toLatLng(last), last.zoom);
  else showAll(map, image);
  map.fire("zoomend");
  const keep = () =>
    saveStored(`view:${sessionId}`, { ...toPixel(map.getCenter()), zoom: map.getZoom() });
  addEventListener("pagehide", keep);
  return map;
}

/** @param {Image} image @param {string} url */
export function tileLayer(image, url) {
  const tiles = L.tileLayer(url, {
    ...zoomsOf(image),
    minNativeZoom: 0,
    maxNativeZoom: image.max_zoom,
    bounds: boundsOf(image),
    updateInterval: 100,
  });
  // Leaflet gives each tile a 3D transform, and so a layer of its own. At a fractional zoom such
  // layers meet in a hairline, which looks just like something to trace.
  tiles.on("tileloadstart", ({ tile }) => {
    const { x, y } = L.DomUtil.getPosition(tile);
    Object.assign(tile.style, { transform: "none", left: `${x}px`, top: `${y}px` });
  });
  return tiles;
}

/** @param {L.Map} map @param {Image} image */
export function showAll(map, image) {
  map.invalidateSize({ pan: false }); // a panel may have opened in this very frame
  map.fitBounds(boundsOf(image), { padding: [MARGIN_PX, MARGIN_PX], animate: false });
}

/** Resize the map with its container. If opening the Find panel hides part of an image that was all
 * in view, show all of it again, because a search runs in the view.
 * @param {L.Map} map @param {import("../state/store.js").Store} store */
export function followTheSize(map, store) {
  const { image } = store.state;
  const showsAll = () => map.getBounds().contains(boundsOf(image));
  new ResizeObserver(() => {
    const showedAll = showsAll();
    map.invalidateSize({ pan: false });
    if (store.state.side === "find" && showedAll && !showsAll()) showAll(map, image);
  }).observe(map.getContainer());
}

/** Returns the part of the image that is in view as [left, top, right, bottom], or null if none is.
 * @param {L.Map} map @param {Image} image */
export function boxInView(map, { width, height }) {
  const view = map.getBounds();
  const [left, right] = [Math.max(view.getWest(), 0), Math.min(view.getEast(), width)];
  const [top, bottom] = [Math.max(view.getSouth(), 0), Math.min(view.getNorth(), height)];
  return right - left >= 1 && bottom - top >= 1 ? [left, top, right, bottom] : null;
}

/** Bring each new focus into view, near enough to judge it.
 * @param {L.Map} map @param {Store} store */
export function followTheFocus(map, store) {
  store.watch(["focus"], ({ focus, image }) => {
    if (!focus) return;
    const { minX, minY, maxX, maxY } = boxAround(focus.points);
    const bounds = L.latLngBounds([minY, minX], [maxY, maxX]);
    if (focus.keepsZoom)
      return void map.panInside(bounds.getCenter(), { padding: [60, 60], animate: false });
    if (focus.fills) {
      map.invalidateSize({ pan: false });
      return void map.fitBounds(bounds, { padding: [MARGIN_PX, MARGIN_PX], animate: false });
    }
    const maxZoom = image.max_zoom + ZOOMS_FOR_A_FOCUS;
    map.fitBounds(bounds, { padding: [60, 60], maxZoom, animate: false });
  });
}
