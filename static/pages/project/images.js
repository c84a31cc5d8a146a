/** A project's images, as a list. */

import { editorUrl, takeOutOfProject } from "../../client/api.js";
import { may } from "../../client/me.js";
import { button, counted, element, find } from "../../ui/elements.js";
import { keptRows } from "../../ui/kept-rows.js";
import { notifyError } from "../../ui/notice.js";
import { STATUS_NAMES } from "../../ui/progress.js";
import { thumbnail } from "../../ui/thumbnail.js";

/** @import {Project, ProjectImage} from "../../client/api.js" */

const draw = keptRows(find("#images"));

/** @param {Project} project @param {ProjectImage[]} images @param {() => unknown} refresh */
export function drawImages(project, images, refresh) {
  draw(
    images,
    ({
      id,
      image_id: imageId,
      name,
      image_status: readiness,
      status,
      person,
      line_count: count,
    }) => {
      const picture = readiness === "ready" ? thumbnail(imageId) : element("img", { alt: "" });
      const remove = () => takeOutOfProject(project.id, id).then(refresh, notifyError);
      const state = readiness === "ready" ? STATUS_NAMES[status] : readiness;
      return element(
        "li",
        {},
        element("a", { href: editorUrl(id), title: name }, picture, element("span", {}, name)),
        element(
          "span",
          {},
          element("i", { className: status }),
          person ? `${state}, ${person}` : state,
        ),
        element("span", { className: "quiet" }, counted(count, "line")),
        may(project, "owner") &&
          button("Take out", remove, { className: "plain", ariaLabel: `Take out ${name}` }),
      );
    },
  );
}
