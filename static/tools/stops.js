/** The places in a screenful that deserve a look, and what can be done at each. */

import { findPath, getStops } from "../client/api.js";
import { may } from "../client/me.js";
import { contains } from "../state/boxes.js";
import { forModel } from "../state/display.js";
import { distance, fromPair, samePlace } from "../state/geometry.js";
import { unswept } from "../state/marks.js";
import { lineDataOf, optimisticLines } from "../state/optimistic-edits.js";

/**
 * @import {Finding} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {Pointer, State, Store} from "../state/store.js"
 * @import {Tracker} from "../tracing/tracker.js"
 * @import {Command} from "./tool.js"
 * @typedef {Finding & {kind: string, revision: number, path?: number[][]}} Stop `path` is the
 *   tracker's, across a gap or along a doubtful stretch.
 */

const KINDS = [
  ...["near_miss", "gap", "split_junction", "crossing", "duplicate", "stub"],
  ...["low_confidence", "bridged", "loose_end"],
];
const ENDS = ["near_miss", "gap", "loose_end"];
const RING_REACHES = 1.5;

/** Returns a key for a stop's place, which stays the same after an edit elsewhere.
 * @param {Finding} stop */
export const keyOf = ({ points }) => String(points[0]);

/** Fetches a screenful's stops, one for each place. Stops on swept ground are left out, unless the
 * whole screenful is swept and is being looked at again.
 * @param {Store} store @param {number[]} screenful @returns {Promise<Stop[]>} */
export async function fetchStops(store, screenful) {
  const { findings, revision } = await getStops(store.state.sessionId, screenful);
  const [open, seen] = [unswept(store.state, screenful), new Set()];
  return KINDS.flatMap((kind) => findings[kind].map((each) => ({ ...each, kind, revision })))
    .filter(({ points }) => !open.length || open.some((box) => contains(box, fromPair(points[0]))))
    .filter((stop) => seen.size < seen.add(keyOf(stop)).size);
}

/** @param {State} state @param {Pointer | null} pointer */
export function stopAt({ stops }, pointer) {
  if (!pointer || pointer.shift || pointer.alt) return undefined;
  const away = (/** @type {Stop} */ { points }) => distance(fromPair(points[0]), pointer.at);
  const near = stops.filter((stop) => away(stop) <= RING_REACHES * pointer.reach);
  return near.sort((a, b) => away(a) - away(b)).at(0);
}

/** Fetches the tracker's path across a gap or along a doubtful stretch. Other kinds of stop have no
 * path.
 * @param {State} state @param {Stop} stop */
export async function pathFor(state, { kind, points, cures }) {
  const stretch = cures[0]?.fields.points;
  const ends = { gap: points, low_confidence: stretch, bridged: stretch }[kind];
  if (!ends || samePlace(ends[0], ends[1])) return undefined;
  const asked = findPath(state.image.id, forModel(state), [ends[0]], fromPair(ends[1]));
  // A stretch can be too long for one path. The stop then offers only its other cure.
  const path = await asked.catch(() => null);
  return path ? [ends[0], ...path.slice(1, -1), ends[1]] : undefined;
}

/** Returns a function that lists a stop's cures, the best first. A stop whose lines have changed
 * since it was found has none.
 * @param {Store} store @param {History} history @param {Tracker} tracker
 * @param {() => void} afterACure @returns {(stop: Stop) => Command[]} */
export function stopCommands(store, history, tracker, afterACure) {
  /** @param {string[]} ids */
  const linesOf = (ids) => ids.flatMap((id) => optimisticLines(store.state).get(id) ?? []);
  /** @param {string} label @param {() => unknown} edit */
  const cure = (label, edit) => ({
    label,
    async run() {
      store.set({ stop: null });
      await edit();
      afterACure();
    },
  });

  return (stop) => {
    const { kind, points, path, revision } = stop;
    const lines = linesOf(stop.line_ids);
    const isStale = lines.some((line) => line.isUnsaved || line.version > revision);
    if (!may(store.state, "annotator") || isStale || lines.length < stop.line_ids.length) return [];

    async function closeTheGap() {
      const found = path ?? (await pathFor(store.state, stop));
      const line = lineDataOf(found ? { points: found, method: "auto" } : { points });
      history.addLine(line, {}, { join: true });
    }
    function trackOn() {
      history.takeUp(lines[0], { isFromItsStart: samePlace(lines[0].points[0], points[0]) });
      tracker.start();
    }

    /** @type {Omit<Command, "keys">[]} */
    const cures = stop.cures.map(({ label, action, line_ids: ids, fields }) =>
      cure(label, () => history.change(action, linesOf(ids), fields)),
    );
    if (kind === "gap") cures.push(cure("Close the gap", closeTheGap));
    else if (path)
      cures.push(cure("Retrace", () => history.change("retrace", lines, { points: path })));
    if (kind === "gap" || kind === "loose_end") cures.push({ label: "Track on", run: trackOn });
    /** @type {Command[]} */
    const commands = cures.map((each, index) => {
      const keys = index ? ["t"] : ["Enter", ...(kind === "loose_end" ? ["t"] : [])];
      return { ...each, keys };
    });
    const deadEnd = cure("Dead end", () => history.edit("mark_dead_end", { at: points[0] }));
    return ENDS.includes(kind) ? [...commands, { ...deadEnd, keys: ["x"] }] : commands;
  };
}
