/** A run that reaches an accepted line joins it, or crosses it where the road goes on. */

import { between, crossing, distance, toPair } from "../state/geometry.js";
import { looseEndAt } from "../state/snapping.js";
import { placesNear } from "../state/spatial-index.js";

/**
 * @import {Step} from "../client/api.js"
 * @import {Point} from "../state/geometry.js"
 * @import {Lines} from "../state/spatial-index.js"
 */

const MIN_REACH_PX = 3;
const MAX_REACH_PX = 12;
// These lengths are multiples of the reach that `reachOf` gives.
const ALONG = 8; // a run that stays on a line for this long has merged with it
const AHEAD = 4; // a run that halts this far short of a line, and points at it, has reached it

/** Returns the distance within which a step counts as on a line.
 * @param {{width: number}} step */
const reachOf = ({ width }) => Math.min(Math.max(width / 2, MIN_REACH_PX), MAX_REACH_PX);

/** Decides where one run joins the lines that it reaches. */
export class Joiner {
  #ignored;
  /** Steps that are known to lead over a line and away from it. @type {WeakSet<Step>} */
  #passing = new WeakSet();
  #hasLeft = false; // a run that starts on a line must leave it before it can meet one

  /** @param {string | undefined} ignored the line that the run continues */
  constructor(ignored) {
    this.#ignored = ignored;
  }

  /**
   * Decides what to do with the first of the waiting steps: draw it, wait for more steps, or end
   * the run at the returned point instead.
   * @param {Lines} lines
   * @param {Point} tip
   * @param {Step[]} steps
   * @param {boolean} areTheLast
   * @returns {"draw" | "wait" | Point}
   */
  judge(lines, tip, steps, areTheLast) {
    const [first] = steps;
    const reach = reachOf(first);
    this.#hasLeft ||= !this.#near(lines, tip, reach).length;
    if (!this.#hasLeft || this.#passing.has(first)) return "draw";
    const crossed = this.#crossed(lines, tip, first);
    const [touched] = this.#near(lines, first, reach);
    if (!crossed && !touched) return "draw";

    let travelled = 0;
    for (const [index, step] of steps.entries()) {
      travelled += index && distance(steps[index - 1], step);
      const isOn = this.#near(lines, step, 2 * reach).length > 0;
      if (isOn && travelled > ALONG * reach) break;
      if (!isOn && !step.bridged) {
        for (const passing of steps.slice(0, index + 1)) this.#passing.add(passing);
        return "draw";
      }
      if (index === steps.length - 1 && !areTheLast) return "wait";
    }
    // A run that comes at a loose end from beyond it joins that end, and leaves no stub.
    const end = touched && looseEndAt(lines, toPair(touched.at)) ? touched.at : undefined;
    return end ?? crossed ?? this.#ahead(lines, tip, first, reach) ?? touched.at;
  }

  /** Returns the place on an accepted line just ahead of a run that has lost its road, if any.
   * @param {Lines} lines @param {Point} before @param {Point} tip @param {number} width */
  shortOf(lines, before, tip, width) {
    return this.#hasLeft ? this.#ahead(lines, before, tip, reachOf({ width })) : undefined;
  }

  /** @param {Lines} lines @param {Point} before @param {Point} tip @param {number} reach */
  #ahead(lines, before, tip, reach) {
    const share = 1 + (AHEAD * reach) / (distance(before, tip) || 1);
    return this.#crossed(lines, tip, between(before, tip, share));
  }

  /** @param {Lines} lines @param {Point} point @param {number} reach */
  #near(lines, point, reach) {
    return placesNear(lines, point, reach).filter(({ line }) => line.id !== this.#ignored);
  }

  /** Returns the first place where a segment crosses a line, if any.
   * @param {Lines} lines @param {Point} from @param {Point} to */
  #crossed(lines, from, to) {
    return this.#near(lines, between(from, to, 0.5), distance(from, to) / 2)
      .flatMap(({ line, index }) => {
        const [a, b] = line.points.slice(index, index + 2).map(([x, y]) => ({ x, y }));
        return crossing(from, to, a, b) ?? [];
      })
      .sort((a, b) => distance(from, a) - distance(from, b))
      .at(0);
  }
}
