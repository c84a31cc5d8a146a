/** Find the lines near a place, without going through all of them. */

/**
 * @import {Line} from "../client.js"
 * @import {Point} from "./geometry.js"
 * @typedef {{minX: number, minY: number, maxX: number, maxY: number}} Box
 * @typedef {Box & {line: Line}} Entry
 */

const REBUILD_ABOVE = 200; // changed lines; loading all at once is then quicker

/** @param {number[][]} points @returns {Box} */
export function boxAround(points, margin = 0) {
  let [minX, minY, maxX, maxY] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [minX, minY] = [Math.min(minX, x), Math.min(minY, y)];
    [maxX, maxY] = [Math.max(maxX, x), Math.max(maxY, y)];
  }
  return { minX: minX - margin, minY: minY - margin, maxX: maxX + margin, maxY: maxY + margin };
}

/** @type {import("rbush").default<Entry>} */
const tree = new RBush();
/** @type {Map<string, Entry>} */
const entries = new Map();
/** @type {ReadonlyMap<string, Line> | null} */
let indexed = null;

/** @param {ReadonlyMap<string, Line>} lines */
function follow(lines) {
  const gone = [...entries.values()].filter(({ line }) => lines.get(line.id) !== line);
  for (const { line } of gone) entries.delete(line.id);
  const added = [];
  for (const line of lines.values()) {
    if (entries.has(line.id)) continue;
    added.push({ ...boxAround(line.points), line });
    entries.set(line.id, added[added.length - 1]);
  }
  if (gone.length > REBUILD_ABOVE) {
    tree.clear().load([...entries.values()]);
  } else {
    for (const entry of gone) tree.remove(entry);
    tree.load(added);
  }
  indexed = lines;
}

/** Those whose bounds meet the box. @param {ReadonlyMap<string, Line>} lines @param {Box} box */
export function linesIn(lines, box) {
  if (lines !== indexed) follow(lines);
  return tree.search(box).map(({ line }) => line);
}

/** @param {ReadonlyMap<string, Line>} lines @param {Point} point @param {number} reach */
export const linesNear = (lines, { x, y }, reach) => linesIn(lines, boxAround([[x, y]], reach));
