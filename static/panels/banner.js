/** The banner that says why work cannot be saved, and what the person can do about it. */

import { SIGN_ON_LABEL, signIn, startSignOn } from "../client/api.js";
import { me } from "../client/me.js";
import { canBeRetried, keepAsANewLine, lineOf, resolve, retry } from "../sync/refusals.js";
import { unsentFile } from "../sync/unsent.js";
import { ask } from "../ui/dialog.js";
import { button, find, saveFile, write } from "../ui/elements.js";
import { keyed, refill } from "../ui/fields.js";

/**
 * @import {Refusal} from "../sync/refusals.js"
 * @import {Store} from "../state/store.js"
 */

const KEPT = "Your edits wait in this browser.";
const BARRIERS = {
  "sign-in": `Your sign-in has ended. ${KEPT}`,
  role: `This session has been deleted, or is no longer shared with you. ${KEPT}`,
  database: `The server's database does not answer. ${KEPT}`,
  socket:
    "Tracking and live edits have no connection. Too many pages are open, or a proxy blocks WebSockets.",
};

/** Sign on in another tab. This page goes on by itself once its socket connects again. */
async function signOnInNewTab() {
  const tab = window.open(); // Browsers allow this only straight after the click.
  if (!tab) throw new Error("Allow pop-ups here, or sign in from another tab.");
  tab.opener = null;
  try {
    tab.location.href = (await startSignOn({})).url;
  } catch (error) {
    tab.close();
    throw error;
  }
}

/** Ask for the password without leaving the page, so that even the draft's undo steps are kept.
 * @param {Store} store */
function signInAgain(store) {
  ask({
    title: `Sign in as ${me.name}`,
    field: { label: "Password", type: "password", placeholder: "Password" },
    confirm: "Sign in",
    otherwise: SIGN_ON_LABEL ? [{ label: SIGN_ON_LABEL, act: signOnInNewTab }] : [],
    async act(password) {
      await signIn({ name: me.name ?? "", password });
      store.set({ barred: null });
    },
  });
}

/** @param {Store} store @param {Refusal} refusal */
function choicesFor(store, refusal) {
  const [line, [first]] = [lineOf(refusal), refusal.edits];
  const isAConflict = "lines" in first && !!first.lines;
  const discard = () =>
    ask({
      title: "Discard your change?",
      body: [first.action === "comment" ? first.text : "It is kept nowhere else."],
      confirm: "Discard",
      act: () => resolve(store, refusal, []),
      isDestructive: true,
    });
  return [
    !!line && button("Show mine", () => store.set({ focus: { points: line.points } })),
    canBeRetried(store.state, refusal) &&
      button(
        isAConflict
          ? "isRetried" in first && line
            ? "Give it my shape"
            : "Apply mine anyway"
          : "Send it again",
        () => retry(store, refusal),
      ),
    !!line &&
      isAConflict &&
      button("Keep mine as a new line", () => keepAsANewLine(store, refusal)),
    button("Discard mine", discard),
  ];
}

/** @param {Store} store */
export function showBanner(store) {
  store.watch(
    ["barred", "refused", "lines", "outbox"],
    ({ barred, refused: [refusal], outbox, draft }) => {
      const rescue =
        barred === "role" &&
        !!(outbox.length || draft || refusal) &&
        button("Download my unsent work", () => saveFile(unsentFile([store.state])));
      find("#banner").hidden = !barred && !refusal;
      const renewal =
        barred === "sign-in" &&
        button("Sign in", () => signInAgain(store), { className: "primary" });
      const text = barred
        ? BARRIERS[barred]
        : refusal
          ? `${refusal.message} Your work is kept here.`
          : "";
      const buttons = !barred && refusal ? choicesFor(store, refusal) : [renewal, rescue];
      write(find("#banner p"), text);
      refill(
        find("#banner .row"),
        buttons.map((each) => each && keyed(each.textContent ?? "", each)),
      );
    },
  );
}
