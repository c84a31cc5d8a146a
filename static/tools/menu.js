/** What a right-click offers: the commands that apply to whatever is under the pointer. */

import { may, me } from "../client/me.js";
import { anySpotAt, stretchAround } from "../state/spot.js";
import { hintAt, suggestionAt, visibleSuggestions } from "../state/suggestions.js";
import { acceptAll, acceptHint, acceptOffer, askForABox } from "./accept.js";
import { askForAComment } from "./comment.js";
import { toggleByHand } from "./pick.js";
import { stopAt } from "./stops.js";

/**
 * @import {History} from "../sync/undo.js"
 * @import {Pointer, Store} from "../state/store.js"
 * @import {Previews} from "../tracing/previews.js"
 * @import {Stop} from "./stops.js"
 * @import {Sweep} from "./sweep.js"
 * @import {Command, Tool} from "./tool.js"
 */

/** @param {string} label @param {() => unknown} run @param {string[]} keys @returns {Command} */
const item = (label, run, ...keys) => ({ label, run, keys });

/** Returns a function that lists the commands for a place. On a line, it first selects that line
 * and picks the spot there, as a click would.
 * @param {Store} store @param {History} history
 * @param {{tool: () => Tool, previews: Previews, sweep: Sweep, curesOf: (stop: Stop) => Command[]}} parts
 * @returns {(pointer: Pointer) => Command[]} */
export function menuCommands(store, history, { tool, previews, sweep, curesOf }) {
  const ofTheTool = () =>
    tool()
      .commands(store.state)
      .filter(({ isMoot, isDisabled }) => !isMoot && !isDisabled);

  /** @param {Pointer} pointer */
  function onALine(pointer) {
    const [{ state }, spot] = [store, anySpotAt(store.state, pointer)];
    if (!spot) return null;
    const isOneOfSeveral = state.selection.size > 1 && state.selection.has(spot.line.id);
    if (!isOneOfSeveral) {
      store.set({ selection: new Set([spot.line.id]), spot: spot.at, reviewed: null });
    }
    const commands = ofTheTool().filter(({ label }) => label !== "Deselect");
    if (commands.some(({ label }) => label === "Delete stretch")) {
      store.set({ stretch: stretchAround(state, spot.line, spot.at) });
    }
    const stop = stopAt(state, pointer);
    const cures = (stop ? curesOf(stop) : [])
      .filter(({ label }) => commands.every((other) => other.label !== label))
      .map(({ label, run }) =>
        item(label, () => {
          store.set({ selection: new Set(), spot: null });
          run(false);
        }),
      );
    return [...cures, ...commands];
  }

  /** @param {Pointer} pointer */
  function onASuggestion(pointer) {
    const [offer, hint] = [suggestionAt(store.state, pointer), hintAt(store.state, pointer)];
    if (offer) {
      return [
        item("Accept", () => acceptOffer(store, history, offer), "Enter"),
        item("Reject", () => history.reject([offer.id]), "Delete"),
      ];
    }
    return hint.length ? [item("Take this hint", () => acceptHint(store, history, hint))] : [];
  }

  /** @param {Pointer} pointer */
  function onTheGround({ at }) {
    function drawByHand() {
      if (!store.state.isByHand) toggleByHand(store);
      history.setDraft([at]);
    }
    const inBulk = [
      item("Accept all shown", () => acceptAll(store, history)),
      item("Accept in a box", () => askForABox(store, history, "accept")),
      item("Reject in a box", () => askForABox(store, history, "reject")),
    ];
    return [
      item("Trace from here", () => previews.seed(at)),
      item("Draw by hand from here", drawByHand, "z"),
      ...(visibleSuggestions(store.state).length ? inBulk : []),
      store.state.sweep
        ? item("This screenful is complete", () => sweep.complete(), " ")
        : item("Sweep for what is left", () => sweep.start(), "g"),
    ];
  }

  return (pointer) => {
    const { state } = store;
    if (state.draft || state.areaFor || state.alignment || state.retracing) return ofTheTool();
    if (!may(state, "annotator")) return [];
    const comment = item("Comment here", () => askForAComment(store, pointer.at), "m");
    const commands = onALine(pointer) ?? [...onASuggestion(pointer), ...onTheGround(pointer)];
    return me.name ? [...commands, comment] : commands;
  };
}
