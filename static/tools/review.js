/** The tool for a suggestion under review: accept it, reject it, or go to the next. */

import { may } from "../client/me.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import {
  activeSuggestion,
  nextSuggestion,
  suggestionAt,
  visibleSuggestions,
} from "../state/suggestions.js";
import { acceptOffer } from "./accept.js";

/**
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 * @import {Offer} from "../state/suggestions.js"
 * @import {Tracker} from "../tracing/tracker.js"
 * @import {Tool} from "./tool.js"
 */

/** @param {Store} store @param {number} [step] -1 goes back */
export function reviewNext(store, step) {
  const offer = nextSuggestion(store.state, step);
  if (offer && !store.state.draft) store.set(reviewState(offer));
}

/** @param {Offer | undefined} offer */
const reviewState = (offer) => ({
  reviewed: offer?.id ?? null,
  focus: offer ? { points: offer.parts.flatMap(({ points }) => points) } : null,
});

/** @param {Store} store @param {History} history @param {Tracker} tracker @param {Tool} otherwise
 * @returns {Tool} */
export function reviewTool(store, history, tracker, otherwise) {
  const leave = () => store.set({ reviewed: null });

  /** @param {(offer: Offer) => void} decide */
  function andGoOn(decide) {
    return () => {
      const [offer, next] = [activeSuggestion(store.state), nextSuggestion(store.state)];
      if (!offer) return;
      decide(offer);
      const offers = visibleSuggestions(store.state);
      store.set(reviewState(offers.find(({ id }) => id === next?.id) ?? offers[0]));
    };
  }

  /** @param {Offer} offer */
  const accept = (offer) => acceptOffer(store, history, offer);

  function trackOn() {
    const offer = activeSuggestion(store.state);
    const longest = offer && accept(offer)[0];
    const line = longest && optimisticLines(store.state).get(longest);
    if (!line) return;
    history.takeUp(line, { isFromItsStart: true });
    tracker.start({ bothWays: true });
  }

  const decisions = [
    {
      label: "Reject",
      keys: ["Delete", "Backspace"],
      run: andGoOn(({ id }) => history.reject([id])),
    },
    { label: "Accept and track on", keys: ["t"], run: trackOn },
    {
      label: "Accept",
      keys: ["Enter"],
      run: andGoOn(accept),
      isPrimary: true,
    },
  ];

  return {
    applies: (state) => !state.draft && !!activeSuggestion(state),
    leave,
    isPointing: (state) => !!otherwise.isPointing?.(state),

    click(pointer) {
      if (suggestionAt(store.state, pointer)) otherwise.click(pointer);
      else leave();
    },

    hint(state) {
      const [offers, offer] = [visibleSuggestions(state), activeSuggestion(state)];
      const place = offer ? offers.indexOf(offer) + 1 : 0;
      const sureness = Math.round(100 * (offer?.confidence ?? 0));
      return `Suggestion ${place} of ${offers.length}, confidence ${sureness}%. Hold H to see the image.`;
    },

    commands: (state) => [
      { label: "Next", keys: ["n"], run: () => reviewNext(store), repeats: true },
      { label: "Back", keys: ["p"], run: () => reviewNext(store, -1), repeats: true },
      { label: "Done", keys: ["Escape"], run: leave },
      ...(may(state, "annotator") ? decisions : []),
    ],
  };
}
