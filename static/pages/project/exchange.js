/** One import and one export for all of a project's images. */

import { importIntoProject, projectExportUrl } from "../../client/api.js";
import { importRemarks } from "../../panels/import.js";
import { ask } from "../../ui/dialog.js";
import { counted, element, find } from "../../ui/elements.js";
import { choice, labelled, tick } from "../../ui/fields.js";
import { notify } from "../../ui/notice.js";

/** @param {string} id */
function askHowToExport(id) {
  const format = choice([
    ["geojson", "GeoJSON"],
    ["gpkg", "GeoPackage"],
    ["zip", "Images, lines and masks, for training"],
  ]);
  const status = choice([
    ["", "All"],
    ["done", "Those that are done or approved"],
    ["approved", "Those that are approved"],
  ]);
  function act() {
    const href = projectExportUrl(id, format.value, status.value ? { status: status.value } : {});
    element("a", { href, download: "" }).click();
    notify("The download begins once the file is written.");
  }
  ask({
    title: "Export",
    body: [labelled("Format", format), labelled("Images", status)],
    confirm: "Download",
    act,
  });
}

/** @param {string} id @param {() => unknown} refresh */
function askForAnImport(id, refresh) {
  const file = element("input", { type: "file", required: true });
  const crs = element("input", { type: "text", placeholder: "As in the file; or EPSG:32633" });
  const outlines = tick("Take polygons as their outlines");
  async function act() {
    const [chosen] = file.files ?? [];
    const options = { crs: crs.value.trim(), outlines: String(outlines.box.checked) };
    const report = await importIntoProject(id, chosen, options);
    const taken = `${counted(report.imported, "line")} taken from ${chosen.name}, on ${counted(report.images, "image")}.`;
    ask({ title: "Imported", body: [taken, importRemarks(report)], confirm: "Close" });
    refresh();
  }
  const about = "Each image gets the lines that lie on it.";
  ask({
    title: "Import",
    body: [about, labelled("File", file), labelled("CRS", crs), outlines.row],
    confirm: "Import",
    act,
  });
}

/** @param {string} id @param {() => unknown} refresh */
export function offerExchange(id, refresh) {
  find("#export").onclick = () => askHowToExport(id);
  find("#import").onclick = () => askForAnImport(id, refresh);
}
