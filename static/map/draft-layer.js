/** The draft, coloured by confidence, and what a click at the pointer would do to it. */

import { branchAt } from "../editing/branches.js";
import { correction, tip } from "../editing/draft.js";
import { addSheet, BRIDGED_DASH, cased, colour } from "./sheet.js";

/**
 * @import {Draft, Vertex} from "../editing/draft.js"
 * @import {Pen} from "./sheet.js"
 */

const WIDTH = 2.75;
const SHADES = 10;

/** @param {Vertex} vertex */
function shadeOf({ tracked }) {
  if (!tracked) return colour("by-hand");
  const level = (2 * Math.round(tracked.confidence * SHADES)) / SHADES; // 0 to 2
  const [from, to] = level < 1 ? ["unsure", "doubtful"] : ["doubtful", "sure"];
  const percent = Math.round(100 * (level < 1 ? level : level - 1));
  return `color-mix(in oklab, ${colour(from)}, ${colour(to)} ${percent}%)`;
}

/** @param {Pen} pen @param {Draft} draft @param {number} alpha */
function drawStretch(pen, draft, alpha) {
  pen.lines([draft], { colour: colour("casing"), width: WIDTH + 2.5, alpha });
  /** @type {Map<string, Vertex[][]>} */
  const alike = new Map();
  for (let i = 1; i < draft.length; i++) {
    const { tracked, bridged } = draft[i];
    const key = `${tracked && Math.round(tracked.confidence * SHADES)} ${!!bridged}`;
    if (!alike.has(key)) alike.set(key, []);
    alike.get(key)?.push([draft[i - 1], draft[i]]);
  }
  for (const segments of alike.values()) {
    const [[, end]] = segments;
    const dash = end.bridged ? BRIDGED_DASH : [];
    pen.lines(segments, { colour: shadeOf(end), width: WIDTH, dash, alpha });
  }
}

/** @param {L.Map} map @param {import("../editing/store.js").Store} store */
export function drawDraft(map, store) {
  addSheet(map, store, ["draft", "pointer", "isRunning"], (pen, state) => {
    const { draft, pointer, isRunning } = state;
    if (!draft) return;
    // The pointer usually rests behind a running tip, and is not asking for anything.
    const click =
      pointer && !isRunning && !branchAt(state, pointer) ? correction(draft, pointer) : null;
    const kept = click?.kept ?? draft;
    if (kept !== draft) drawStretch(pen, draft, 0.6);
    drawStretch(pen, kept, 1);
    if (click?.through) {
      const ahead = { colour: colour("by-hand"), width: 1.25, dash: [4, 6], alpha: 0.85 };
      pen.lines([[tip(kept), click.through]], ...cased(ahead));
    }
    const placed = draft.filter((vertex) => !vertex.tracked);
    pen.dots(kept === draft ? placed : [...placed, tip(kept)], 3, colour("by-hand"));
    pen.dots([tip(draft)], 5, shadeOf(tip(draft)));
  });
}
