/** Go through what is left to check, one place at a time, each with its cure ready. */

import { findPath, getChecks } from "../client/api.js";
import { may } from "../client/me.js";
import { forModel } from "../state/display.js";
import { fromPair, samePlace } from "../state/geometry.js";
import { lineDataOf, optimisticLines } from "../state/optimistic-edits.js";
import { saved } from "../sync/saved.js";
import { notify, notifyError } from "../ui/notice.js";

/**
 * @import {Finding} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 * @import {Tracker} from "../tracing/tracker.js"
 * @import {Command, Tool} from "./tool.js"
 * @typedef {Finding & {kind: string, left: number, revision: number, path?: number[][]}} Place
 * `path` is the tracker's, across a gap or along a doubtful stretch.
 */

const KINDS = ["near_miss", "gap", "crossing", "duplicate", "stub", "low_confidence", "loose_end"];
const AROUND_PX = 80;

/** Gives what shows the next place that has not been shown yet.
 * @param {Store} store @param {string} sessionId */
export function placesToCheck(store, sessionId) {
  const shown = new Set();
  let isAsking = false;
  /** @param {Finding} finding */
  const keyOf = ({ points }) => String(points[0]);

  async function showNext() {
    await saved(store);
    const { findings, revision } = await getChecks(sessionId, { ends: true });
    const all = KINDS.flatMap((kind) => findings[kind].map((each) => ({ ...each, kind })));
    const [next, ...rest] = all.filter((each) => !shown.has(keyOf(each)));
    if (store.state.draft) return;
    if (!next) {
      shown.clear();
      store.set({ place: null, mark: null });
      return notify(all.length ? "That was the last place." : "Nothing is left to check.");
    }
    shown.add(keyOf(next));
    const [x, y] = next.points[0];
    const around = [-AROUND_PX, AROUND_PX].map((step) => [x + step, y + step]);
    const place = { ...next, left: rest.length, revision };
    const cleared = { reviewed: null, selection: new Set(), spot: null };
    store.set({
      ...cleared,
      place,
      mark: { x, y },
      focus: { points: [...next.points, ...around] },
    });
    return place;
  }

  return async () => {
    if (isAsking || store.state.draft) return;
    isAsking = true;
    const place = await showNext().catch(notifyError);
    isAsking = false;
    const path = place && (await pathFor(store, place));
    if (place && path && store.state.place === place) store.set({ place: { ...place, path } });
  };
}

/** @param {Store} store @param {Place} place */
async function pathFor(store, { kind, points, cures }) {
  const ends = { gap: points, low_confidence: cures[0]?.fields.points }[kind];
  if (!ends || samePlace(ends[0], ends[1])) return undefined;
  // A stretch can be too long for one path. It then has its other cure alone.
  const path = await findPath(
    store.state.image.id,
    forModel(store.state),
    [ends[0]],
    fromPair(ends[1]),
  ).catch(() => null);
  return path ? [ends[0], ...path.slice(1, -1), ends[1]] : undefined;
}

/** @param {Store} store @param {History} history @param {Tracker} tracker
 * @param {() => void} showNext @param {Tool} otherwise @returns {Tool} */
export function mendTool(store, history, tracker, showNext, otherwise) {
  const leave = () => store.set({ place: null, mark: null });

  /** @param {Place} place @returns {Omit<Command, "keys">[]} the best first */
  function curesOf({ kind, points, path, cures, line_ids: ids, revision }) {
    /** @param {string[]} named */
    const linesOf = (named) => named.flatMap((id) => optimisticLines(store.state).get(id) ?? []);
    const lines = linesOf(ids);
    if (lines.length < ids.length || lines.some((it) => it.isUnsaved || it.version > revision))
      return [];
    /** @param {string} label @param {() => void} edit */
    const cure = (label, edit) => ({
      label,
      run() {
        edit();
        leave();
        showNext();
      },
    });
    const offered = cures.map(({ label, action, line_ids: named, fields }) =>
      cure(label, () => history.change(action, linesOf(named), fields)),
    );
    const trackOn = {
      label: "Track on",
      run() {
        history.takeUp(lines[0], { isFromItsStart: samePlace(lines[0].points[0], points[0]) });
        tracker.start();
      },
    };
    if (kind === "loose_end") return [trackOn];
    if (!path) return offered;
    if (kind === "gap") {
      const line = lineDataOf({ points: path, method: "auto" });
      return [cure("Close the gap", () => history.addLine(line)), trackOn];
    }
    return [...offered, cure("Retrace", () => history.change("retrace", lines, { points: path }))];
  }

  return {
    applies: ({ place, draft }) => !!place && !draft,
    leave,
    isPointing: (state) => !!otherwise.isPointing?.(state),
    click(pointer) {
      leave();
      otherwise.click(pointer);
    },
    hint: ({ place }) => `${place?.message} ${place?.left} more to check.`,
    commands(state) {
      const cures = state.place && may(state, "annotator") ? curesOf(state.place) : [];
      return [
        { label: "Next", keys: ["g"], run: showNext },
        { label: "Done", keys: ["Escape"], run: leave },
        ...cures
          .map((each, i) => ({ ...each, keys: [i ? "t" : "Enter"], isPrimary: !i }))
          .reverse(),
      ];
    },
  };
}
