/** Tidy the pieces that a search gives into the lines of a network. */

import { fromLine, reversed, tip, toLine } from "./draft.js";

/**
 * @import {LineData} from "../client/api.js"
 * @import {Draft} from "./draft.js"
 * @import {Point} from "./geometry.js"
 */

/** @param {Point} point */
const keyOf = ({ x, y }) => `${x} ${y}`;
/** @param {Draft} piece */
const endsOf = (piece) => [keyOf(piece[0]), keyOf(tip(piece))];

/** @param {Draft} piece @param {Set<string>} nodes */
function splitAt(piece, nodes) {
  const cuts = piece.flatMap((vertex, index) => (nodes.has(keyOf(vertex)) ? index : []));
  return cuts.slice(1).map((last, index) => piece.slice(cuts[index], last + 1));
}

/** Returns lines that run from one junction to the next. A piece is cut where another ends on it,
 * and two pieces are joined where only their two ends meet.
 * @param {LineData[]} parts */
export function toNetwork(parts) {
  const whole = parts.map(fromLine);
  const nodes = new Set(whole.flatMap(endsOf));
  /** @type {Set<Draft>} */
  const unused = new Set(whole.flatMap((piece) => splitAt(piece, nodes)));
  /** @type {Map<string, Draft[]>} */
  const meeting = new Map([...nodes].map((node) => [node, []]));
  for (const piece of unused) for (const end of endsOf(piece)) meeting.get(end)?.push(piece);

  /** @param {Draft} start @returns {Draft} */
  function extend(start) {
    let chain = start;
    for (;;) {
      const end = keyOf(tip(chain));
      const there = meeting.get(end) ?? [];
      const next = there.length === 2 && there.find((piece) => unused.has(piece));
      if (!next) return chain;
      unused.delete(next);
      chain = [...chain, ...(keyOf(next[0]) === end ? next : reversed(next)).slice(1)];
    }
  }

  const lines = [];
  for (const piece of unused) {
    unused.delete(piece);
    lines.push(toLine(reversed(extend(reversed(extend(piece))))));
  }
  return lines;
}
