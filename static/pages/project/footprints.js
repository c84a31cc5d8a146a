/** A project's images where they lie on the Earth, with north up. */

import { editorUrl } from "../../client/api.js";
import { counted, find, write } from "../../ui/elements.js";
import { STATUS_NAMES } from "../../ui/progress.js";

const SIDE = 1000; // the drawing's longer side, in SVG units
let drawn = "";

/** @param {string} tag @param {Record<string, string>} attributes @param {...(Node | string)} children */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const attribute of Object.entries(attributes)) made.setAttribute(...attribute);
  made.append(...children);
  return made;
}

/** @param {import("../../client/api.js").ProjectImage[] | null} images null hides them */
export function drawFootprints(images) {
  find("#footprints").hidden = !images;
  if (!images || drawn === JSON.stringify(images)) return;
  drawn = JSON.stringify(images);
  const placed = images.flatMap((image) =>
    image.footprint ? [{ image, corners: image.footprint }] : [],
  );
  const missing = images.length - placed.length;
  write(
    find("#footprints p"),
    missing ? `Not shown, with no place on the Earth: ${counted(missing, "image")}.` : "",
  );
  const [middle, latitude] = placed[0]?.corners[0] ?? [0, 0];
  const squeeze = Math.cos((latitude * Math.PI) / 180);
  /** Projects a corner onto the drawing. Longitudes count from the first image's, so that the
   * antimeridian cuts nothing.
   * @param {number[]} corner */
  const flat = ([lon, lat]) => [(((lon - middle + 540) % 360) - 180) * squeeze, -lat];
  const all = placed.flatMap(({ corners }) => corners.map(flat));
  const [low, high] = [Math.min, Math.max].map((pick) =>
    all.reduce((a, b) => [pick(a[0], b[0]), pick(a[1], b[1])], all[0] ?? [0, 0]),
  );
  const scale = SIDE / (Math.max(high[0] - low[0], high[1] - low[1]) || 1);
  /** @param {number[]} point */
  const onScreen = (point) => point.map((value, axis) => ((value - low[axis]) * scale).toFixed(2));
  const links = placed.map(({ image, corners }) => {
    const points = corners.map((corner) => onScreen(flat(corner))).join(" ");
    const title = shape("title", {}, `${image.name}: ${STATUS_NAMES[image.status]}`);
    return shape(
      "a",
      { href: editorUrl(image.id) },
      title,
      shape("polygon", { points, class: image.status }),
    );
  });
  const svg = find("#footprints svg", SVGSVGElement);
  const [width, height] = onScreen(high).map((size) => Number(size) + 20);
  svg.setAttribute("viewBox", `-10 -10 ${width} ${height}`);
  svg.replaceChildren(...links);
}
