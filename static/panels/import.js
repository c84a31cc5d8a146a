/** Take lines in from a file, and say what was taken and what was left. */

import { importLines, messageOf, sendEdit } from "../client/api.js";
import { newId } from "../state/ids.js";
import { ask } from "../ui/dialog.js";
import { counted, element, find } from "../ui/elements.js";
import { choice, labelled, tick } from "../ui/fields.js";
import { notify } from "../ui/notice.js";

/**
 * @import {ImportReport} from "../client/api.js"
 * @import {History} from "../sync/undo.js"
 * @import {Outbox} from "../sync/outbox.js"
 * @typedef {Record<string, string>} Options
 */

const OUTLINES = "Take polygons as their outlines";

/** @param {string[]} columns @param {string | null} used */
function columnChoice(columns, used) {
  const named = columns.map((name) => /** @type {[string, string]} */ ([name, name]));
  return Object.assign(choice([["", "No column"], ...named]), { value: used ?? "" });
}

/** @param {Pick<ImportReport, "left" | "notes">} report */
export function importRemarks(report) {
  const reasons = report.left.map(({ reason, count, features }) => {
    const numbers = `${features.join(", ")}${count > features.length ? ", …" : ""}`;
    return element("li", {}, `${counted(count, "feature")} left out (${numbers}). ${reason}`);
  });
  const remarks = [...reasons, ...report.notes.map((note) => element("li", {}, note))];
  return element("ul", { className: "stack attention", hidden: !remarks.length }, ...remarks);
}

/** Show an import's report. Its one button closes it or, once a choice has been changed, imports
 * the file again.
 * @param {File} file @param {ImportReport} report
 * @param {(changes: Options) => Promise<void>} importAgain */
function showReport(file, report, importAgain) {
  const [name, className] = [report.name_column, report.class_column].map((used) =>
    columnChoice(report.columns, used),
  );
  const outlines = tick(OUTLINES);
  const choices = element(
    "div",
    { className: "stack" },
    report.columns.length > 0 && labelled("Name from", name),
    report.columns.length > 0 && labelled("Class from", className),
    report.has_unused_polygons && outlines.row,
  );
  /** @returns {Options} */
  const changes = () => ({
    ...(name.value !== (report.name_column ?? "") && { name_column: name.value }),
    ...(className.value !== (report.class_column ?? "") && { class_column: className.value }),
    ...(outlines.box.checked && { outlines: "true" }),
  });
  const isChanged = () => Object.keys(changes()).length > 0;
  choices.onchange = () => {
    const confirm = choices.closest("form")?.querySelector(".primary");
    if (confirm) confirm.textContent = isChanged() ? "Import again" : "Close";
  };
  ask({
    title: "Imported",
    body: [
      `${counted(report.imported, "line")} taken from ${file.name}. Undo takes the whole import back.`,
      importRemarks(report),
      choices,
    ],
    confirm: "Close",
    act: () => isChanged() && importAgain(changes()),
    canCancel: false,
  });
}

/** @param {string} sessionId @param {Outbox} outbox @param {History} history */
export function offerImport(sessionId, outbox, history) {
  const [start, picker] = [
    find("#import", HTMLButtonElement),
    find("#import-file", HTMLInputElement),
  ];

  /** @param {File} file @param {Options} options */
  async function send(file, options) {
    Object.assign(start, { disabled: true, textContent: "Importing…" });
    try {
      const report = await importLines(sessionId, file, options);
      history.note(report.id);
      await outbox.apply(report);
      const undoId = newId();
      showReport(file, report, async (changes) => {
        await outbox.apply(
          await sendEdit(sessionId, { id: undoId, action: "undo", of: report.id }),
        );
        history.forget(report.id);
        await send(file, { ...options, ...changes });
      });
    } finally {
      Object.assign(start, { disabled: false, textContent: "Import" });
    }
  }

  /** @param {File} file @param {unknown} error */
  function askAgain(file, error) {
    const swap = tick("Swap the coordinates: the file has latitude or y first");
    const outlines = tick(OUTLINES);
    const crs = element("input", {
      type: "text",
      placeholder: "As in the file; or EPSG:32633, image, pixel",
    });
    ask({
      title: "Nothing was imported",
      body: [messageOf(error), labelled("CRS", crs), swap.row, outlines.row],
      confirm: "Import again",
      act: () =>
        send(file, {
          crs: crs.value.trim(),
          swap: String(swap.box.checked),
          outlines: String(outlines.box.checked),
        }),
    });
  }

  /** @param {FileList | null | undefined} files */
  function take(files) {
    const [file, another] = files ?? [];
    if (another) notify("Import one file at a time. A Shapefile's parts go together in a zip.");
    else if (file && !start.disabled) send(file, {}).catch((error) => askAgain(file, error));
  }

  start.onclick = () => picker.click();
  picker.onchange = () => {
    take(picker.files);
    picker.value = "";
  };
  addEventListener("dragover", (event) => event.preventDefault());
  addEventListener("drop", (event) => {
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    take(event.dataTransfer.files);
  });
}
