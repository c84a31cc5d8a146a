/** Colleagues, work areas and comments, on the map. */

import { me } from "../client/me.js";
import { addCanvasLayer } from "../map/canvas-layer.js";
import { cased, colour } from "../map/pen.js";
import { cornersOf, distance, fromPair, rectangle } from "../state/geometry.js";
import { openComments } from "./comments.js";
import { colourOf } from "./presence.js";

/** @import {Store} from "../state/store.js" */

const LABELLED_FROM_PX = 130; // an area gets a label when it is this wide on the screen
const MAX_LETTERS = 80;

/** @param {L.Map} map @param {Store} store */
export function drawColleagues(map, store) {
  addCanvasLayer(map, store, ["colleagues"], (pen, { colleagues }) => {
    for (const { name, pointer, track } of colleagues.values()) {
      const [shade, line] = [
        colourOf(name),
        track.flatMap((point) => (point ? fromPair(point) : [])),
      ];
      if (line.length) pen.lines([line], ...cased({ colour: shade, width: 2.25 }));
      pen.dots(line.slice(-1), 3.5, shade);
      const at = pointer ? fromPair(pointer) : line.at(-1);
      if (!at) continue;
      pen.dots([at], 4.5, shade);
      pen.label(at, name, shade);
    }
  });
}

/** @param {L.Map} map @param {Store} store */
export function drawAreas(map, store) {
  addCanvasLayer(map, store, ["areas", "side"], (pen, { areas, side }) => {
    for (const { number, box, status, person } of areas) {
      const isClaimedByMe = status === "claimed" && person === me.name;
      const isInView =
        box[0] < pen.box.maxX &&
        box[2] > pen.box.minX &&
        box[1] < pen.box.maxY &&
        box[3] > pen.box.minY;
      if (!isInView || !(isClaimedByMe || side === "areas")) continue;
      const [corners, shade] = [cornersOf(box).map(fromPair), colour(status)];
      const stroke = isClaimedByMe
        ? { colour: shade, width: 2, dash: [10, 8] }
        : { colour: colour("open"), width: 1 };
      pen.lines([rectangle(corners)], ...cased(stroke));
      if ((box[2] - box[0]) * pen.scale < LABELLED_FROM_PX) continue;
      pen.label(corners[0], [number, person, status].filter(Boolean).join(" · "), shade);
    }
  });
}

/** @param {L.Map} map @param {Store} store */
export function drawComments(map, store) {
  addCanvasLayer(map, store, ["comments", "outbox", "pointer"], (pen, state) => {
    const { pointer } = state;
    for (const comment of openComments(state)) {
      pen.badge(comment, "!", colour("warning"));
      if (!pointer || distance(pointer.at, comment) > 1.6 * pointer.reach) continue;
      const text =
        comment.text.length > MAX_LETTERS ? `${comment.text.slice(0, MAX_LETTERS)}…` : comment.text;
      pen.label(comment, `${comment.author}: ${text}`, colour("warning"));
    }
  });
}
