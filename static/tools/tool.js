/** A tool owns the clicks, the keys and the hint while it is the one in hand. */

/**
 * @import {Pointer, State, Store} from "../state/store.js"
 *
 * @typedef {object} Command shown as a button, and bound to a key
 * @property {string} label
 * @property {string[]} keys values of KeyboardEvent.key, or Shift+Delete; the first is shown
 * @property {(isRepeat: boolean) => void} run
 * @property {boolean} [repeats] while its key is held
 * @property {boolean} [isPrimary]
 * @property {boolean} [isChoice] one of several that come and go; shown by its key alone
 * @property {boolean} [isTucked] it has its key, and no button below the map
 * @property {boolean} [isMoot] it does not apply here, so no menu lists it; its key says why
 * @property {boolean} [isDisabled]
 *
 * @typedef {{move: (pointer: Pointer) => void, drop: (pointer: Pointer) => void,
 *   cancel: () => void}} Drag
 *
 * @typedef {object} Tool
 * @property {(state: State) => boolean} applies
 * @property {(pointer: Pointer) => void} click
 * @property {(pointer: Pointer) => Drag | null} [drag] with null, the drag moves the map
 * @property {(state: State) => string} hint
 * @property {(state: State) => Command[]} commands
 * @property {(state: State) => boolean} [isPointing] at something that a click would pick
 * @property {(state: State) => import("../state/snapping.js").Snap | null} [snap] where a click
 *   or a drop would land
 * @property {() => void} [enter]
 * @property {() => void} [leave]
 */

/** The tool in hand follows from the state: it is the first that applies.
 * @param {Store} store @param {Tool[]} tools @returns {() => Tool} */
export function activeTool(store, tools) {
  /** @type {Tool | undefined} */
  let held;
  function current() {
    const tool = tools.find((tool) => tool.applies(store.state)) ?? tools[0];
    if (tool !== held) {
      const previous = held;
      held = tool;
      previous?.leave?.();
      tool.enter?.();
    }
    return tool;
  }
  store.watch(
    ["draft", "reviewed", "areaFor", "selection", "retracing", "alignment", "sweep"],
    current,
  );
  return current;
}
