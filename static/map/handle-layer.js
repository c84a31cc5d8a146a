/** The selected line's vertices, direction and spot, and what a drag or a retrace would make. */

import { between, distance, fromPair, toPair } from "../state/geometry.js";
import { optimisticResult } from "../state/optimistic-edits.js";
import { chosenSpot, handleAt, hasRoomForAHandle, junctionAt, onlyLine } from "../state/spot.js";
import { followersOf } from "../tools/vertex-drag.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { cased, colour } from "./pen.js";
import { REACH_PX } from "./pointer.js";

/**
 * @import {Line} from "../client/api.js"
 * @import {State, Store} from "../state/store.js"
 * @import {Pen} from "./pen.js"
 */

const ARROW_PX = 11;

/** @param {Pen} pen @param {Line} line */
function drawArrow(pen, { points }) {
  const end = fromPair(points[points.length - 1]);
  const size = ARROW_PX / pen.scale;
  const from = fromPair(points.findLast((p) => distance(fromPair(p), end) > size) ?? points[0]);
  const back = between(end, from, size / (distance(from, end) || 1));
  const [x, y] = [0.8 * (back.y - end.y), 0.8 * (end.x - back.x)];
  const barbs = [{ x: back.x + x, y: back.y + y }, end, { x: back.x - x, y: back.y - y }];
  pen.lines([barbs], ...cased({ colour: colour("by-hand"), width: 2.5 }));
}

/** @param {Pen} pen @param {State} state @param {Line} line */
function drawHandles(pen, state, line) {
  const { minX, minY, maxX, maxY } = pen.box;
  const handles = line.points.filter(
    ([x, y], index) =>
      x >= minX &&
      x <= maxX &&
      y >= minY &&
      y <= maxY &&
      hasRoomForAHandle(line, index, REACH_PX / pen.scale),
  );
  drawArrow(pen, line);
  pen.dots(handles.map(fromPair), 2.25, colour("by-hand"));
  pen.dots(
    [line.points[0], line.points[line.points.length - 1]].map(fromPair),
    4.5,
    colour("by-hand"),
  );
  const [chosen, pointed] = [chosenSpot(state), !state.dragged && handleAt(state, state.pointer)];
  if (pointed) pen.dots([pointed.at], pointed.isAVertex ? 5 : 3, colour("by-hand"));
  if (chosen) pen.dots([chosen.at], chosen.isAVertex ? 6 : 4, colour("sure"));
}

/** @param {Pen} pen @param {State} state */
function drawChange(pen, state) {
  const { dragged, retracing } = state;
  const stroke = cased({ colour: colour("sure"), width: 2 });
  if (retracing) pen.dots([retracing.from], 6, colour("sure"));
  if (retracing?.path) pen.lines([retracing.path], ...stroke);
  if (!dragged) return;
  const move = { at: toPair(dragged.spot.at), to: toPair(dragged.to) };
  const moved = followersOf(state, dragged.spot).flatMap((line) =>
    optimisticResult({ id: "", action: "move_vertex", ...move }, line),
  );
  const corners = moved.flatMap(({ points }) =>
    points.flatMap((p, i) =>
      p === move.to ? [points.slice(Math.max(i - 1, 0), i + 2).map(fromPair)] : [],
    ),
  );
  pen.lines(corners, ...stroke);
  pen.dots([dragged.to], 5, colour("sure"));
}

/** @param {L.Map} map @param {Store} store */
export function drawSelectionHandles(map, store) {
  /** @type {(keyof State)[]} */
  const keys = ["lines", "outbox", "selection", "spot", "pointer", "dragged", "retracing"];
  addCanvasLayer(map, store, [...keys, "stretch"], (pen, state) => {
    const line = onlyLine(state);
    const junction = !state.draft && !state.dragged && junctionAt(state, state.pointer);
    if (junction) pen.dots([junction.at], 5, colour("by-hand"));
    if (state.stretch) {
      pen.lines([state.stretch.map(fromPair)], ...cased({ colour: colour("unsure"), width: 3 }));
    }
    if (line) drawHandles(pen, state, line);
    drawChange(pen, state);
  });
}
