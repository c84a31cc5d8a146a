/** What the sweep needs to know of the map: its size, what is in view, and where there is data. */

import { thumbnailUrl } from "../client/api.js";
import { element } from "../ui/elements.js";
import { boxInView } from "./view.js";

/** @import {Image} from "../client/api.js" */

/** Loads the image's thumbnail, which is transparent where there is no data. Resolves to null if it
 * cannot be loaded.
 * @param {Image} image @returns {Promise<HTMLCanvasElement | null>} */
export async function loadThumbnail(image) {
  const picture = element("img", { src: thumbnailUrl(image.id) });
  try {
    await picture.decode();
  } catch {
    return null;
  }
  const canvas = element("canvas", { width: picture.width, height: picture.height });
  canvas.getContext("2d", { willReadFrequently: true })?.drawImage(picture, 0, 0);
  return canvas;
}

/** @param {L.Map} map @param {Image} image @param {ReturnType<typeof loadThumbnail>} thumbnail
 * @returns {import("../tools/sweep.js").Viewport} */
export function createViewport(map, image, thumbnail) {
  /** @type {CanvasRenderingContext2D | null | undefined} */
  let pixels;
  thumbnail.then((canvas) => {
    pixels = canvas?.getContext("2d");
  });
  return {
    size: () => map.invalidateSize({ pan: false }).getSize(),
    box: () => boxInView(map, image),
    hasData(box) {
      if (!pixels) return true;
      // A margin of one thumbnail pixel keeps a screenful that has only a sliver of data.
      const scale = pixels.canvas.width / image.width;
      const [left, top] = box.slice(0, 2).map((at) => Math.floor(at * scale) - 1);
      const [right, bottom] = box.slice(2).map((at) => Math.ceil(at * scale) + 1);
      const { data } = pixels.getImageData(left, top, right - left, bottom - top);
      return data.some((value, index) => index % 4 === 3 && value > 0);
    },
  };
}
