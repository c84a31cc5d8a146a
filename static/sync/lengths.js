/** The lengths of lines. The server measures them on the ground, and is asked only about lines that
 * have changed. */

import { getLengths } from "../client/api.js";
import { distancesAlong, fromPair } from "../state/geometry.js";
import { figure } from "../ui/elements.js";

/** @import {Line} from "../client/api.js" */

/** @type {WeakMap<number[][], number>} */
const inPixels = new WeakMap();

export class Lengths {
  #store;
  #sessionId;
  /** @type {Map<string, number>} */
  #metres = new Map();
  #revision = 0;
  #image;
  #isAsking = false;

  /** @param {import("../state/store.js").Store} store @param {string} sessionId */
  constructor(store, sessionId) {
    this.#store = store;
    this.#sessionId = sessionId;
    this.#image = store.state.image;
  }

  get #areInMetres() {
    return this.#image.georeference.status === "located";
  }

  /** Fetch the lengths that have changed, one request at a time. Returns whether any answer
   * came. */
  async refresh() {
    const { image, revision } = this.#store.state;
    // A changed image can have another CRS, so all its lines are measured again.
    if (image !== this.#image) [this.#image, this.#revision] = [image, 0];
    if (!this.#areInMetres || revision <= this.#revision || this.#isAsking) return false;
    this.#isAsking = true;
    const found = await getLengths(this.#sessionId, this.#revision).catch(() => null);
    this.#isAsking = false;
    if (!found) return false; // with no server, the last lengths stand
    for (const [id, metres] of Object.entries(found.metres)) this.#metres.set(id, metres);
    if (image === this.#image) this.#revision = found.revision;
    return true;
  }

  /** Returns a line's length in metres, or in pixels if the image is not georeferenced.
   * @param {Line} line */
  of({ id, points }) {
    if (this.#areInMetres) return this.#metres.get(id) ?? 0;
    const length = inPixels.get(points) ?? distancesAlong(points.map(fromPair)).at(-1) ?? 0;
    inPixels.set(points, length);
    return length;
  }

  /** @param {readonly Line[]} lines */
  total(lines) {
    const sum = lines.reduce((sum, line) => sum + this.of(line), 0);
    if (!this.#areInMetres) return `${figure(Math.round(sum))} px`;
    if (lines.length && !sum) return "…"; // not measured yet
    return sum >= 1000 ? `${figure(sum / 1000)} km` : `${Math.round(sum)} m`;
  }
}
