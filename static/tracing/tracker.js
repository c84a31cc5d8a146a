/** Start and play tracker runs. The server runs ahead, and its steps join the draft at the person's
 * pace. */

import { inView } from "../state/display.js";
import { continuedBy, lastInside, pointsOf, reversed, tip, withChoices } from "../state/draft.js";
import { distance } from "../state/geometry.js";
import { newId } from "../state/ids.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { Joiner } from "./joining.js";

/**
 * @import {Live, Sight, Step} from "../client/api.js"
 * @import {Draft} from "../state/draft.js"
 * @import {Point} from "../state/geometry.js"
 * @import {Store} from "../state/store.js"
 * @typedef {{message: string, sight: Sight | null, reason?: string, choices?: number[][][]}} Ending
 * @typedef {{id: string, method: string, waiting: Step[], halt: Ending | null, due: number,
 *   joiner: Joiner} & Plan} Run
 * @typedef {{bothWays?: boolean, isSecondWay?: boolean, whenDone?: () => void}} Plan
 */

const NATURAL_ENDS = ["lost", "edge", "no_data", "loop", "joined"];
const JOINED = { reason: "joined", message: "Joined a line.", sight: null };
// A longer frame counts as this long, so that steps do not come in a rush after the tab was hidden.
const MAX_FRAME_S = 0.1;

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
      if (this.#run?.id === halt.run_id) this.#run.halt = halt;
    });
    live.onDisconnect(() => {
      const message = "The connection dropped. Your draft is kept.";
      if (this.#run) this.#run.halt ??= { message, sight: null };
    });
    // A change of settings restarts the run at once, from the last step that was drawn.
    store.watch(["method", "parameters", "layer"], () => this.#run && this.start(this.#run));
    let bands = "";
    store.watch(["displays"], (state) => {
      const before = bands;
      bands = String(inView(state).bands);
      if (this.#run && bands !== before) this.start(this.#run);
    });
    store.watch(
      ["isSightShown"],
      (state) => state.isSightShown && this.#run && this.start(this.#run),
    );
  }

  /** Follow the line from the draft's tip, and with `bothWays` then from its other end.
   * @param {Plan} [plan] */
  start({ bothWays, isSecondWay, whenDone } = {}) {
    this.stop();
    const { draft, image, method, parameters, isSightShown: explain } = this.#store.state;
    if (!draft || draft.length < 2) return;
    const [id, joiner] = [newId(), new Joiner(continuedBy(draft))];
    const plan = { bothWays, isSecondWay, whenDone };
    const run = { id, method, waiting: [], halt: null, due: 1, joiner, ...plan };
    this.#run = run;
    this.#live.track(run.id, pointsOf(lastInside(draft, image)), {
      method,
      parameters: parameters[method] ?? {},
      explain,
      ...inView(this.#store.state),
    });
    this.#store.set({ isRunning: true, isFinishing: !!whenDone, halt: null, sight: null });
    this.#play(run, performance.now());
  }

  /** Hurry a run that goes both ways to its two ends. Returns false if no such run is under way.
   * @param {() => void} whenDone called at the end, unless the run is stopped or fails */
  finishBothWays(whenDone) {
    if (!this.#run?.bothWays && !this.#run?.isSecondWay) return false;
    this.#run.whenDone = whenDone;
    this.#store.set({ isFinishing: true });
    return true;
  }

  /** Stop the run. Steps that were not yet drawn are dropped, so the draft is what the person
   * saw. */
  stop() {
    if (!this.#run) return;
    this.#live.stop(this.#run.id);
    this.#end({ message: "Stopped by you.", sight: this.#store.state.sight });
  }

  /** @param {Ending} ending */
  #end({ message, sight }) {
    this.#run = null;
    this.#store.set({ isRunning: false, isFinishing: false, halt: message, sight });
  }

  /** @param {Run} run @param {Ending} ending @returns {void} */
  #finish(run, ending) {
    const { draft } = this.#store.state;
    if (!draft) return;
    const short = ending.reason === "lost" && this.#shortOf(run, draft);
    if (short) return this.#join(run, short);
    const ended = ending.choices?.length ? withChoices(draft, ending.choices) : draft;
    const isAtAnEnd = NATURAL_ENDS.includes(ending.reason ?? "");
    const isARing = distance(draft[0], tip(draft)) === 0;
    if (run.bothWays && isAtAnEnd && !isARing) {
      this.#run = null;
      this.#store.set({ draft: reversed(ended) });
      this.start({ isSecondWay: true, whenDone: run.whenDone });
    } else {
      this.#store.set({ draft: ended });
      this.#end(ending);
      if (isAtAnEnd) run.whenDone?.();
    }
  }

  /** The lines that a run can meet: none while Alt is held. */
  get #lines() {
    return this.#store.state.pointer?.alt ? null : optimisticLines(this.#store.state);
  }

  /** @param {Run} run @param {Draft} draft */
  #shortOf({ joiner }, draft) {
    const [before, width] = [draft[Math.max(draft.length - 3, 0)], tip(draft).tracked?.width ?? 0];
    return this.#lines && joiner.shortOf(this.#lines, before, tip(draft), width);
  }

  /** @param {Run} run @param {Point} at */
  #join(run, { x, y }) {
    const draft = this.#store.state.draft ?? [];
    this.#live.stop(run.id);
    this.#store.set({ draft: [...draft, { x, y, tracked: tip(draft).tracked }] });
    this.#finish(run, JOINED);
  }

  /** Takes the steps that are due. Returns them, and the junction if the run joins a line after
   * them.
   * @param {Run} run @param {Draft} draft */
  #advance(run, draft) {
    /** @type {Step[]} */
    const steps = [];
    const lines = this.#lines;
    while (steps.length < Math.floor(run.due) && run.waiting.length) {
      const from = steps.at(-1) ?? tip(draft);
      const verdict = lines ? run.joiner.judge(lines, from, run.waiting, !!run.halt) : "draw";
      if (verdict === "wait") break;
      if (verdict !== "draw") return { steps, junction: verdict };
      steps.push(...run.waiting.splice(0, 1));
    }
    return { steps, junction: null };
  }

  /** @param {Run} run @param {number} before the time of the last frame */
  #play(run, before) {
    requestAnimationFrame((now) => {
      const { draft, pace } = this.#store.state;
      if (this.#run !== run || !draft) return;
      run.due += pace * Math.min(Math.max(now - before, 0) / 1000, MAX_FRAME_S);
      if (run.whenDone) run.due = Number.POSITIVE_INFINITY;
      const { steps, junction } = this.#advance(run, draft);
      run.due = Math.min(run.due - steps.length, 1);
      const vertices = steps.map(({ x, y, confidence, width, bridged, branches }) => {
        return { x, y, bridged, branches, tracked: { confidence, width, method: run.method } };
      });
      const last = steps.at(-1);
      if (last) this.#store.set({ draft: [...draft, ...vertices], sight: last.sight });
      if (junction) this.#join(run, junction);
      else if (run.halt !== null && !run.waiting.length) this.#finish(run, run.halt);
      else this.#play(run, now);
    });
  }
}
