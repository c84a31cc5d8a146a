/** An immutable map of lines by id. A changed map shares the unchanged lines with the old one, so
 * an edit costs no more in a large network than in a small one. */

/** @import {Line} from "../client/api.js" */

const MAX_CHANGES = 2000; // with more changes than this, they are merged into a new base

export class LineMap {
  #base;
  /** The changes since the base. Null marks a deleted line.
   * @type {Map<string, Line | null>} */
  #changes = new Map();

  /** @param {Iterable<Line>} lines */
  constructor(lines = []) {
    /** @type {Map<string, Line>} */
    this.#base = new Map();
    for (const line of lines) this.#base.set(line.id, line);
    this.size = this.#base.size;
  }

  /** @param {string} id */
  get(id) {
    return this.#changes.has(id) ? (this.#changes.get(id) ?? undefined) : this.#base.get(id);
  }

  /** @param {string} id */
  has(id) {
    return !!this.get(id);
  }

  values() {
    const kept = [...this.#base.values()].filter(({ id }) => !this.#changes.has(id));
    return kept.concat([...this.#changes.values()].filter((line) => !!line));
  }

  /** @param {Iterable<Line>} added new or changed lines
   * @param {Iterable<string>} deleted */
  with(added, deleted) {
    const next = new LineMap();
    [next.#base, next.#changes, next.size] = [this.#base, new Map(this.#changes), this.size];
    for (const id of deleted) {
      next.size -= Number(next.has(id));
      next.#changes.set(id, null);
    }
    for (const line of added) {
      next.size += Number(!next.has(line.id));
      next.#changes.set(line.id, line);
    }
    return next.#changes.size > MAX_CHANGES ? new LineMap(next.values()) : next;
  }

  /** Returns the lines that only `before` has, and those that only this map has. A changed line is
   * in both lists.
   * @param {LineMap} before */
  since(before) {
    const isKin = before.#base === this.#base;
    const ids = new Set(
      [before, this].flatMap((each) => [
        ...each.#changes.keys(),
        ...(isKin ? [] : each.#base.keys()),
      ]),
    );
    const changed = [...ids].filter((id) => before.get(id) !== this.get(id));
    const [gone, added] = [before, this].map((each) => changed.flatMap((id) => each.get(id) ?? []));
    return { gone, added };
  }
}
