/** Runs. The server runs ahead; its steps join the draft at the person's pace. */

import { pointsOf } from "./draft.js";

/**
 * @import {Live, Step} from "../client.js"
 * @import {Store} from "./store.js"
 * @typedef {{id: string, method: string, waiting: Step[], halt: string | null, due: number}} Run
 */

const METHOD = "auto";
const LONGEST_FRAME_S = 0.1; // after a pause, such as a hidden tab, steps do not come in a rush

export class Tracker {
  #store;
  #live;
  /** @type {Run | null} */
  #run = null;

  /** @param {Store} store @param {Live} live */
  constructor(store, live) {
    this.#store = store;
    this.#live = live;
    live.onStep((step) => {
      if (this.#run?.id === step.run_id) this.#run.waiting.push(step);
    });
    live.onHalt((halt) => {
      if (this.#run?.id === halt.run_id) this.#run.halt = halt.message;
    });
    live.onDisconnect(() => {
      if (this.#run) this.#run.halt ??= "The connection dropped. Your draft is kept.";
    });
  }

  /** Follow the line from the draft's tip. */
  start() {
    this.stop();
    const { draft } = this.#store.state;
    if (!draft || draft.length < 2) return;
    const run = { id: crypto.randomUUID(), method: METHOD, waiting: [], halt: null, due: 1 };
    this.#run = run;
    this.#live.track(run.id, pointsOf(draft), run.method);
    this.#store.set({ isRunning: true, halt: null });
    this.#play(run, performance.now());
  }

  /** Steps that were not yet drawn are dropped: what you saw is what you keep. */
  stop() {
    if (!this.#run) return;
    this.#live.stop(this.#run.id);
    this.#end("Stopped by you.");
  }

  /** @param {string} halt */
  #end(halt) {
    this.#run = null;
    this.#store.set({ isRunning: false, halt });
  }

  /** @param {Run} run @param {number} before the time of the last frame */
  #play(run, before) {
    requestAnimationFrame((now) => {
      const { draft, pace } = this.#store.state;
      if (this.#run !== run || !draft) return;
      run.due += pace * Math.min(Math.max(now - before, 0) / 1000, LONGEST_FRAME_S);
      const steps = run.waiting.splice(0, Math.floor(run.due));
      run.due = Math.min(run.due - steps.length, 1);
      const vertices = steps.map(({ x, y, confidence, width, bridged }) => {
        return { x, y, tracked: { confidence, width, bridged, method: run.method } };
      });
      if (vertices.length) this.#store.set({ draft: [...draft, ...vertices] });
      if (run.halt !== null && !run.waiting.length) this.#end(run.halt);
      else this.#play(run, now);
    });
  }
}
