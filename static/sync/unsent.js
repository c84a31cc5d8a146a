/** Work that never reached the server, as a file that another session can import. */

import { toJson } from "../client/api.js";
import { toLine } from "../state/draft.js";
import { lineOf } from "./refusals.js";

/** @import {Work} from "./local-storage.js" */

/** Returns a GeoJSON file with the latest shape of each unsent line. The edits themselves are
 * included too, so that nothing is lost.
 * @param {Work[]} works */
export function unsentFile(works) {
  const edits = works.flatMap(({ outbox, refused }) => [
    ...refused.flatMap((each) => each.edits),
    ...outbox,
  ]);
  const lines = new Map();
  for (const edit of edits) {
    const line = lineOf({ message: "", edits: [edit] });
    if (line) lines.set(("lines" in edit && edit.lines?.[0]?.id) || edit.id, line);
  }
  const drafts = works.flatMap(({ draft }) => (draft && draft.length > 1 ? [toLine(draft)] : []));
  const features = [...lines.values(), ...drafts].map((line) => ({
    type: "Feature",
    properties: { name: line.name ?? null, class: line.class ?? null, ...line.properties },
    geometry: { type: "LineString", coordinates: line.points },
  }));
  const content = { type: "FeatureCollection", units: "pixels", features, edits };
  return new File([toJson(content)], "Unsent work (pixels).geojson");
}
