/** Say where an image lies, and ask for the CRS that its file lacks. */

import { changeImage, locate } from "../client/api.js";
import { ask } from "./dialog.js";
import { figure } from "./elements.js";
import { notify } from "./notice.js";

/** @import {Ground, Image} from "../client/api.js" */

/** @param {Image} image */
export function placeOf({ georeference }) {
  return {
    located: georeference.crs_name ?? "",
    needs_crs: "CRS unknown",
    not_earth: "Not on the Earth: exports pixels",
    none: "No georeference: exports pixels",
  }[georeference.status];
}

/** Says where the image's georeference was read from, and how well it fits.
 * @param {Image} image */
export function sourceOf({ name, georeference }) {
  const { model, source, residual_px: residual, error_px: error } = georeference;
  if (!model) return "";
  const fit =
    (residual === null ? "" : `, residual ${figure(residual)} px`) +
    (error ? `, likely error up to ${figure(error)} px` : "");
  const file = !source || source === name ? "the image's file" : source;
  return `${source ? `From ${file}: ` : ""}${model}${fit}`;
}

/** @param {Image} image */
export function showNoticeOnce(image) {
  if (!image.notice) return;
  const act = () => image.can_change && changeImage(image.id, { notice: null });
  ask({ title: image.name, body: [image.notice], confirm: "OK", act, canCancel: false });
}

/** Returns the label of the button that asks for a CRS, or null if there is no need to ask.
 * @param {Image} image */
export function crsQuestion({ georeference }) {
  if (georeference.status === "needs_crs") return "Set the CRS";
  return georeference.crs_is_given ? "Change the CRS" : null;
}

/** @param {Ground} ground @param {number} decimals */
export function inDegrees({ latitude, longitude }, decimals) {
  const north = `${Math.abs(latitude).toFixed(decimals)}° ${latitude < 0 ? "S" : "N"}`;
  return `${north}, ${Math.abs(longitude).toFixed(decimals)}° ${longitude < 0 ? "W" : "E"}`;
}

/**
 * @param {Image} image
 * @param {(image: Image) => unknown} onPlaced
 * @param {{label: string, act: () => unknown}} [otherwise]
 */
export function askForCrs(image, onPlaced, otherwise) {
  return ask({
    title: `Which CRS is ${image.name} in?`,
    body: [
      "The file has map coordinates, but does not say in which coordinate reference system. " +
        "Its provider will know. Until it is set, lines export in pixels.",
    ],
    field: { label: "CRS", placeholder: "EPSG:32633, WKT or a PROJ string" },
    confirm: "Set the CRS",
    otherwise: otherwise && [otherwise],
    async act(crs) {
      const placed = await changeImage(image.id, { crs });
      const centre = await locate(image.id, { x: image.width / 2, y: image.height / 2 });
      await onPlaced(placed);
      notify(`The image's centre is now at ${inDegrees(centre, 4)}. If not, change the CRS.`);
    },
  });
}
