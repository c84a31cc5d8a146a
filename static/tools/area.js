/** Draw the box that a job is to search. */

/**
 * @import {Jobs} from "../sync/jobs.js"
 * @import {Point} from "../state/geometry.js"
 * @import {Store} from "../state/store.js"
 */

/** @param {Store} store @param {Jobs} jobs @returns {import("./tool.js").Tool} */
export function areaTool(store, jobs) {
  const leave = () => store.set({ areaFor: null, band: null });

  /** @param {Point} a @param {Point} b */
  function search(a, b) {
    const order = store.state.areaFor;
    leave();
    const { width, height } = store.state.image;
    const box = [a, b].flatMap(({ x, y }) => [
      Math.min(Math.max(x, 0), width),
      Math.min(Math.max(y, 0), height),
    ]);
    if (order) jobs.start({ ...order, box });
  }

  store.watch(["pointer"], ({ areaFor, band, pointer }) => {
    if (areaFor && band && pointer) store.set({ band: [band[0], pointer.at] });
  });

  return {
    applies: ({ areaFor }) => areaFor !== null,
    click({ at }) {
      const { band } = store.state;
      if (band) search(band[0], at);
      else store.set({ band: [at, at] });
    },
    drag: (start) => ({
      move: ({ at }) => store.set({ band: [start.at, at] }),
      drop: ({ at }) => search(start.at, at),
      cancel: leave,
    }),
    hint: () => "Drag a box over the area to search, or click two of its corners.",
    commands: () => [{ label: "Cancel", keys: ["Escape"], run: leave }],
  };
}
