/** Which layer is in view, and how it is shown. Trackers and searches work on just that. */

/**
 * @import {Display, Image, InView} from "../client/api.js"
 * @import {State} from "./store.js"
 */

/** @param {Image} image @returns {Display} */
export function automaticDisplay({ appearance }) {
  return { bands: appearance?.bands ?? [1], decibels: appearance?.decibels ?? false, gamma: 1 };
}

/** The image, and its layers that are ready. @param {State} state */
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

/** What the session's own model is asked about.
 * @param {State} state @returns {import("../client/api.js").ForModel} */
export const forModel = (state) => ({ ...inView(state), session_id: state.sessionId });

/** The next picture after the one in view, or with a step of -1 the one before.
 * @param {State} state */
export function nextPicture(state, step = 1) {
  const all = pictures(state);
  return all[(all.indexOf(pictureInView(state)) + step + all.length) % all.length];
}
