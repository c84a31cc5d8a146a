/** A canvas over the map. When the map pans, the picture is shifted, and only the uncovered strips
 * are drawn. */

import { Pen } from "./pen.js";
import { magnification, toLatLng } from "./view.js";

/**
 * @import {Box} from "../state/spatial-index.js"
 * @import {State, Store} from "../state/store.js"
 * @typedef {[number, number, number, number]} Patch left, top, width and height on the screen
 */

const MARGIN_PX = 14; // no stroke or dot reaches further from its line on the screen
const MAX_PATCHES = 40;

/**
 * Add a canvas layer to the map. `draw` is called at most once a frame: when the view moves, or one
 * of `keys` changes.
 * @param {L.Map} map
 * @param {Store} store
 * @param {(keyof State)[]} keys
 * @param {(pen: Pen, state: State, isWhole: boolean) => void} draw
 * @param {(before: State, after: State) => Box[] | null} [damage] returns the boxes that must be
 *   redrawn, or null for everything. Without it, the whole canvas is redrawn each time.
 */
export function addCanvasLayer(map, store, keys, draw, damage) {
  const canvas = L.DomUtil.create("canvas", "leaflet-zoom-animated", map.getPanes().overlayPane);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  let drawn = {
    corner: map.getCenter(),
    zoom: Number.NaN,
    origin: L.point(0, 0),
    state: store.state,
  };
  let isBlank = true;
  let isZooming = false;
  let frame = 0;

  /** Fit the canvas to the map. Returns false if the canvas was resized, which clears it. */
  function fitTheMap() {
    const size = map.getSize();
    const { x: width, y: height } = size.multiplyBy(devicePixelRatio).round();
    L.DomUtil.setTransform(canvas, map.containerPointToLayerPoint([0, 0]), 1);
    if (canvas.width === width && canvas.height === height) return true;
    Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    return false;
  }

  /** Shift the picture. Returns the strips that this uncovers.
   * @param {L.Point} by @returns {Patch[]} */
  function shift({ x, y }) {
    if (!x && !y) return [];
    context.resetTransform();
    context.globalCompositeOperation = "copy";
    context.drawImage(canvas, Math.round(x * devicePixelRatio), Math.round(y * devicePixelRatio));
    context.globalCompositeOperation = "source-over";
    const { x: width, y: height } = map.getSize();
    /** @type {Patch[]} */
    const strips = [
      [x < 0 ? width + x : 0, 0, Math.abs(x), height],
      [0, y < 0 ? height + y : 0, width, Math.abs(y)],
    ];
    return strips.filter((strip) => strip[2] && strip[3]);
  }

  /** @param {Patch} patch @param {boolean} isWhole */
  function paint([left, top, width, height], isWhole) {
    const { origin, state } = drawn;
    const scale = magnification(map, state.image);
    // The patch is rounded out to whole device pixels, or its edge would show.
    const [x0, y0] = [left, top].map((at) => Math.floor(at * devicePixelRatio));
    const [x1, y1] = [left + width, top + height].map((at) => Math.ceil(at * devicePixelRatio));
    context.save();
    context.resetTransform();
    if (!isBlank) context.clearRect(x0, y0, x1 - x0, y1 - y0);
    context.beginPath();
    context.rect(x0, y0, x1 - x0, y1 - y0);
    context.clip();
    context.scale(devicePixelRatio, devicePixelRatio);
    const pen = new Pen(context, origin, scale, {
      minX: (left - MARGIN_PX - origin.x) / scale,
      minY: (top - MARGIN_PX - origin.y) / scale,
      maxX: (left + width + MARGIN_PX - origin.x) / scale,
      maxY: (top + height + MARGIN_PX - origin.y) / scale,
    });
    draw(pen, state, isWhole);
    context.restore();
    isBlank = !pen.isUsed && (isWhole || isBlank);
  }

  /** @param {Box} box @returns {Patch} */
  function patchOf({ minX, minY, maxX, maxY }) {
    const [scale, { origin }] = [magnification(map, store.state.image), drawn];
    const [left, top] = [origin.x + minX * scale - MARGIN_PX, origin.y + minY * scale - MARGIN_PX];
    const [width, height] = [maxX - minX, maxY - minY].map((size) => size * scale + 2 * MARGIN_PX);
    const { x: right, y: bottom } = map.getSize();
    const [x, y] = [Math.max(left, 0), Math.max(top, 0)];
    return [x, y, Math.min(left + width, right) - x, Math.min(top + height, bottom) - y];
  }

  function redraw() {
    cancelAnimationFrame(frame);
    frame = 0;
    if (isZooming) return;
    const [before, { state }, zoom] = [drawn, store, map.getZoom()];
    const origin = map
      .latLngToContainerPoint(toLatLng({ x: 0, y: 0 }))
      .multiplyBy(devicePixelRatio)
      .round()
      .divideBy(devicePixelRatio);
    drawn = { corner: map.containerPointToLatLng([0, 0]), zoom, origin, state };
    const boxes = fitTheMap() && zoom === before.zoom && damage?.(before.state, state);
    if (boxes && boxes.length <= MAX_PATCHES) {
      const damaged = boxes.map(patchOf).filter((patch) => patch[2] > 0 && patch[3] > 0);
      for (const patch of [...shift(origin.subtract(before.origin)), ...damaged])
        paint(patch, false);
    } else {
      paint([0, 0, map.getSize().x, map.getSize().y], true);
    }
    canvas.hidden = isBlank;
  }

  function request() {
    frame ||= requestAnimationFrame(redraw);
  }

  // While a zoom is animated, what is drawn is stretched along with the tiles.
  map.on("zoomanim", ({ center, zoom }) => {
    isZooming = true;
    const offset = map
      .project(drawn.corner, zoom)
      .subtract(map.project(center, zoom))
      .add(map.containerPointToLayerPoint(map.getSize().divideBy(2)));
    L.DomUtil.setTransform(canvas, offset, map.getZoomScale(zoom, drawn.zoom));
  });
  map.on("zoomend", () => {
    isZooming = false;
    redraw();
  });
  map.on("move resize", request);
  store.watch(keys, request);
  store.watch(["areLinesHidden"], ({ areLinesHidden }) => {
    canvas.style.visibility = areLinesHidden ? "hidden" : "";
  });
}
