/** The active tool owns the clicks, the keys and the hint. */

/**
 * @import {Pointer, State, Store} from "../state/store.js"
 *
 * @typedef {object} Command A command is shown as a button, and bound to a key.
 * @property {string} label
 * @property {string[]} keys values of KeyboardEvent.key, or Shift+Delete; the first is shown
 * @property {(isRepeat: boolean) => void} run
 * @property {boolean} [repeats] the command runs again and again while its key is held
 * @property {boolean} [isPrimary]
 * @property {boolean} [isChoice] the command is a numbered choice, whose button shows only its key
 * @property {boolean} [isTucked] the command has a key, but no button below the map
 * @property {boolean} [isMoot] the command does not apply here, so no menu lists it; pressing its
 *   key says why
 * @property {boolean} [isDisabled]
 *
 * @typedef {{move: (pointer: Pointer) => void, drop: (pointer: Pointer) => void, cancel: () =>
 *   void}} Drag
 *
 * @typedef {object} Tool
 * @property {(state: State) => boolean} applies
 * @property {(pointer: Pointer) => void} click
 * @property {(pointer: Pointer) => Drag | null} [drag] returns null to let the drag pan the map
 * @property {(state: State) => string} hint
 * @property {(state: State) => Command[]} commands
 * @property {(state: State) => boolean} [isPointing] whether the pointer is on something that a
 *   click would pick
 * @property {(state: State) => import("../state/snapping.js").Snap | null} [snap] where a click or
 *   a drop would land
 * @property {() => void} [enter]
 * @property {() => void} [leave]
 */

/** Returns a function that gives the active tool, which is the first that applies to the state. A
 * tool's `enter` and `leave` are called when that changes.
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
