/** Download the saved lines, and say what the file does not hold. */

import { exportLines, ServerError } from "../client/api.js";
import { ask } from "../ui/dialog.js";
import { counted, element, find, saveFile } from "../ui/elements.js";
import { choice, labelled, tick } from "../ui/fields.js";
import { askForCrs } from "../ui/georeference.js";
import { notify, notifyError } from "../ui/notice.js";

/**
 * @import {Store} from "../state/store.js"
 * @typedef {(ending: string, options: string[][]) => Promise<void>} Download
 */

const PATIENCE_MS = 3000;
const IN_DEGREES = ["kml", "gpx", "osm"];
const NEED_A_PLACE = [...IN_DEGREES, "degrees", "other"];

export const OSM_LABEL = "OpenStreetMap, for JOSM";
export const NEW_ONLY_LABEL = "Only the new lines: change nothing that the map has";

/** Show an export's remarks. Those of an OpenStreetMap file say what it will change, so they appear
 * in a dialog that stays until it is closed.
 * @param {string} ending @param {string[]} remarks */
export function showRemarks(ending, remarks) {
  if (!remarks.length) return;
  if (ending !== "osm") return notify(remarks.join(" "));
  const items = remarks.map((remark) => element("li", {}, remark));
  const list = element("ul", { className: "stack attention" }, ...items);
  ask({ title: "Before you upload it", body: [list], confirm: "Close" });
}

/** @param {Store} store @param {string} sessionId @returns {Download} */
function downloader(store, sessionId) {
  return async (ending, pairs) => {
    const deadline = performance.now() + PATIENCE_MS;
    while (store.state.outbox.length && performance.now() < deadline) {
      await new Promise((resolve) => setTimeout(resolve, 30));
    }
    const { outbox, draft } = store.state;
    const { file, notes } = await exportLines(sessionId, ending, new URLSearchParams(pairs));
    saveFile(file);
    showRemarks(ending, [
      ...notes,
      ...(outbox.length ? [`It lacks ${counted(outbox.length, "change")} not saved yet.`] : []),
      ...(draft ? ["The draft is not in the file: accept it first."] : []),
    ]);
  };
}

/** @param {Store} store @param {Download} download */
function downloadGeoJson(store, download) {
  const { image } = store.state;
  const inPixels = {
    label: "Download in pixels",
    act: () => download("geojson", [["crs", "pixel"]]),
  };

  /** @param {import("../client/api.js").Image} placed */
  function onPlaced(placed) {
    store.set({ image: placed });
    return download("geojson", []);
  }

  if (image.georeference.status === "needs_crs") return askForCrs(image, onPlaced, inPixels);
  return download("geojson", []).catch((error) => {
    if (!(error instanceof ServerError && error.status === 409)) return notifyError(error);
    const title = "These lines cannot be given in degrees";
    ask({ title, body: [error.message], confirm: inPixels.label, act: inPixels.act });
  });
}

/** @param {Store} store @param {Download} download */
function askHowToExport({ state: { image, classes } }, download) {
  const { status, crs_name: crsName } = image.georeference;
  const format = choice([
    ["geojson", "GeoJSON"],
    ["gpkg", "GeoPackage"],
    ["zip", "Shapefile, zipped"],
    ["kml", "KML, for Google Earth"],
    ["gpx", "GPX, for a GPS device"],
    ["osm", OSM_LABEL],
    ["tif", "Mask GeoTIFF, on the image's grid"],
  ]);
  const crs = choice([
    ["degrees", "Degrees (WGS 84)"],
    ["image", `The image's CRS${crsName ? `: ${crsName}` : ""}`],
    ["pixel", "Pixels"],
    ["other", "Another CRS"],
  ]);
  const otherCrs = element("input", { type: "text", placeholder: "EPSG:27700, or WKT" });
  for (const option of [...format.options, ...crs.options])
    option.disabled = status !== "located" && NEED_A_PLACE.includes(option.value);
  crs.options[1].disabled = status === "none";
  crs.value = status === "located" ? "degrees" : "pixel";
  const shape = choice([
    ["line", "Lines, as traced"],
    ["edges", "Lines, cut at every junction"],
    ["surface", "Surfaces, from the widths"],
  ]);
  const width = element("input", {
    type: "number",
    min: "1",
    max: "1000",
    step: "any",
    value: "3",
    required: true,
    title: "For lines that have no measured width",
  });
  const tolerance = element("input", {
    type: "number",
    min: "0.01",
    max: "1000",
    step: "any",
    placeholder: "Keep every vertex",
    title: "No line moves by more than this, and junctions stay. Try 1.",
  });
  const isAMask = () => format.value === "tif";
  const isOsm = () => format.value === "osm";
  const newOnly = tick(NEW_ONLY_LABEL);
  const hasACrs = () => !isAMask() && !IN_DEGREES.includes(format.value);
  /** The dialog's rows, each with a function that says whether it applies.
   * @type {[HTMLElement, () => boolean][]} */
  const rows = [
    [labelled("Coordinates", crs), hasACrs],
    [labelled("CRS", otherCrs), () => hasACrs() && crs.value === "other"],
    [labelled("Shapes", shape), () => !isAMask() && !isOsm()],
    [labelled("Thin to, px", tolerance), () => !isAMask()],
    [labelled("Width, px", width), isAMask],
    [newOnly.row, isOsm],
  ];
  function showRows() {
    for (const [row, applies] of rows) row.hidden = !applies();
    otherCrs.required = hasACrs() && crs.value === "other";
  }
  format.onchange = crs.onchange = showRows;
  showRows();
  const ticks = [...classes.map(({ name }) => name), ""].map((name) =>
    tick(name || "No class", { checked: true, value: name }),
  );
  const filter = element(
    "fieldset",
    { hidden: !classes.length },
    element("legend", {}, "Classes"),
    ...ticks.map(({ row }) => row),
  );

  function act() {
    const chosen = ticks.filter(({ box }) => box.checked).map(({ box }) => ["class", box.value]);
    if (!chosen.length) throw new Error("Tick one class or more.");
    const shaping = shape.value === "edges" ? ["split", "true"] : ["geometry", shape.value];
    const how = [
      ...(hasACrs() ? [["crs", crs.value === "other" ? otherCrs.value : crs.value]] : []),
      ...(tolerance.value ? [["simplify", tolerance.value]] : []),
      isOsm() ? ["new_only", String(newOnly.box.checked)] : shaping,
    ];
    const options = isAMask() ? [["width", width.value]] : how;
    return download(format.value, [...options, ...(chosen.length < ticks.length ? chosen : [])]);
  }

  ask({
    title: "Export",
    body: [labelled("Format", format), ...rows.map(([row]) => row), filter],
    confirm: "Download",
    act,
  });
}

/** @param {Store} store @param {string} sessionId */
export function offerDownload(store, sessionId) {
  const download = downloader(store, sessionId);
  find("#download").onclick = () => downloadGeoJson(store, download);
  find("#export").onclick = () => askHowToExport(store, download);
}
