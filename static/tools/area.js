/** Draw the box in which to search, or to accept or reject suggestions. */

/**
 * @import {Point} from "../state/geometry.js"
 * @import {Store} from "../state/store.js"
 */

/** @param {Store} store @returns {import("./tool.js").Tool} */
export function areaTool(store) {
  const leave = () => store.set({ areaFor: null, band: null });

  /** @param {Point} a @param {Point} b */
  function finish(a, b) {
    const { areaFor } = store.state;
    leave();
    const { width, height } = store.state.image;
    const box = [a, b].flatMap(({ x, y }) => [
      Math.min(Math.max(x, 0), width),
      Math.min(Math.max(y, 0), height),
    ]);
    areaFor?.use(box);
  }

  store.watch(["pointer"], ({ areaFor, band, pointer }) => {
    if (areaFor && band && pointer) store.set({ band: [band[0], pointer.at] });
  });

  return {
    applies: ({ areaFor }) => areaFor !== null,
    click({ at }) {
      const { band } = store.state;
      if (band) finish(band[0], at);
      else store.set({ band: [at, at] });
    },
    drag: (start) => ({
      move: ({ at }) => store.set({ band: [start.at, at] }),
      drop: ({ at }) => finish(start.at, at),
      cancel: leave,
    }),
    hint: ({ areaFor }) => `Drag a box over ${areaFor?.purpose}, or click two of its corners.`,
    commands: () => [{ label: "Cancel", keys: ["Escape"], run: leave }],
  };
}
