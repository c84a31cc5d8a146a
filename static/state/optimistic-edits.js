/** Predict the lines as they will be once the server has applied every edit in the outbox. */

import { nearest, samePlace } from "./geometry.js";
import { derived } from "./memo.js";

/**
 * @import {Edit, Line, LineData} from "../client/api.js"
 * @typedef {{point: number[], confidence: number | null, width: number | null,
 *   bridged: boolean | null}} Row
 */

/** @param {LineData} line @returns {Row[]} */
const rowsOf = ({ points, confidence, width, bridged }) =>
  points.map((point, i) => ({
    point,
    confidence: confidence[i] ?? null,
    width: width[i] ?? null,
    bridged: bridged[i] ?? null,
  }));

/** @param {Line} line @param {Row[]} rows @returns {Line} */
const withRows = (line, rows) => ({
  ...line,
  points: rows.map(({ point }) => point),
  confidence: rows.map(({ confidence }) => confidence),
  width: rows.map(({ width }) => width),
  bridged: rows.map(({ bridged }) => bridged),
});

/** Returns the line's rows, with a vertex inserted at `at` unless there is one already.
 * @param {Line} line @param {number[]} at */
function rowsThrough(line, at) {
  const rows = rowsOf(line);
  if (rows.some(({ point }) => samePlace(point, at))) return rows;
  const points = line.points.map(([x, y]) => ({ x, y }));
  const after = nearest(points, { x: at[0], y: at[1] }).index + 1;
  return rows.toSpliced(after, 0, { ...rows[after], point: at });
}

/** @param {Row[]} rows @param {number[]} at @param {number[]} to */
const moved = (rows, at, to) =>
  rows.map((row) => (samePlace(row.point, at) ? { ...row, point: to, confidence: null } : row));

const FORESEEN =
  /^(add_line|redraw_line|reverse_lines|(move|insert)_vertex|delete_(vertices|stretch)|split_line|describe_lines)$/;

/** Whether the browser can predict all that an edit does to the shapes of lines.
 * @param {{action: string, join?: boolean}} edit */
export const isOptimistic = ({ action, join }) => !join && FORESEEN.test(action);

/** Returns the indices of the two vertices that bound a stretch, or of the line's ends if they are
 * not found.
 * @param {LineData} line @param {number[][]} ends */
export function stretchBetween({ points }, [start, end]) {
  const first = points.findIndex((point) => samePlace(point, start));
  const last = points.findIndex((point, index) => index > first && samePlace(point, end));
  return first < 0 || last < 0 ? [0, points.length - 1] : [first, last];
}

/** Returns the lines that replace `line` after an edit that names it. The nodes that the server
 * adds are left out, since they do not change its shape.
 * @param {Edit} edit @param {Line} line @returns {Line[]} */
export function optimisticResult(edit, line) {
  const { at = [], to = at, points = [] } = edit;
  switch (edit.action) {
    case "delete_lines":
      return [];
    case "redraw_line":
      return [{ ...line, ...lineDataOf(edit) }];
    case "reverse_lines": {
      const rows = rowsOf(line).map((row, i) => ({ ...row, bridged: line.bridged[i + 1] ?? null }));
      return [withRows(line, rows.reverse())];
    }
    case "move_vertex":
    case "insert_vertex":
      return [withRows(line, moved(rowsThrough(line, at), at, to))];
    case "delete_vertices": {
      const kept = rowsOf(line).filter(({ point }) => !points.some((p) => samePlace(p, point)));
      return [kept.length > 1 ? withRows(line, kept) : line];
    }
    case "delete_stretch": {
      const [rows, [first, last]] = [rowsOf(line), stretchBetween(line, points)];
      const owners = [line, { ...line, id: edit.id, version: 0 }];
      return [rows.slice(0, first + 1), rows.slice(last)]
        .filter((part) => part.length > 1)
        .map((part, index) => withRows(owners[index], part));
    }
    case "split_line": {
      const rows = rowsThrough(line, at);
      const cut = rows.findIndex(({ point }, i) => i > 0 && samePlace(point, at));
      if (cut < 1 || cut === rows.length - 1) return [line];
      const second = { ...withRows(line, rows.slice(cut)), id: edit.id, version: 0 };
      return [withRows(line, rows.slice(0, cut + 1)), second];
    }
    case "describe_lines": {
      const { class: className = line.class, name = line.name, properties: given = {} } = edit;
      const merged = Object.entries({ ...line.properties, ...given });
      const properties = Object.fromEntries(merged.filter(([key]) => given[key] !== null));
      const typed = edit.width_px;
      const width = typed === undefined ? line.width : line.points.map(() => typed || null);
      return [{ ...line, class: className, name, properties, width }];
    }
    default:
      return [line];
  }
}

/** @param {Partial<LineData>} from @returns {LineData} */
export function lineDataOf({ points = [], method = "manual", ...from }) {
  const { confidence = [], width = [], bridged = [] } = from;
  return { points, method, confidence, width, bridged };
}

/** The lines by id, with the outbox's edits applied. A line with an unconfirmed edit keeps its
 * confirmed version number, and a new line has version 0. */
export const optimisticLines = derived(["lines", "outbox"], ({ lines, outbox }) => {
  if (!outbox.length) return lines;
  /** @type {Map<string, Line | null>} */
  const changes = new Map();
  /** @param {string} id */
  const now = (id) => (changes.has(id) ? changes.get(id) : lines.get(id));
  for (const edit of outbox) {
    if (edit.action === "review" || edit.action === "comment") continue;
    if (edit.action === "add_line" && !now(edit.id)) {
      changes.set(edit.id, { ...lineDataOf(edit), id: edit.id, class: edit.class, version: 0 });
    }
    if (edit.action === "add_lines") {
      for (const [number, line] of (edit.drawn ?? []).entries()) {
        const id = `${edit.id}-${number}`;
        if (!now(id)) changes.set(id, { ...lineDataOf(line), id, class: edit.class, version: 0 });
      }
    }
    for (const { id, version } of edit.lines ?? []) {
      const line = now(id);
      if (line?.version !== version) continue;
      changes.set(id, null);
      for (const made of optimisticResult(edit, line)) changes.set(made.id, made);
    }
  }
  const unsaved = [...changes.values()].flatMap((line) =>
    line ? { ...line, isUnsaved: true } : [],
  );
  return lines.with(unsaved, changes.keys());
});

export const selectedLines = derived(["lines", "outbox", "selection"], (state) =>
  [...state.selection].flatMap((id) => optimisticLines(state).get(id) ?? []),
);
