/** Redraw a list without replacing the rows that have not changed. */

/** Returns a function that fills the list with items. Unchanged rows stay in place, so that polling
 * loses neither the focus nor a click.
 * @param {HTMLElement} list */
export function keptRows(list) {
  /** @type {Map<string, HTMLElement>} the rows, by their item's JSON */
  let rows = new Map();
  /** @template Item @param {Item[]} items @param {(item: Item) => HTMLElement} rowOf */
  return (items, rowOf) => {
    const before = rows;
    rows = new Map();
    for (const item of items) {
      const key = JSON.stringify(item);
      rows.set(key, before.get(key) ?? rowOf(item));
    }
    for (const [key, row] of before) if (!rows.has(key)) row.remove();
    [...rows.values()].forEach((row, index) => {
      if (list.children[index] !== row) list.insertBefore(row, list.children[index] ?? null);
    });
  };
}
