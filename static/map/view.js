/** The map. Its coordinates are the image's pixels: a LatLng is (y, x), and never degrees. */

import { tileUrl } from "../client.js";
import { recall, remember } from "../editing/keeping.js";

/**
 * @import {Image} from "../client.js"
 * @import {Point} from "../editing/geometry.js"
 * @import {Pointer, Store} from "../editing/store.js"
 */

const ZOOMS_PAST_ONE_TO_ONE = 6;
const REACH_PX = 7; // on the screen
const EDGE_PX = 12; // on the screen: a click this far outside the image counts as on its edge

/** @param {Point} point */
export const toLatLng = ({ x, y }) => L.latLng(y, x);
/** @param {L.LatLng} latLng */
export const toPixel = ({ lat, lng }) => ({ x: lng, y: lat });
/** Screen pixels for each of the image's. @param {L.Map} map @param {Image} image */
export const magnification = (map, image) => 2 ** (map.getZoom() - image.max_zoom);
/** @param {Image} image */
const boundsOf = ({ width, height }) => L.latLngBounds([0, 0], [height, width]);

/** @param {HTMLElement} container @param {Store} store @param {string} sessionId */
export function createMap(container, store, sessionId) {
  const { image } = store.state;
  const unit = 2 ** -image.max_zoom;
  const zooms = { minZoom: -1, maxZoom: image.max_zoom + ZOOMS_PAST_ONE_TO_ONE };
  const map = L.map(container, {
    crs: L.extend({}, L.CRS.Simple, { transformation: new L.Transformation(unit, 0, unit, 0) }),
    ...zooms,
    zoomSnap: 0,
    wheelPxPerZoomLevel: 40,
    attributionControl: false,
    boxZoom: false, // Shift+click is a vertex
    doubleClickZoom: false,
    fadeAnimation: false,
  });

  map.on("zoomend", () => container.classList.toggle("crisp", map.getZoom() > image.max_zoom));
  const last = recall(`view:${sessionId}`, /** @type {(Point & {zoom: number}) | null} */ (null));
  if (last) map.setView(toLatLng(last), last.zoom);
  else showAll(map, image);
  map.fire("zoomend");
  const keep = () =>
    remember(`view:${sessionId}`, { ...toPixel(map.getCenter()), zoom: map.getZoom() });
  addEventListener("pagehide", keep);

  const tiles = L.tileLayer(tileUrl(image.id, store.state.display), {
    ...zooms,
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
  // Not Leaflet's `redraw`, which asks for tiles at a fractional zoom.
  const reload = () => map.removeLayer(tiles).addLayer(tiles);
  store.watch(["display"], ({ display }) => {
    tiles.setUrl(tileUrl(image.id, display), true);
    reload();
  });
  let isIncomplete = false;
  tiles.on("tileerror", () => {
    isIncomplete = true;
  });
  store.watch(["isConnected"], ({ isConnected }) => {
    if (!isConnected || !isIncomplete) return;
    isIncomplete = false;
    reload();
  });

  return map;
}

/** @param {L.Map} map @param {Image} image */
export function showAll(map, image) {
  map.fitBounds(boundsOf(image), { padding: [8, 8], animate: false });
}

/** @param {L.Map} map @param {Store} store @param {(pointer: Pointer) => void} onClick */
export function listenToPointer(map, store, onClick) {
  /** @param {MouseEvent} event @returns {Pointer | null} */
  function pointerOf(event) {
    const { image } = store.state;
    const { x, y } = toPixel(map.mouseEventToLatLng(event));
    const at = {
      x: Math.min(Math.max(x, 0), image.width),
      y: Math.min(Math.max(y, 0), image.height),
    };
    const scale = magnification(map, image);
    if (Math.hypot(at.x - x, at.y - y) * scale > EDGE_PX) return null;
    return { at, reach: REACH_PX / scale, shift: event.shiftKey };
  }

  /** @type {MouseEvent | null} */
  let last = null;
  const update = () => store.set({ pointer: last && pointerOf(last) });
  map.on("mousemove mouseout", (event) => {
    last =
      event.type === "mousemove" ? /** @type {L.LeafletMouseEvent} */ (event).originalEvent : null;
    update();
  });
  map.on("move", update);
  map.on("click", ({ originalEvent }) => {
    const pointer = pointerOf(originalEvent);
    // The second half of a double click would cut or stop what the first half began.
    if (pointer && originalEvent.detail < 2) onClick(pointer);
  });
  for (const type of /** @type {const} */ (["keydown", "keyup"])) {
    addEventListener(type, ({ key, shiftKey }) => {
      const { pointer } = store.state;
      if (key === "Shift" && pointer) store.set({ pointer: { ...pointer, shift: shiftKey } });
    });
  }
}
