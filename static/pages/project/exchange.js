/** One import and one export for all of a project's images. */

import { fetchExport, importIntoProject, projectExportRoute, urlOf } from "../../client/api.js";
import { NEW_ONLY_LABEL, OSM_LABEL, showRemarks } from "../../panels/download.js";
import { importRemarks } from "../../panels/import.js";
import { ask } from "../../ui/dialog.js";
import { counted, element, find, saveFile } from "../../ui/elements.js";
import { choice, labelled, tick } from "../../ui/fields.js";
import { notify } from "../../ui/notice.js";

/** @param {string} id */
function askHowToExport(id) {
  const format = choice([
    ["geojson", "GeoJSON"],
    ["gpkg", "GeoPackage"],
    ["osm", OSM_LABEL],
    ["zip", "Images, lines and masks, for training"],
  ]);
  const status = choice([
    ["", "All"],
    ["done", "Those that are done or approved"],
    ["approved", "Those that are approved"],
  ]);
  const newOnly = tick(NEW_ONLY_LABEL);
  newOnly.row.hidden = true;
  format.onchange = () => newOnly.row.toggleAttribute("hidden", format.value !== "osm");
  async function act() {
    const ending = format.value;
    const route = projectExportRoute(id, ending, {
      ...(status.value && { status: status.value }),
      ...(ending === "osm" && { new_only: String(newOnly.box.checked) }),
    });
    if (ending === "zip") {
      // A training archive can be too large for the page's memory, so the browser downloads it
      // directly.
      element("a", { href: urlOf(route), download: "" }).click();
      return notify("The download begins once the file is written.");
    }
    const { file, notes } = await fetchExport(route, ending);
    saveFile(file);
    showRemarks(ending, notes);
  }
  ask({
    title: "Export",
    body: [labelled("Format", format), labelled("Images", status), newOnly.row],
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
