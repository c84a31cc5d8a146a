/** Swept ground, dead ends, the sweep's screenful, and the places in it that deserve a look. */

import { cornersOf, fromPair, rectangle, toPair } from "../state/geometry.js";
import { boxOf, deadEndsIn, marksIn } from "../state/marks.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { looseEndAt } from "../state/snapping.js";
import { screenfulOf } from "../tools/sweep.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";

/** @param {L.Map} map @param {import("../state/store.js").Store} store */
export function drawSweep(map, store) {
  /** @type {(keyof import("../state/store.js").State)[]} */
  const keys = ["marks", "outbox", "lines", "side", "sweep", "stops", "stop"];
  addCanvasLayer(map, store, keys, (pen, state) => {
    const { sweep, side, stops, stop } = state;
    const deadEnds = deadEndsIn(state, pen.box);
    const standing = deadEnds.filter((end) => looseEndAt(optimisticLines(state), toPair(end)));
    pen.dots(standing, 3.5, colour("good"));
    if (!sweep && side !== "sweep") return;
    pen.tint(marksIn(state, "swept", pen.box).map(boxOf), colour("approved"), 0.2);
    const corners = cornersOf(screenfulOf(state) ?? []).map(fromPair);
    if (sweep) pen.lines([rectangle(corners)], ...cased({ colour: colour("sure"), width: 1.25 }));

    const warning = { colour: colour("warning"), width: 2 };
    /** @param {boolean} areLooseEnds */
    const places = (areLooseEnds) =>
      stops.flatMap(({ kind, points }) =>
        (kind === "loose_end") === areLooseEnds ? fromPair(points[0]) : [],
      );
    const gaps = stops
      .filter(({ kind }) => kind === "gap")
      .map(({ points }) => points.map(fromPair));
    pen.lines(gaps, ...cased({ ...warning, width: 1.25, dash: [2, 5] }));
    pen.rings(places(true), 6, ...cased({ colour: colour("by-hand"), width: 1.25 }));
    pen.rings(places(false), 9, ...cased(warning));
    if (!stop) return;
    pen.rings([fromPair(stop.points[0])], 20, ...cased({ ...warning, width: 3 }));
    const path = { colour: colour("by-hand"), width: 2.75, dash: [8, 6] };
    if (stop.path) pen.lines([stop.path.map(fromPair)], ...cased(path));
  });
}
