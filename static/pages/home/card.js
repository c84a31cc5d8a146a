/** One image, with its sessions. */

import * as client from "../../client/api.js";
import { ask } from "../../ui/dialog.js";
import { button, counted, element } from "../../ui/elements.js";
import { askForCrs, crsQuestion, placeOf, sourceOf } from "../../ui/georeference.js";
import { notifyError } from "../../ui/notice.js";
import { thumbnail } from "../../ui/thumbnail.js";
import { askToMove } from "./projects.js";

/** @import {Image, SessionSummary} from "../../client/api.js" */

const MAX_UNFOLDED_CHARACTERS = 120;

/** @param {Image} image @param {() => unknown} refresh */
export function card(image, refresh) {
  const lines = image.sessions.reduce((sum, session) => sum + session.line_count, 0);
  const loss = `${counted(image.sessions.length, "session")} and ${counted(lines, "line")}`;
  const title = element(
    "div",
    { className: "row" },
    element("h2", { title: image.name }, image.name),
    ...changeButtons(image.can_change, image.name, refresh, {
      rename: (name) => client.changeImage(image.id, { name }),
      remove: () => client.deleteImage(image.id),
      warning: `Its ${loss} go too. ${image.in_place ? "Your file stays where it is." : ""}`,
    }),
  );
  const move = () => askToMove(image).then(refresh, notifyError);
  const isUsable = image.status !== "failed";
  const details = element(
    "div",
    { className: "details" },
    title,
    ...(isUsable ? [facts(image, refresh), ...remarks(image, refresh)] : []),
    element("ul", {}, ...image.sessions.map((session) => sessionRow(session, refresh))),
    isUsable &&
      image.role === "owner" &&
      element(
        "div",
        { className: "row" },
        button(image.sessions.length ? "New session" : "Start tracing", () => start(image), {
          className: image.sessions.length ? "" : "primary",
        }),
        button("To a project", move, { className: "plain" }),
      ),
  );
  return element("li", { className: "card" }, picture(image), details);
}

/** @param {Image} image */
function picture(image) {
  if (image.status === "ready") {
    const byAge = image.sessions.toSorted((a, b) => a.updated_at.localeCompare(b.updated_at));
    const latest = byAge.at(-1);
    const open = () => (latest ? location.assign(client.editorUrl(latest.id)) : start(image));
    const opener = button("", open, { className: "picture", ariaLabel: `Open ${image.name}` });
    opener.append(thumbnail(image.id));
    return opener;
  }
  const content =
    image.status === "failed"
      ? [element("p", { className: "problem" }, image.message)]
      : [
          element("p", {}, image.message ?? "Preparing…"),
          element("progress", { ariaLabel: "Preparing" }),
        ];
  return element("div", { className: "picture" }, ...content);
}

/** @param {Image} image @param {() => unknown} refresh */
function facts(image, refresh) {
  const question = crsQuestion(image);
  const text = `${image.width} × ${image.height} · ${placeOf(image)}`;
  const className = image.georeference.status === "needs_crs" ? "attention" : "quiet";
  return element(
    "div",
    { className: "row" },
    element("span", { className, title: text }, text),
    question !== null && image.can_change && button(question, () => askForCrs(image, refresh)),
  );
}

/** @param {Image} image @param {() => unknown} refresh */
function remarks(image, refresh) {
  const dismiss = () => client.changeImage(image.id, { notice: null }).then(refresh, notifyError);
  const source = sourceOf(image);
  const { credit, notes } = image.georeference;
  return [
    !!source && element("p", { className: "quiet remark" }, source),
    !!credit && element("p", { className: "quiet remark" }, `Imagery: ${credit}`),
    ...notes.map(remark),
    !!image.notice &&
      element(
        "p",
        { className: "attention remark" },
        `${image.notice} `,
        image.can_change && button("OK", dismiss),
      ),
  ];
}

/** Returns the element for a note. A long list of files is folded under its heading.
 * @param {string} note */
function remark(note) {
  const [, heading, files] = /^(Passed over \(.*?\)): (.*)$/s.exec(note) ?? [];
  if (!files) return element("p", { className: "attention remark" }, note);
  return files.length > MAX_UNFOLDED_CHARACTERS
    ? element("details", { className: "quiet remark" }, element("summary", {}, heading), files)
    : element("p", { className: "attention remark" }, note);
}

/** @param {SessionSummary} session @param {() => unknown} refresh */
function sessionRow(session, refresh) {
  const lines = counted(session.line_count, "line");
  const title = `Last changed ${new Date(session.updated_at).toLocaleString()}`;
  return element(
    "li",
    { className: "row" },
    element("a", { href: client.editorUrl(session.id), title }, session.name),
    element(
      "span",
      { className: "quiet" },
      session.role === "owner" ? lines : `${lines} · ${session.role}`,
    ),
    ...changeButtons(session.role === "owner", session.name, refresh, {
      rename: (name) => client.renameSession(session.id, name),
      remove: () => client.deleteSession(session.id),
      warning: `It has ${lines}.`,
    }),
  );
}

/**
 * @param {boolean} isAllowed
 * @param {string} name
 * @param {() => unknown} refresh
 * @param {{rename: (name: string) => unknown, remove: () => unknown, warning: string}} actions
 */
function changeButtons(isAllowed, name, refresh, { rename, remove, warning }) {
  if (!isAllowed) return [];
  const questions = [
    { confirm: "Rename", act: rename, field: { label: "Name", value: name } },
    { confirm: "Delete", act: remove, body: [warning, "It can be restored from the bin."] },
  ];
  return questions.map((question) => {
    const title = `${question.confirm} ${name}`;
    const open = () => ask({ ...question, title, isDestructive: !question.field }).then(refresh);
    return button(question.confirm, open, { className: "plain", ariaLabel: title });
  });
}

/** @param {Image} image */
async function start(image) {
  try {
    location.assign(client.editorUrl((await client.addSession(image.id)).id));
  } catch (error) {
    notifyError(error);
  }
}
