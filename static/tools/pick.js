/** The tool for when there is no draft: select lines, or place the first point of a new one. */

import { may } from "../client/me.js";
import { optimisticLines, selectedLines } from "../state/optimistic-edits.js";
import { snapOf } from "../state/snapping.js";
import { linesThrough, placesNear } from "../state/spatial-index.js";
import { junctionAt } from "../state/spot.js";
import { hintAt, suggestionAt, visibleSuggestions } from "../state/suggestions.js";
import { acceptHint, acceptOffer } from "./accept.js";
import { deleteStretch, STRETCH_KEYS } from "./line-commands.js";
import { DRAG_HINT, dragVertex } from "./vertex-drag.js";

/**
 * @import {Previews} from "../tracing/previews.js"
 * @import {History} from "../sync/undo.js"
 * @import {Pointer, State, Store} from "../state/store.js"
 */

/** Returns the line under the pointer. While Alt is held there is none, so that a click reaches the
 * image.
 * @param {State} state @param {Pointer} pointer */
const lineAt = (state, { at, reach, alt }) =>
  alt ? undefined : placesNear(optimisticLines(state), at, reach).at(0)?.line;

/** @param {Store} store */
export const toggleByHand = (store) =>
  may(store.state, "annotator") &&
  store.set({ isByHand: !store.state.isByHand, selection: new Set(), spot: null, reviewed: null });

/** @param {Store} store @param {History} history @param {Previews} previews
 * @returns {import("./tool.js").Tool} */
export function pickTool(store, history, previews) {
  /** @param {Pointer} a @param {Pointer} b */
  function selectWithin(a, b) {
    const found = linesThrough(optimisticLines(store.state), a.at, b.at).map(({ id }) => id);
    store.set({ band: null, selection: new Set([...store.state.selection, ...found]), spot: null });
  }

  function deleteUnderThePointer() {
    const { state } = store;
    const line = state.pointer && lineAt(state, state.pointer);
    if (line && state.pointer) deleteStretch(store, history, line, state.pointer.at);
  }

  return {
    applies: ({ draft }) => draft === null,
    isPointing: (state) =>
      !!state.pointer &&
      !state.isByHand &&
      !!(
        lineAt(state, state.pointer) ??
        suggestionAt(state, state.pointer) ??
        hintAt(state, state.pointer).length
      ),
    snap: (state) =>
      state.dragged?.snap ??
      (state.pointer?.shift && !selectedLines(state).length ? snapOf(state, state.pointer) : null),

    click(pointer) {
      const line = lineAt(store.state, pointer);
      const selection = new Set(selectedLines(store.state).map(({ id }) => id));
      const offer = !line && suggestionAt(store.state, pointer);
      const mayEdit = may(store.state, "annotator");
      const hint = line || offer ? [] : hintAt(store.state, pointer);
      if (offer && mayEdit && pointer.alt) {
        history.reject([offer.id]);
      } else if (offer && mayEdit && store.state.sweep) {
        acceptOffer(store, history, offer);
      } else if (hint.length && mayEdit) {
        acceptHint(store, history, hint);
      } else if (offer) {
        store.set({ reviewed: offer.id, selection: new Set() });
      } else if (line && pointer.shift && selection.size) {
        if (!selection.delete(line.id)) selection.add(line.id);
        store.set({ selection, spot: null });
      } else if (!mayEdit) {
        store.set({ selection: new Set(line ? [line.id] : []), spot: null });
      } else if (pointer.shift) {
        history.setDraft([snapOf(store.state, pointer)?.at ?? pointer.at]);
      } else if (line) {
        store.set({ selection: new Set([line.id]), spot: null });
      } else {
        previews.seed(pointer.at);
      }
    },

    drag(start) {
      const junction =
        !start.shift && may(store.state, "annotator") && junctionAt(store.state, start);
      if (junction && !store.state.isByHand) return dragVertex(store, history, junction);
      if (!start.shift) return null;
      return {
        move: ({ at }) => store.set({ band: [start.at, at] }),
        drop: (end) => selectWithin(start, end),
        cancel: () => store.set({ band: null }),
      };
    },

    hint(state) {
      if (!may(state, "annotator")) return "You are a viewer here. Click a line to see what it is.";
      if (state.dragged) return DRAG_HINT;
      if (state.isByHand) return "Drawing by hand: each click is a vertex, and snaps to lines.";
      const start = "Click on a road or another line in the image to start tracing it.";
      if (visibleSuggestions(state).length)
        return `${start} Press N to review the suggestions; Alt+click rejects one.`;
      if (!state.lines.size) return `${start} Or press Find roads.`;
      return `${start} Click a saved line to select it, or right-click it. G sweeps for what is left.`;
    },

    commands(state) {
      if (!may(state, "annotator")) return [];
      const run = () => toggleByHand(store);
      return [
        { label: "Delete stretch", keys: STRETCH_KEYS, run: deleteUnderThePointer, isTucked: true },
        state.isByHand
          ? { label: "Stop drawing by hand", keys: ["z", "Escape"], run }
          : { label: "Draw by hand", keys: ["z"], run },
      ];
    },
  };
}
