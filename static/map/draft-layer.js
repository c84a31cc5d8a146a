/** The draft, coloured by confidence, and what a click at the pointer would do to it. */

import { tip } from "../state/draft.js";
import { branchAt } from "../tracing/branches.js";
import { choiceAt } from "../tracing/choices.js";
import { outcome } from "../tracing/previews.js";
import { addCanvasLayer } from "./canvas-layer.js";
import { BRIDGED_DASH, cased, colour } from "./pen.js";

/**
 * @import {Draft, Vertex} from "../state/draft.js"
 * @import {State, Store} from "../state/store.js"
 * @import {Pen} from "./pen.js"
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

/** Returns what a click at the pointer would do, or null if there is nothing to preview, as during
 * a run or while the pointer rests where it last clicked.
 * @param {State} state */
function clickAtThePointer(state) {
  const { draft, pointer, isRunning } = state;
  if (!draft || !pointer || pointer.isResting || isRunning) return null;
  return branchAt(state, pointer) || choiceAt(state, pointer)
    ? null
    : outcome(state, draft, pointer);
}

/** @param {Pen} pen @param {State} state @param {ReturnType<typeof outcome>} click */
function drawPath(pen, { draft, preview }, { kept, next, through, isWaiting }) {
  if (!through) return;
  const stroke = { colour: colour("by-hand"), width: 1.5 };
  if (!isWaiting) return pen.lines([next.slice(kept.length - 1)], ...cased(stroke));
  // The last path stands in until the next one comes, so that the line does not flicker.
  const last = preview?.draft === draft ? preview.path : null;
  const standIn = [...(last ?? [tip(kept)]), through];
  pen.lines([standIn], ...cased({ ...stroke, dash: [4, 6], alpha: 0.7 }));
}

/** @param {L.Map} map @param {Store} store */
export function drawDraft(map, store) {
  addCanvasLayer(
    map,
    store,
    ["draft", "pointer", "preview", "isRunning", "method", "isConnected"],
    (pen, state) => {
      const { draft } = state;
      if (!draft) return;
      const click = clickAtThePointer(state);
      const kept = click?.kept ?? draft;
      if (kept !== draft) drawStretch(pen, draft, 0.6);
      drawStretch(pen, kept, 1);
      if (click) drawPath(pen, state, click);
      const placed = draft.filter(
        ({ tracked, isFound, origin }) => !tracked && !isFound && !origin,
      );
      pen.dots(kept === draft ? placed : [...placed, tip(kept)], 3, colour("by-hand"));
      pen.dots([tip(draft)], 5, shadeOf(tip(draft)));
    },
  );
}
