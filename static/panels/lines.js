/** The list of lines, to search and sort. */

import { toJson } from "../client/api.js";
import { classesByName } from "../state/classes.js";
import { optimisticLines } from "../state/optimistic-edits.js";
import { button, counted, element, find, write } from "../ui/elements.js";
import { keyed, refill, swatch } from "../ui/fields.js";
import { drawClasses, editClasses } from "./classes.js";
import { watchWhileOpen } from "./side.js";

/**
 * @import {Line} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {Lengths} from "../sync/lengths.js"
 * @import {Store} from "../state/store.js"
 */

const SECTIONS = ["lines", "class-list"];
const PAGE = 100;
const SETTLE_MS = 150; // so that an edit shows on the map before the list is worked out
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });

/** Returns text in lower case and without accents, for searching.
 * @param {string} text */
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** @type {WeakMap<Line, string>} */
const texts = new WeakMap();

/** @param {Line} line */
function textOf(line) {
  let text = texts.get(line);
  if (text === undefined) {
    const properties = Object.entries(line.properties ?? {}).map(
      ([key, value]) => `${key}=${typeof value === "string" ? value : toJson(value)}`,
    );
    text = plain(
      [
        line.name,
        line.class,
        line.method,
        `author=${line.author ?? ""}`,
        `review=${line.review ?? "none"}`,
        ...properties,
      ].join("\n"),
    );
    texts.set(line, text);
  }
  return text;
}

/** Returns a comparator that sorts lines by a text. Lines with no text come last.
 * @param {(line: Line) => string | null | undefined} read
 * @returns {(a: Line, b: Line) => number} */
const byText = (read) => (a, b) =>
  Number(!read(a)) - Number(!read(b)) || collator.compare(read(a) ?? "", read(b) ?? "");

/** @param {Store} store @param {History} history @param {Lengths} lengths */
export function showLinesPanel(store, history, lengths) {
  const [search, order] = [find("#search", HTMLInputElement), find("#order", HTMLSelectElement)];
  /** @type {Record<string, (a: Line, b: Line) => number>} */
  const orders = {
    changed: (a, b) => Number(!!b.isUnsaved) - Number(!!a.isUnsaved) || b.version - a.version,
    name: byText((line) => line.name),
    class: byText((line) => line.class),
    longest: (a, b) => lengths.of(b) - lengths.of(a),
    shortest: (a, b) => lengths.of(a) - lengths.of(b),
  };
  let [count, timer] = [PAGE, 0];

  /** @param {Line} line @param {MouseEvent} event */
  function select({ id, points }, { shiftKey, ctrlKey, metaKey }) {
    const selection = new Set(shiftKey || ctrlKey || metaKey ? store.state.selection : []);
    if (!selection.delete(id)) selection.add(id);
    const picked = store.state.draft ? {} : { selection, spot: null, reviewed: null };
    store.set({ ...picked, ...(selection.size === 1 && { focus: { points } }) });
  }

  /** @param {Line} line */
  function row(line) {
    const made = button("", () => {}, { ariaPressed: String(store.state.selection.has(line.id)) });
    made.onclick = (event) => select(line, event);
    made.append(
      swatch(classesByName(store.state).get(line.class ?? "")?.colour),
      element(
        "span",
        { className: line.name ? "" : "quiet" },
        line.name ?? line.class ?? "Unnamed",
      ),
      element("small", {}, [line.review, lengths.total([line])].filter(Boolean).join(" · ")),
    );
    return element("li", {}, keyed(`line ${line.id}`, made));
  }

  function draw() {
    const all = optimisticLines(store.state).values();
    const words = plain(search.value).split(/\s+/).filter(Boolean);
    const found = all.filter((line) => words.every((word) => textOf(line).includes(word)));
    if (store.state.side === "class-list") return drawClasses(store, history, all, lengths);
    write(find("#found"), `${counted(found.length, "line")}, ${lengths.total(found)}`);
    refill(find("#list"), found.sort(orders[order.value]).slice(0, count).map(row));
    find("#more").hidden = found.length <= count;
    const selectAll = find("#select-found", HTMLButtonElement);
    selectAll.disabled = !found.length || !!store.state.draft;
    selectAll.onclick = () =>
      store.set({ selection: new Set(found.map(({ id }) => id)), reviewed: null });
  }

  async function refresh() {
    do draw();
    while (await lengths.refresh());
  }

  search.oninput = order.onchange = () => {
    count = PAGE;
    draw();
  };
  find("#more").onclick = () => {
    count += PAGE;
    draw();
  };
  find("#edit-classes").onclick = () => editClasses(store, history);
  // A section is refreshed as soon as it opens, or it would first show its old rows.
  for (const section of SECTIONS) watchWhileOpen(store, section, [], refresh);
  store.watch(
    ["lines", "outbox", "classes", "selection", "currentClass", "image", "draft"],
    ({ side }) => {
      if (!SECTIONS.includes(side ?? "") || timer) return;
      timer = setTimeout(() => {
        timer = 0;
        refresh();
      }, SETTLE_MS);
    },
  );
}
