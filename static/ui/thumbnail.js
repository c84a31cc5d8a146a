/** Thumbnails that are asked for as they come into view. */

import { thumbnailUrl } from "../client/api.js";
import { element } from "./elements.js";

// `loading="lazy"` is not used, because it loads several screens ahead.
const observer = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((each) => each.isIntersecting)) {
    if (target instanceof HTMLImageElement) target.src = target.dataset.src ?? "";
    observer.unobserve(target);
  }
});

/** @param {string} imageId */
export function thumbnail(imageId) {
  const picture = element("img", { alt: "" });
  picture.dataset.src = thumbnailUrl(imageId);
  observer.observe(picture);
  return picture;
}
