/** Walk over the ground a screenful at a time, until every part has been called complete. */

import { may } from "../client/me.js";
import { areaOf, contains, intersect } from "../state/boxes.js";
import { cornersOf } from "../state/geometry.js";
import { sweptShare } from "../state/marks.js";
import { derived } from "../state/memo.js";
import { isOpen, myArea, planScreenfuls, sweepTarget } from "../state/screenfuls.js";
import { hintAt } from "../state/suggestions.js";
import { counted } from "../ui/elements.js";
import { notify, notifyError } from "../ui/notice.js";
import { fetchStops, keyOf, pathFor, stopAt } from "./stops.js";

/**
 * @import {Point} from "../state/geometry.js"
 * @import {History} from "../sync/undo.js"
 * @import {State, Store} from "../state/store.js"
 * @import {Stop} from "./stops.js"
 * @import {Command, Tool} from "./tool.js"
 *
 * @typedef {object} Viewport what the sweep needs to know of the map
 * @property {() => Point} size the map's size on the screen
 * @property {() => number[] | null} box the part of the image that is in view
 * @property {(box: number[]) => boolean} hasData
 */

// this much of a screenful must be in view before it can be completed
const MIN_SHARE_IN_VIEW = 0.95;

/** The indices of the screenfuls that have ground left to sweep. */
export const openScreenfuls = derived(["sweep", "marks", "outbox"], (state) =>
  (state.sweep?.screenfuls ?? []).flatMap((box, index) => (isOpen(state, box) ? index : [])),
);

/** @param {State} state */
export const screenfulOf = ({ sweep }) => sweep?.screenfuls[sweep.index];

export class Sweep {
  #store;
  #history;
  #viewport;
  /** The keys of the stops in this screenful that the person has visited.
   * @type {Set<string>} */
  #visited = new Set();
  /** Which kind of stop to go to once the stops are up to date.
   * @type {"any" | "fault" | null} */
  #wanted = null;
  /** The screenful and the revision for which the stops were fetched. */
  #known = "";
  #isAsking = false;
  /** The indices of the screenfuls that were called complete here, in order. @type {number[]} */
  #completed = [];

  /** @param {Store} store @param {History} history @param {Viewport} viewport */
  constructor(store, history, viewport) {
    this.#store = store;
    this.#history = history;
    this.#viewport = viewport;
    store.watch(["sweep", "revision", "outbox", "isConnected"], () => this.#refreshStops());
    let wasTracing = false;
    store.watch(["draft"], (state) => {
      const hasEnded = wasTracing && !state.draft;
      wasTracing = !!state.draft;
      // The map has followed the tracker, so bring the screenful back, unless the person has zoomed
      // in.
      if (hasEnded && !this.#isInView() && !this.#isZoomedIn()) this.#showScreenful();
    });
    store.watch(["marks"], (state) => {
      // Undoing "complete" goes back to that screenful.
      const [{ sweep }, index] = [state, this.#completed.at(-1) ?? -1];
      const box = sweep?.screenfuls[index];
      if (!sweep || !box || state.draft || sweptShare(state, box) > 0) return;
      this.#completed.pop();
      this.#open({ ...sweep, index }, "fault");
    });
    store.watch(["areas"], (state) => {
      if (state.sweep && String(sweepTarget(state)) !== String(state.sweep.target)) this.leave();
    });
  }

  /** Begin at the first screenful that is not swept, or at the one that contains a point.
   * @param {Point} [at] */
  start(at) {
    if (this.#store.state.draft) return notify("Accept the draft first, or discard it.");
    // The panel opens first, because it shrinks the map that the screenfuls must fit.
    this.#store.set({ side: "sweep" });
    const { state } = this.#store;
    const target = sweepTarget(state);
    const screenfuls =
      state.sweep?.screenfuls ??
      planScreenfuls(state, target, this.#viewport.size()).filter(this.#viewport.hasData);
    const index = screenfuls.findIndex((box) => (at ? contains(box, at) : isOpen(state, box)));
    if (index >= 0) this.#open({ target, screenfuls, index }, "any");
    else if (!at) this.#end();
  }

  leave() {
    this.#completed = [];
    this.#store.set({ sweep: null, stops: [], stop: null });
  }

  /** Go to the next stop. After the last one, go to the next screenful without completing this
   * one. */
  next() {
    const { sweep, draft } = this.#store.state;
    if (draft) return;
    if (!sweep) return this.start();
    this.#store.set({ selection: new Set(), spot: null, reviewed: null });
    if (!this.#isUpToDate() || this.#unvisited("any")) this.takeNextStop("any");
    else this.#moveOn("any");
  }

  /** Record that every line in this screenful is drawn, and go on to the next screenful. */
  complete() {
    const { state } = this.#store;
    const box = screenfulOf(state);
    if (!state.sweep || !box || state.draft) return;
    if (!this.#isInView()) return this.#showScreenful();
    if (may(state, "annotator") && isOpen(state, box)) {
      // Completing the last screenful sweeps the whole target, including the screenfuls that were
      // skipped for having no data.
      const isTheLast = openScreenfuls(state).length === 1;
      this.#history.edit("sweep", { box: isTheLast ? state.sweep.target : box });
      this.#completed.push(state.sweep.index);
    }
    this.#moveOn("fault");
  }

  /** @param {"any" | "fault"} wanted "fault" skips loose ends */
  takeNextStop(wanted) {
    this.#wanted = this.#isUpToDate() ? null : wanted;
    if (!this.#wanted) this.take(this.#unvisited(wanted) ?? null);
  }

  /** @param {Stop | null} stop */
  async take(stop) {
    this.#store.set({ stop });
    if (!stop) return;
    this.#visited.add(keyOf(stop));
    const path = stop.path ?? (await pathFor(this.#store.state, stop));
    if (path && this.#store.state.stop === stop) this.#store.set({ stop: { ...stop, path } });
  }

  /** @param {"any" | "fault"} wanted */
  #unvisited(wanted) {
    return this.#store.state.stops.find(
      (stop) => !this.#visited.has(keyOf(stop)) && (wanted === "any" || stop.kind !== "loose_end"),
    );
  }

  /** @param {"any" | "fault"} wanted */
  #moveOn(wanted) {
    const [{ sweep }, open] = [this.#store.state, openScreenfuls(this.#store.state)];
    if (!sweep || !open.length) return this.#end();
    this.#open({ ...sweep, index: open.find((index) => index > sweep.index) ?? open[0] }, wanted);
  }

  /** @param {NonNullable<State["sweep"]>} sweep @param {"any" | "fault"} wanted */
  #open(sweep, wanted) {
    [this.#visited, this.#wanted, this.#known] = [new Set(), wanted, ""];
    const cleared = { stops: [], stop: null, selection: new Set(), spot: null, reviewed: null };
    this.#store.set({ sweep, ...cleared });
    this.#showScreenful();
  }

  #end() {
    const { state } = this.#store;
    this.leave();
    this.#store.set({ focus: { points: cornersOf(sweepTarget(state)), fills: true } });
    const area = myArea(state);
    notify(`Nothing is left: ${area ? `area ${area.number}` : "the whole image"} has been swept.`);
  }

  #showScreenful() {
    const box = screenfulOf(this.#store.state);
    if (box) this.#store.set({ focus: { points: cornersOf(box), fills: true } });
  }

  #isInView() {
    const [box, view] = [screenfulOf(this.#store.state), this.#viewport.box()];
    const seen = box && view && intersect(box, view);
    return !!seen && areaOf(seen) >= MIN_SHARE_IN_VIEW * areaOf(box);
  }

  #isZoomedIn() {
    const [box, view] = [screenfulOf(this.#store.state), this.#viewport.box()];
    return !!box && !!view && areaOf(view) < areaOf(box) / 2;
  }

  #subject() {
    return `${screenfulOf(this.#store.state)} at ${this.#store.state.revision}`;
  }

  #isUpToDate() {
    return this.#known === this.#subject() && !this.#store.state.outbox.length;
  }

  /** Fetch the stops for the current screenful and revision, one request at a time. */
  async #refreshStops() {
    const { state } = this.#store;
    const [box, subject] = [screenfulOf(state), this.#subject()];
    if (!box || this.#isAsking || state.outbox.length || !state.isConnected) return;
    if (subject !== this.#known) {
      this.#isAsking = true;
      const stops = await fetchStops(this.#store, box).catch(notifyError);
      this.#isAsking = false;
      if (subject !== this.#subject()) return void this.#refreshStops();
      const held = this.#store.state.stop;
      this.#known = subject;
      this.#store.set({ stops: stops ?? [] });
      if (held) this.take(stops?.find((stop) => keyOf(stop) === keyOf(held)) ?? null);
    }
    if (this.#wanted) this.takeNextStop(this.#wanted);
  }
}

/** @param {Store} store @param {Sweep} sweep @param {(stop: Stop) => Command[]} curesOf
 * @param {Tool} otherwise @returns {Tool} */
export function sweepTool(store, sweep, curesOf, otherwise) {
  return {
    ...otherwise,
    applies: (state) => !!state.sweep && !state.draft,
    isPointing: (state) => !!stopAt(state, state.pointer) || !!otherwise.isPointing?.(state),

    click(pointer) {
      const stop = stopAt(store.state, pointer);
      sweep.take(stop ?? null);
      if (!stop) otherwise.click(pointer);
    },

    hint(state) {
      if (state.dragged || state.isByHand) return otherwise.hint(state);
      const left = `${counted(openScreenfuls(state).length, "screenful")} left.`;
      const stop = stopAt(state, state.pointer) ?? state.stop;
      if (stop) return `${stop.message} ${left}`;
      if (hintAt(state, state.pointer).length) return "Click to take this hint.";
      return `${left} Click a missing line, a faint hint or a ring. Right-click what is wrong.`;
    },

    commands(state) {
      const label = may(state, "annotator") ? "Complete" : "Next screenful";
      return [
        ...(state.stop ? curesOf(state.stop) : []),
        ...otherwise
          .commands(state)
          .map((each) => ({ ...each, isTucked: !state.isByHand || each.isTucked })),
        { label: "Next place", keys: ["g"], run: () => sweep.next() },
        { label: "Pause", keys: ["Escape"], run: () => sweep.leave(), isTucked: state.isByHand },
        { label, keys: [" "], run: () => sweep.complete(), isPrimary: true },
      ];
    },
  };
}
