/** The selected lines: their class, name, width and properties. */

import { parseJson, toJson } from "../client/api.js";
import { may, me } from "../client/me.js";
import { optimisticLines, selectedLines } from "../state/optimistic-edits.js";
import { chosenSpot } from "../state/spot.js";
import { moveSpot } from "../tools/vertex-drag.js";
import { button, counted, element, find, when } from "../ui/elements.js";
import { choice, keyed, labelled, refill } from "../ui/fields.js";
import { notify } from "../ui/notice.js";
import { watchWhileOpen } from "./side.js";

/**
 * @import {Labels, Line} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {State, Store} from "../state/store.js"
 * @typedef {(labels: Labels & {width_px?: number}) => void} Describe
 */

const MAX_PROPERTIES = 100;
const MAX_WIDTH_PX = 10_000;
const SEVERAL = "(they differ)";

/** @param {unknown} value */
const asText = (value) =>
  typeof value === "string" || value === null ? (value ?? "") : toJson(value);

/** Returns typed text as a JSON value, or as text if the old value was text or parsing would alter
 * it, as with the road number "007".
 * @param {string} text @param {unknown} old */
function asValue(text, old) {
  try {
    const value = parseJson(text);
    const isExact = typeof value === "object" || JSON.stringify(value) === text;
    return typeof old !== "string" && isExact && value !== null ? value : text;
  } catch {
    return text;
  }
}

/** Returns the value that all the lines share, or undefined if they differ.
 * @param {Line[]} lines @param {(line: Line) => string} read */
const shared = (lines, read) =>
  lines.every((line) => read(line) === read(lines[0])) ? read(lines[0]) : undefined;

/** Returns a text box that commits its value when it loses the focus. Enter commits it too, and Esc
 * restores the old value.
 * @param {string} label @param {string | undefined} value
 * @param {(text: string) => void} onChange */
function textBox(label, value, onChange) {
  const placeholder = value === undefined ? SEVERAL : "";
  const box = element("input", {
    type: "text",
    ariaLabel: label,
    defaultValue: value ?? "",
    placeholder,
  });
  function commit() {
    if (box.value === box.defaultValue) return;
    box.defaultValue = box.value;
    onChange(box.value);
  }
  box.defaultValue = box.value; // The box strips line breaks, which must not count as a change.
  // The commit waits until the focus has moved on. It still comes before the click that left the
  // box is handled.
  box.onblur = () => setTimeout(commit);
  box.onkeydown = ({ key }) => {
    if (key === "Escape") box.value = box.defaultValue;
    if (key !== "Enter") return;
    find("#map").focus();
    commit();
  };
  return keyed(label, box);
}

/** @param {Line[]} lines @param {Describe} describe */
function propertyRows(lines, describe) {
  const keys = [...new Set(lines.flatMap((line) => Object.keys(line.properties ?? {})))];
  const rows = keys.slice(0, MAX_PROPERTIES).map((key) => {
    const has = (/** @type {Line} */ line) => Object.hasOwn(line.properties ?? {}, key);
    const old = lines.find(has)?.properties?.[key];
    const value = shared(lines, (line) => (has(line) ? asText(line.properties?.[key]) : ""));
    const box = textBox(`Value of ${key}`, value, (text) =>
      describe({ properties: { [key]: asValue(text, old) } }),
    );
    const remove = button("×", () => describe({ properties: { [key]: null } }), {
      className: "plain",
      ariaLabel: `Remove ${key}`,
    });
    return element("div", { className: "row" }, labelled(key, box), keyed(`Remove ${key}`, remove));
  });
  const more = keys.length - rows.length;
  return [...rows, more > 0 && element("p", { className: "quiet" }, `And ${more} more.`)];
}

/** @param {State} state @param {Line[]} lines @param {Describe} describe */
function labelRows(state, lines, describe) {
  const className = shared(lines, (line) => line.class ?? "");
  const classes = choice([
    ["", "None"],
    ...state.classes.map(({ name }) => /** @type {[string, string]} */ ([name, name])),
  ]);
  if (className === undefined)
    classes.prepend(element("option", { disabled: true, selected: true }, SEVERAL));
  else classes.value = className;
  classes.onchange = () => describe({ class: classes.value || null });
  const name = textBox(
    "Name",
    shared(lines, (line) => line.name ?? ""),
    (text) => describe({ name: text.trim() || null }),
  );
  name.maxLength = 200;
  return [
    labelled("Class", keyed("class", classes)),
    labelled("Name", name),
    widthRow(state, lines, describe),
  ];
}

/** Returns the row for the lines' width: in metres, or in pixels if the image is not georeferenced.
 * @param {State} state @param {Line[]} lines @param {Describe} describe */
function widthRow({ metresPerPixel }, lines, describe) {
  const [label, perPixel] = metresPerPixel ? ["Width, m", metresPerPixel] : ["Width, px", 1];
  const median = shared(lines, (line) => {
    const widths = line.width.flatMap((width) => width || []).sort((a, b) => a - b);
    const middle = widths[Math.floor(widths.length / 2)];
    return middle ? String(Number((middle * perPixel).toPrecision(3))) : "";
  });
  const box = textBox(label, median, (text) => {
    const width = Number(text.replace(",", ".")) / perPixel;
    if (width >= 0 && width <= MAX_WIDTH_PX) describe({ width_px: width });
    else notify("Give the width as a number, or leave it empty for none.");
  });
  return labelled(label, box);
}

/** Returns the version of a line that an edit should name, in a list that is empty if the line is
 * gone. If a colleague has changed its name or properties meanwhile, that is the old version, so
 * that the server refuses the edit.
 * @param {Line} seen @param {Line | undefined} now */
function versionToName(seen, now) {
  const [before, after] = [seen, now].map((line) => JSON.stringify([line?.name, line?.properties]));
  if (!now) return [];
  return before === after || now.isUnsaved || (now.author ?? null) === me.name ? [now] : [seen];
}

/** @param {Line} line */
function stampOf({ author, edited_at: time, review, reviewer }) {
  const verdict =
    review &&
    `${review === "approved" ? "Approved" : "Returned"}${reviewer ? ` by ${reviewer}` : ""}.`;
  const parts = [author && `By ${author}${time ? `, ${when(time)}` : ""}.`, verdict].filter(
    Boolean,
  );
  return parts.length > 0 && element("p", { className: "quiet" }, parts.join(" "));
}

/** @param {Store} store @param {History} history */
function positionRow(store, history) {
  const spot = chosenSpot(store.state);
  if (!spot?.isAVertex) return null;
  const boxes = /** @type {const} */ (["x", "y"]).map((axis) =>
    textBox(`The vertex's ${axis}`, spot.at[axis].toFixed(2), (text) => {
      const [now, value] = [chosenSpot(store.state), Number(text.replace(",", "."))];
      if (now && text.trim() && Number.isFinite(value))
        moveSpot(store, history, now, { ...now.at, [axis]: value });
    }),
  );
  return labelled("Vertex", element("span", { className: "row" }, ...boxes));
}

/** @param {Store} store @param {History} history */
function offerANewProperty(store, history) {
  const form = find("#inspector form", HTMLFormElement);
  const [key, value] = ["#new-key", "#new-value"].map((id) => find(id, HTMLInputElement));
  form.onsubmit = (event) => {
    event.preventDefault();
    const properties = { [key.value.trim()]: asValue(value.value, undefined) };
    history.change("describe_lines", selectedLines(store.state), { properties });
    form.reset();
    key.focus();
  };
}

/** @param {Store} store @param {History} history */
export function showInspector(store, history) {
  /** @type {unknown[]} */
  let drawnFrom = [];
  /** The lines as they were when the typing in a box began. @type {Line[]} */
  let seen = [];
  offerANewProperty(store, history);
  watchWhileOpen(
    store,
    "lines",
    ["lines", "outbox", "selection", "classes", "spot", "role", "metresPerPixel"],
    (state) => {
      const lines = selectedLines(state);
      const parts = [state.classes, state.spot, state.role, state.metresPerPixel, ...lines];
      if (parts.length === drawnFrom.length && parts.every((part, i) => part === drawnFrom[i]))
        return;
      drawnFrom = parts;
      find("#inspector").hidden = !lines.length;
      const box = document.activeElement;
      const isTyping =
        box instanceof HTMLInputElement &&
        !!box.closest("#labels") &&
        box.value !== box.defaultValue;
      if (!isTyping || seen[0]?.id !== lines[0]?.id) seen = lines;
      const typedOn = seen;
      /** Change the lines that the box was drawn for. They may no longer be selected, because the
       * click that leaves a box can select others.
       * @type {Describe} */
      function describe(labels) {
        const now = typedOn.flatMap((line) =>
          versionToName(line, optimisticLines(store.state).get(line.id)),
        );
        if (now.length) history.change("describe_lines", now, labels);
      }
      const title = element("h2", {}, `${counted(lines.length, "line")} selected`);
      const rows = lines.length
        ? [
            ...labelRows(state, lines, describe),
            positionRow(store, history),
            ...propertyRows(lines, describe),
          ]
        : [];
      refill(
        find("#labels"),
        [title, lines.length === 1 && stampOf(lines[0]), ...rows],
        lines[0]?.id,
      );
      for (const control of find("#labels").querySelectorAll("input"))
        control.readOnly = !may(state, "annotator");
    },
  );
}
