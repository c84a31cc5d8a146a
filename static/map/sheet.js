/** A canvas over the map, and the pen that draws on it in the image's pixels. */

import { magnification, toLatLng } from "./view.js";

/**
 * @import {Point} from "../editing/geometry.js"
 * @import {State, Store} from "../editing/store.js"
 * @typedef {{colour: string, width: number, dash?: number[], alpha?: number}} Stroke
 */

export const BRIDGED_DASH = [3, 7];

const styles = getComputedStyle(document.documentElement);
/** @param {string} name of a CSS variable */
export const colour = (name) => styles.getPropertyValue(`--${name}`).trim();

export class Pen {
  #context;
  #origin;

  /** @param {CanvasRenderingContext2D} context @param {Point} origin @param {number} scale */
  constructor(context, origin, scale) {
    this.#context = context;
    this.#origin = origin;
    this.scale = scale;
    context.lineCap = context.lineJoin = "round";
  }

  /** @param {Point} point @returns {[number, number]} */
  #onScreen({ x, y }) {
    return [this.#origin.x + x * this.scale, this.#origin.y + y * this.scale];
  }

  /** Each stroke goes over the one before. @param {(readonly Point[])[]} lines @param {Stroke[]} strokes */
  lines(lines, ...strokes) {
    this.#context.beginPath();
    for (const line of lines) {
      this.#context.moveTo(...this.#onScreen(line[0]));
      for (const point of line) this.#context.lineTo(...this.#onScreen(point));
    }
    for (const stroke of strokes) this.#stroke(stroke);
  }

  /** @param {readonly Point[]} points @param {number} radius on the screen @param {string} fill */
  dots(points, radius, fill) {
    this.#context.beginPath();
    for (const point of points) {
      const [x, y] = this.#onScreen(point);
      this.#context.moveTo(x + radius, y);
      this.#context.arc(x, y, radius, 0, 2 * Math.PI);
    }
    this.#stroke({ colour: colour("casing"), width: 3 });
    this.#context.fillStyle = fill;
    this.#context.fill();
  }

  /** @param {Point} point @param {string} text @param {string} fill */
  badge(point, text, fill) {
    this.dots([point], 9, fill);
    const [x, y] = this.#onScreen(point);
    const style = { font: "bold 13px system-ui", textAlign: "center", textBaseline: "middle" };
    Object.assign(this.#context, style, { fillStyle: colour("ground") });
    this.#context.fillText(text, x, y + 1);
  }

  /** A dot with no casing, for clouds of them.
   * @param {Point} point @param {string} fill @param {number} alpha */
  speck(point, fill, alpha) {
    const [x, y] = this.#onScreen(point);
    Object.assign(this.#context, { fillStyle: fill, globalAlpha: alpha });
    this.#context.fillRect(x - 1.25, y - 1.25, 2.5, 2.5);
    this.#context.globalAlpha = 1;
  }

  /** Tint what chains of discs sweep over. All parts wind one way, so overlaps are tinted once.
   * @param {(Point & {radius: number})[][]} chains @param {string} fill */
  swaths(chains, fill) {
    const context = this.#context;
    context.beginPath();
    for (const chain of chains) {
      for (let i = 1; i < chain.length; i++) {
        const [a, b] = [chain[i - 1], chain[i]];
        const right = Math.atan2(b.y - a.y, b.x - a.x) + Math.PI / 2;
        const [x, y] = this.#onScreen(a);
        const radius = a.radius * this.scale;
        context.moveTo(x + radius * Math.cos(right), y + radius * Math.sin(right));
        context.arc(x, y, radius, right, right + Math.PI);
        context.arc(...this.#onScreen(b), b.radius * this.scale, right + Math.PI, right);
      }
    }
    Object.assign(context, { fillStyle: fill, globalAlpha: 0.35 });
    context.fill();
    context.globalAlpha = 1;
  }

  /** @param {CanvasImageSource} picture @param {Point} first the centre of its first pixel
   * @param {number[]} across to the next column @param {number[]} down to the next row */
  picture(picture, first, across, down) {
    const [a, b, c, d] = [...across, ...down].map((length) => length * this.scale);
    this.#context.save();
    this.#context.transform(a, b, c, d, ...this.#onScreen(first));
    this.#context.drawImage(picture, -0.5, -0.5);
    this.#context.restore();
  }

  /** @param {Stroke} stroke */
  #stroke({ colour, width, dash = [], alpha = 1 }) {
    Object.assign(this.#context, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha });
    this.#context.setLineDash(dash);
    this.#context.stroke();
    this.#context.globalAlpha = 1;
  }
}

/** A line over its casing. @param {Stroke} stroke @returns {Stroke[]} */
export const cased = (stroke) => [
  { ...stroke, colour: colour("casing"), width: stroke.width + 2.5 },
  stroke,
];

/**
 * `draw` is called at most once a frame: when the view moves, or one of `keys` changes.
 * @param {L.Map} map @param {Store} store @param {(keyof State)[]} keys
 * @param {(pen: Pen, state: State) => void} draw
 */
export function addSheet(map, store, keys, draw) {
  const canvas = L.DomUtil.create("canvas", "leaflet-zoom-animated", map.getPanes().overlayPane);
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  let drawn = { corner: map.getCenter(), zoom: map.getZoom() };
  let isZooming = false;
  let frame = 0;

  function redraw() {
    cancelAnimationFrame(frame);
    frame = 0;
    if (isZooming) return;
    const size = map.getSize();
    const { x: width, y: height } = size.multiplyBy(devicePixelRatio).round();
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    L.DomUtil.setTransform(canvas, map.containerPointToLayerPoint([0, 0]), 1);
    drawn = { corner: map.containerPointToLatLng([0, 0]), zoom: map.getZoom() };
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, size.x, size.y);
    const { state } = store;
    const origin = map.latLngToContainerPoint(toLatLng({ x: 0, y: 0 }));
    if (!state.areLinesHidden)
      draw(new Pen(context, origin, magnification(map, state.image)), state);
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
  store.watch([...keys, "areLinesHidden"], request);
}
