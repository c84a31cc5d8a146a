/** Which layer the map shows, and with which bands and stretch. Trackers and searches work on the
 * same layer and bands. */

/**
 * @import {Display, Image, InView} from "../client/api.js"
 * @import {State} from "./store.js"
 */

/** @param {Image} image @returns {Display} */
export function automaticDisplay({ appearance }) {
  return { bands: appearance?.bands ?? [1], decibels: appearance?.decibels ?? false, gamma: 1 };
}

/** Returns the pictures that the map can show: the image, and its layers that are ready.
 * @param {State} state */
export const pictures = ({ image, layers }) => [
  image,
  ...layers.filter(({ status }) => status === "ready"),
];

/** @param {State} state */
export const pictureInView = (state) =>
  pictures(state).find(({ id }) => id === state.layer) ?? state.image;

/** @param {State} state @param {Image} picture */
export const displayOf = (state, picture = pictureInView(state)) =>
  state.displays[picture.id] ?? automaticDisplay(picture);

/** @param {State} state @returns {InView} */
export const inView = (state) => ({
  layer: pictureInView(state).id,
  bands: displayOf(state).bands,
});

/** Returns the layer, bands and session that a request to the session's own model names.
 * @param {State} state @returns {import("../client/api.js").ForModel} */
export const forModel = (state) => ({ ...inView(state), session_id: state.sessionId });

/** Returns the picture after the one in view or, with a step of -1, the one before.
 * @param {State} state */
export function nextPicture(state, step = 1) {
  const all = pictures(state);
  return all[(all.indexOf(pictureInView(state)) + step + all.length) % all.length];
}
