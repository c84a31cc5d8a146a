/** The session's classes, with how much of each there is, and the dialog that changes them. */

import { activeClass, chooseClass, latestClasses } from "../state/classes.js";
import { ask } from "../ui/dialog.js";
import { button, element, figure, find } from "../ui/elements.js";
import { choice, keyed, refill, swatch } from "../ui/fields.js";

/**
 * @import {Line, LineClass} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {Lengths} from "../sync/lengths.js"
 * @import {Store} from "../state/store.js"
 */

export const CLASS_KEYS = [..."1234567890"];
const COLOURS = ["#ffd84a", "#5ab4ff", "#7fe0a0", "#ff8a5a", "#c39bff", "#ff6b81", "#b8e04a"];

/** @param {Store} store @param {History} history @param {Line[]} lines @param {Lengths} lengths */
export function drawClasses(store, history, lines, lengths) {
  /** @type {Map<string | null, Line[]>} */
  const members = new Map([
    [null, []],
    ...store.state.classes.map(({ name }) => /** @type {[string, Line[]]} */ ([name, []])),
  ]);
  for (const line of lines) members.get(line.class ?? null)?.push(line);
  const none = { name: null, colour: undefined, key: null };
  const rows = [...store.state.classes, none].map(({ name, colour, key }) => {
    const own = members.get(name) ?? [];
    const row = button("", () => chooseClass(store, history, name), {
      ariaPressed: String((activeClass(store.state) ?? null) === name),
      title: "Give this class to the selected lines, or to new ones",
    });
    row.append(
      swatch(colour),
      element("span", {}, name ?? "No class"),
      key ? element("kbd", {}, key) : "",
      element("small", {}, `${figure(own.length)} · ${lengths.total(own)}`),
    );
    return element("li", {}, keyed(`class ${name ?? ""}`, row));
  });
  refill(find("#classes"), rows);
}

/** @param {LineClass} values @param {string} [was] the class's name before this dialog */
function classRow({ name, colour, key, width }, was) {
  const fields = {
    colour: element("input", { type: "color", value: colour, ariaLabel: "Colour" }),
    name: element("input", {
      type: "text",
      value: name,
      required: true,
      maxLength: 200,
      placeholder: "Name",
      ariaLabel: "Class name",
    }),
    key: choice(
      [
        ["", "No key"],
        ...CLASS_KEYS.map((each) => /** @type {[string, string]} */ ([each, `Key ${each}`])),
      ],
      { value: key ?? "", ariaLabel: "Key" },
    ),
    width: element("input", {
      type: "number",
      min: "0.01",
      max: "10000",
      step: "any",
      value: String(width ?? ""),
      placeholder: "Width",
      ariaLabel: "Class width",
    }),
  };
  const remove = button("Remove", () => row.remove(), { className: "plain" });
  const row = element("li", { className: "row" }, ...Object.values(fields), remove);
  const read = () => ({
    name: fields.name.value.trim(),
    colour: fields.colour.value,
    key: fields.key.value || null,
    ...(fields.width.value && { width: fields.width.valueAsNumber }),
  });
  return { row, was, read, focus: () => fields.name.focus() };
}

/** @param {Store} store @param {History} history */
export function editClasses(store, history) {
  const opened = latestClasses(store.state);
  askForClasses(opened, ({ classes, renamed }) => {
    const currentClass =
      Object.entries(renamed).find(([was]) => was === store.state.currentClass)?.[1] ??
      store.state.currentClass;
    const known = opened.map(({ name }) => name);
    history.edit("set_classes", { classes, renamed, known }, { currentClass });
  });
}

/** @param {readonly LineClass[]} opened
 * @param {(change: {classes: LineClass[], renamed: Record<string, string>}) => unknown} keep */
export function askForClasses(opened, keep) {
  const rows = opened.map((each) => classRow(each, each.name));
  const list = element("ul", { className: "stack" }, ...rows.map(({ row }) => row));
  const kept = () => rows.filter(({ row }) => row.isConnected);

  function add() {
    const key = CLASS_KEYS.find((free) => kept().every(({ read }) => read().key !== free)) ?? null;
    const made = classRow({ name: "", colour: COLOURS[rows.length % COLOURS.length], key });
    rows.push(made);
    list.append(made.row);
    made.focus();
  }

  function save() {
    const classes = kept().map(({ read }) => read());
    const keys = classes.flatMap(({ key }) => key ?? []);
    const names = new Set(classes.map(({ name }) => name).filter(Boolean));
    if (names.size < classes.length || new Set(keys).size < keys.length) {
      throw new Error("Give each class a name and a key of its own.");
    }
    const renamed = Object.fromEntries(
      kept().flatMap(({ was, read }) => (was ? [[was, read().name]] : [])),
    );
    return keep({ classes, renamed });
  }

  const body = [
    list,
    button("Add a class", add),
    "Lines keep a class that is renamed, and lose one that is removed.",
    "A width goes to all the lines of its class. It is in metres, or in pixels on an image that has no place on the Earth.",
  ];
  const closed = ask({ title: "Classes", body, confirm: "Save", act: save });
  if (!rows.length) add();
  return closed;
}
