/** Take lines in from a file, and say what was taken and what was left. */

import { importLines, messageOf } from "../client.js";
import { counted, element, find } from "../elements.js";
import { ask } from "./dialog.js";
import { labelled, tick } from "./fields.js";
import { notify } from "./notice.js";

/**
 * @import {ImportReport} from "../client.js"
 * @import {History} from "../editing/history.js"
 * @import {Saver} from "../editing/saving.js"
 */

/** @param {File} file @param {ImportReport} report */
function showReport(file, { imported, left, notes }) {
  const reasons = left.map(({ reason, count, features }) => {
    const numbers = `${features.join(", ")}${count > features.length ? ", …" : ""}`;
    return element("li", {}, `${counted(count, "feature")} left out (${numbers}). ${reason}`);
  });
  const body = [
    `${counted(imported, "line")} taken from ${file.name}. Undo takes all of them back.`,
  ];
  const list = reasons.length ? [element("ul", { className: "stack attention" }, ...reasons)] : [];
  ask({ title: "Imported", body: [...body, ...list, ...notes], confirm: "Close" });
}

/** @param {string} sessionId @param {Saver} saver @param {History} history */
export function offerImport(sessionId, saver, history) {
  const [start, picker] = [
    find("#import", HTMLButtonElement),
    find("#import-file", HTMLInputElement),
  ];

  /** @param {File} file @param {Record<string, string>} options */
  async function send(file, options) {
    Object.assign(start, { disabled: true, textContent: "Importing…" });
    try {
      const report = await importLines(sessionId, file, options);
      history.note(report.id);
      await saver.apply(report);
      showReport(file, report);
    } finally {
      Object.assign(start, { disabled: false, textContent: "Import" });
    }
  }

  /** @param {File} file @param {unknown} error */
  function askAgain(file, error) {
    const swap = tick("Swap the coordinates: the file has latitude or y first");
    const crs = element("input", {
      type: "text",
      placeholder: "As in the file; or EPSG:32633, image, pixel",
    });
    ask({
      title: "Nothing was imported",
      body: [messageOf(error), labelled("CRS", crs), swap.row],
      confirm: "Import again",
      act: () => send(file, { crs: crs.value.trim(), swap: String(swap.box.checked) }),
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
