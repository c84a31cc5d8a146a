/** The accepted lines, in their classes' colours. One that is not yet confirmed is white and
 * dotted. */

import { classesByName } from "../state/classes.js";
import { continuedBy } from "../state/draft.js";
import { fromPair } from "../state/geometry.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { boxAround, piecesIn } from "../state/spatial-index.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { BRIDGED_DASH, cased, colour } from "./pen.js";

/**
 * @import {Piece} from "../state/spatial-index.js"
 * @import {State, Store} from "../state/store.js"
 * @import {Pen} from "./pen.js"
 */

const WIDTH = 2.25;
// With more pieces in view than these limits, first the junctions and then the casings are left
// out.
const MAX_PIECES_WITH_JUNCTIONS = 600;
const MAX_PIECES_WITH_CASINGS = 1500;

/** Returns the unbroken stretches of the pieces that were bridged, or those that were not.
 * @param {Piece[]} pieces @param {boolean} bridged */
function stretches(pieces, bridged) {
  return pieces.flatMap(({ line, first, last }) => {
    const found = [];
    for (let i = first + 1; i <= last; i++) {
      if (!!line.bridged[i] !== bridged) continue;
      if (i > first + 1 && !!line.bridged[i - 1] === bridged) found[found.length - 1].last = i;
      else found.push({ line, first: i - 1, last: i });
    }
    return found;
  });
}

/** @param {Piece[]} pieces */
function junctionsOf(pieces) {
  const [seen, junctions] = [new Set(), new Map()];
  for (const { line, first, last } of pieces) {
    for (const point of line.points.slice(first && first + 1, last + 1)) {
      const key = `${point[0]} ${point[1]}`;
      if (seen.has(key)) junctions.set(key, fromPair(point));
      seen.add(key);
    }
  }
  return [...junctions.values()];
}

/** @param {Piece[]} pieces @param {State} state */
function byColour(pieces, state) {
  const [classes, plain] = [classesByName(state), colour("line")];
  /** @type {Map<string, Piece[]>} */
  const groups = new Map([plain, ...state.classes.map((each) => each.colour)].map((c) => [c, []]));
  for (const piece of pieces) {
    groups.get(classes.get(piece.line.class ?? "")?.colour ?? plain)?.push(piece);
  }
  return groups;
}

/** @param {Pen} pen @param {Piece[]} pieces @param {State} state @param {number} crowd */
function drawPieces(pen, pieces, state, crowd) {
  const [white, casing] = [colour("by-hand"), colour("casing")];
  const selected = pieces.filter(({ line }) => state.selection.has(line.id));
  if (crowd > MAX_PIECES_WITH_CASINGS) {
    for (const [shade, group] of byColour(pieces, state))
      pen.pieces(group, { colour: shade, width: 1 / devicePixelRatio });
    return pen.pieces(selected, {
      colour: white,
      width: selected.length > MAX_PIECES_WITH_CASINGS ? 1 / devicePixelRatio : 3,
    });
  }
  const isDotted = (/** @type {Piece} */ { line }) =>
    line.isUnsaved && !state.selection.has(line.id);
  const solid = pieces.filter((piece) => !isDotted(piece));
  pen.pieces(solid, { colour: casing, width: WIDTH + 2.5 });
  for (const verdict of ["approved", "returned"]) {
    const judged = solid.filter(({ line }) => line.review === verdict);
    pen.pieces(judged, { colour: colour(verdict), width: 8 }, { colour: casing, width: WIDTH + 2 });
  }
  pen.pieces(selected, { colour: casing, width: 9.5 });
  pen.pieces(selected, { colour: white, width: 7 });
  for (const [shade, group] of byColour(solid, state)) {
    pen.pieces(stretches(group, false), { colour: shade, width: WIDTH });
    pen.pieces(stretches(group, true), { colour: shade, width: WIDTH, dash: BRIDGED_DASH });
  }
  pen.pieces(pieces.filter(isDotted), ...cased({ colour: white, width: WIDTH, dash: [1, 6] }));
  if (crowd > MAX_PIECES_WITH_JUNCTIONS) return;
  pen.dots(junctionsOf(pieces), 2.5, white);
  const bridges = [...new Set(pieces.map(({ line }) => line))].flatMap(
    (line) => line.overpasses ?? [],
  );
  pen.rings(bridges.map(fromPair), 7, ...cased({ colour: white, width: 1.25 }));
}

/** @param {State} before @param {State} after */
function damage(before, after) {
  if (before.classes !== after.classes) return null;
  const [old, lines] = [drawnFor.get(before), optimisticLines(after)];
  if (!old) return null;
  const { gone, added } = lines.since(old);
  const [was, is] = [before, after].map(({ draft }) => continuedBy(draft));
  const ids = was === is ? [] : [was, is];
  if (before.selection !== after.selection) {
    const either = [...before.selection, ...after.selection];
    ids.push(
      ...either.filter((id) => before.selection.has(id) !== after.selection.has(id)).slice(0, 1000),
    );
  }
  drawnFor.set(after, lines);
  const touched = [...gone, ...added, ...ids.flatMap((id) => lines.get(id ?? "") ?? [])];
  return touched.slice(0, 1000).map(({ points }) => boxAround(points));
}

/** @type {WeakMap<State, import("../state/spatial-index.js").Lines>} */
const drawnFor = new WeakMap();

/** @param {L.Map} map @param {Store} store */
export function drawNetwork(map, store) {
  // The number of pieces is taken from the last full redraw, so that all patches are drawn in one
  // style.
  let crowd = 0;
  addCanvasLayer(
    map,
    store,
    ["lines", "outbox", "selection", "classes", "draft"],
    (pen, state, isWhole) => {
      const [lines, continued] = [optimisticLines(state), continuedBy(state.draft)];
      const pieces = piecesIn(lines, pen.box).filter(({ line }) => line.id !== continued);
      if (isWhole) crowd = pieces.length;
      drawnFor.set(state, lines);
      drawPieces(pen, pieces, state, crowd);
    },
    damage,
  );
}
