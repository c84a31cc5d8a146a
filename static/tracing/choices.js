/** The paths that the tracker could have taken where it stopped, at either end of the draft. */

import { extendAlong, reversed, tip } from "../state/draft.js";
import { distance, fromPair } from "../state/geometry.js";

/**
 * @import {Draft} from "../state/draft.js"
 * @import {Point} from "../state/geometry.js"
 * @import {Pointer, State} from "../state/store.js"
 * @typedef {{key: string, path: Point[], marker: Point, take: () => Draft}} Choice
 */

/** @param {State} state @returns {Choice[]} */
export function openChoices({ draft, isRunning }) {
  if (!draft || draft.length < 2 || isRunning) return [];
  const ends = [
    { end: tip(draft), upToIt: () => draft },
    { end: draft[0], upToIt: () => reversed(draft) },
  ];
  return ends
    .flatMap(({ end, upToIt }) =>
      (end.choices ?? []).map((pairs) => {
        const path = pairs.map(fromPair);
        return { path: [end, ...path], marker: tip(path), take: () => extendAlong(upToIt(), path) };
      }),
    )
    .map((choice, index) => ({ ...choice, key: String(index + 1) }));
}

/** @param {State} state @param {Pointer | null} pointer */
export function choiceAt(state, pointer) {
  if (!pointer || pointer.shift) return undefined;
  const away = (/** @type {Choice} */ { marker }) => distance(marker, pointer.at);
  const [nearest] = openChoices(state).sort((a, b) => away(a) - away(b));
  return nearest && away(nearest) <= 1.6 * pointer.reach ? nearest : undefined;
}
