/** Memoise a value that is derived from the state. It is computed again only when one of the parts
 * that it reads has been replaced. */

/** @import {State} from "./store.js" */

/** @template Value @param {(keyof State)[]} keys @param {(state: State) => Value} compute
 * @returns {(state: State) => Value} */
export function derived(keys, compute) {
  /** @type {{parts: unknown[], value: Value} | undefined} */
  let last;
  return (state) => {
    const parts = keys.map((key) => state[key]);
    if (!last || last.parts.some((part, index) => part !== parts[index])) {
      last = { parts, value: compute(state) };
    }
    return last.value;
  };
}
