/** The list of comments. */

import { resolveComment } from "../client/api.js";
import { me } from "../client/me.js";
import { watchWhileOpen } from "../panels/side.js";
import { derived } from "../state/memo.js";
import { button, counted, element, find, when, write } from "../ui/elements.js";
import { keyed, refill } from "../ui/fields.js";
import { notifyError } from "../ui/notice.js";

/**
 * @import {Comment} from "../client/api.js"
 * @import {Store} from "../state/store.js"
 */

const MAX_LISTED_COMMENTS = 300;

export const openComments = derived(["comments", "outbox"], ({ comments, outbox }) => {
  const unsent = outbox.flatMap((each) =>
    each.action === "comment" && !comments.some(({ id }) => id === each.id)
      ? [{ ...each, author: me.name, created_at: "", resolved_by: null }]
      : [],
  );
  return [...comments.filter((comment) => !comment.resolved_by), ...unsent];
});

/** @param {Store} store @param {string} sessionId @param {() => void} add */
export function showCommentsPanel(store, sessionId, add) {
  const withResolved = find("#with-resolved", HTMLInputElement);

  /** @param {Comment} comment */
  function row({ id, text, x, y, author, created_at: time, resolved_by: resolver }) {
    const show = () => store.set({ focus: { points: [[x, y]] }, mark: { x, y } });
    const toggle = () => resolveComment(sessionId, id, !resolver).catch(notifyError);
    const about = [
      author,
      time ? when(time) : "not sent yet",
      resolver && `resolved by ${resolver}`,
    ];
    const toggler = button(resolver ? "Reopen" : "Resolve", toggle, {
      className: "plain for-annotators",
      disabled: !time,
    });
    return element(
      "li",
      {},
      keyed(id, button(text, show, { className: "link" })),
      element(
        "div",
        { className: "row" },
        element("small", { className: "quiet spring" }, about.filter(Boolean).join(", ")),
        keyed(`toggle ${id}`, toggler),
      ),
    );
  }

  function draw() {
    const resolved = store.state.comments.filter(
      (each) => each.resolved_by && withResolved.checked,
    );
    write(find("#comments h2"), counted(openComments(store.state).length, "open comment"));
    refill(
      find("#comments ul"),
      [...resolved, ...openComments(store.state)].reverse().slice(0, MAX_LISTED_COMMENTS).map(row),
    );
  }

  withResolved.onchange = draw;
  find("#add-comment").onclick = add;
  watchWhileOpen(store, "comments", ["comments", "outbox"], draw);
  store.watch(["comments", "outbox"], (state) =>
    find("[aria-controls=comments]").classList.toggle("attention", openComments(state).length > 0),
  );
}
