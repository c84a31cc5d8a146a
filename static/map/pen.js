/** The pen draws on a canvas in the image's pixels. */

/**
 * @import {Point} from "../state/geometry.js"
 * @import {Box, Piece} from "../state/spatial-index.js"
 * @typedef {{colour: string, width: number, dash?: number[], alpha?: number}} Stroke
 */

export const BRIDGED_DASH = [3, 7];
const PIECES_IN_A_PATH = 50;
const MIN_STEP_PX = 2; // `pieces` skips points that are nearer than this on the screen

const styles = getComputedStyle(document.documentElement);
/** @param {string} name the name of a CSS variable, without its dashes */
export const colour = (name) => styles.getPropertyValue(`--${name}`).trim();

export class Pen {
  #context;
  #origin;

  /** @param {CanvasRenderingContext2D} context @param {Point} origin @param {number} scale
   * @param {Box} box the area to draw; anything outside it can be skipped */
  constructor(context, origin, scale, box) {
    this.#context = context;
    this.#origin = origin;
    this.scale = scale;
    this.box = box;
    this.isUsed = false;
    context.lineCap = context.lineJoin = "round";
  }

  /** @param {Point} point @returns {[number, number]} */
  #onScreen({ x, y }) {
    this.isUsed = true;
    return [this.#origin.x + x * this.scale, this.#origin.y + y * this.scale];
  }

  /** Draw lines with each of the strokes in turn, one over the other.
   * @param {(readonly Point[])[]} lines @param {Stroke[]} strokes */
  lines(lines, ...strokes) {
    this.#context.beginPath();
    for (const line of lines) {
      this.#context.moveTo(...this.#onScreen(line[0]));
      for (const point of line) this.#context.lineTo(...this.#onScreen(point));
    }
    for (const stroke of strokes) this.#stroke(stroke);
  }

  /** Like `lines`, but faster for very many. Points that nearly coincide on the screen are left
   * out.
   * @param {Pick<Piece, "line" | "first" | "last">[]} pieces @param {Stroke[]} strokes */
  pieces(pieces, ...strokes) {
    const [context, { x: left, y: top }, scale] = [this.#context, this.#origin, this.scale];
    // The pieces are drawn in batches, because one path of them all takes far longer to stroke.
    for (let start = 0; start < pieces.length; start += PIECES_IN_A_PATH) {
      context.beginPath();
      for (const { line, first, last } of pieces.slice(start, start + PIECES_IN_A_PATH)) {
        let [x, y] = line.points[first];
        context.moveTo(...this.#onScreen({ x, y }));
        for (let index = first + 1; index <= last; index++) {
          const point = line.points[index];
          const apart = (Math.abs(point[0] - x) + Math.abs(point[1] - y)) * scale;
          if (apart < MIN_STEP_PX && index < last) continue;
          [x, y] = [point[0], point[1]];
          context.lineTo(left + x * scale, top + y * scale);
        }
      }
      for (const stroke of strokes) this.#stroke(stroke);
    }
  }

  /** @param {readonly Point[]} points
   * @param {number} radius in screen pixels
   * @param {Stroke[]} strokes */
  rings(points, radius, ...strokes) {
    this.#context.beginPath();
    for (const point of points) {
      const [x, y] = this.#onScreen(point);
      this.#context.moveTo(x + radius, y);
      this.#context.arc(x, y, radius, 0, 2 * Math.PI);
    }
    for (const stroke of strokes) this.#stroke(stroke);
  }

  /** @param {readonly Point[]} points
   * @param {number} radius in screen pixels
   * @param {string} fill */
  dots(points, radius, fill) {
    this.rings(points, radius, { colour: colour("casing"), width: 3 });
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

  /** Draw a text label beside a point.
   * @param {Point} point @param {string} text @param {string} fill */
  label(point, text, fill) {
    const [context, [x, y]] = [this.#context, this.#onScreen(point)];
    Object.assign(context, {
      font: "12px system-ui",
      textAlign: "left",
      textBaseline: "middle",
      fillStyle: fill,
    });
    context.beginPath();
    context.roundRect(x + 8, y + 8, context.measureText(text).width + 10, 18, 4);
    context.fill();
    context.fillStyle = colour("ground");
    context.fillText(text, x + 13, y + 17.5);
  }

  /** Draw a small dot with no casing, for clouds of points.
   * @param {Point} point @param {string} fill @param {number} alpha */
  speck(point, fill, alpha) {
    const [x, y] = this.#onScreen(point);
    Object.assign(this.#context, { fillStyle: fill, globalAlpha: alpha });
    this.#context.fillRect(x - 1.25, y - 1.25, 2.5, 2.5);
    this.#context.globalAlpha = 1;
  }

  /** Tint the area that chains of discs sweep over. All parts wind the same way, so overlaps are
   * tinted once.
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

  /** @param {number[][]} boxes @param {string} fill @param {number} alpha */
  tint(boxes, fill, alpha) {
    const context = this.#context;
    context.beginPath();
    for (const [left, top, right, bottom] of boxes) {
      const size = /** @type {const} */ ([
        (right - left) * this.scale,
        (bottom - top) * this.scale,
      ]);
      context.rect(...this.#onScreen({ x: left, y: top }), ...size);
    }
    Object.assign(context, { fillStyle: fill, globalAlpha: alpha });
    context.fill();
    context.globalAlpha = 1;
  }

  /** @param {CanvasImageSource} picture
   * @param {Point} first the centre of its first pixel
   * @param {number[]} across the step to the next column
   * @param {number[]} down the step to the next row */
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

/** Returns the two strokes that draw a line over its wider casing.
 * @param {Stroke} stroke @returns {Stroke[]} */
export const cased = (stroke) => [
  { ...stroke, colour: colour("casing"), width: stroke.width + 2.5 },
  stroke,
];
