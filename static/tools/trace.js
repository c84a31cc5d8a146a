/** With a draft: seed, stop, correct, resume and accept it. */

import { correction, extended, reversed, steppedBack } from "../editing/draft.js";

/**
 * @import {Draft} from "../editing/draft.js"
 * @import {History} from "../editing/history.js"
 * @import {Store} from "../editing/store.js"
 * @import {Tracker} from "../editing/tracker.js"
 */

/** @param {Store} store @param {History} history @param {Tracker} tracker
 * @returns {import("./tool.js").Tool} */
export function traceTool(store, history, tracker) {
  const draft = () => store.state.draft ?? [];
  const stop = () => tracker.stop();

  /** @param {Draft} from */
  function run(from) {
    history.setDraft(from);
    tracker.start();
  }

  return {
    applies: ({ draft }) => draft !== null,
    leave: stop,

    click(pointer) {
      const { kept, through } = correction(draft(), pointer);
      const next = through ? extended(kept, through) : kept;
      if (next === draft()) stop();
      else if (through && !pointer.shift) run(next);
      else history.setDraft(next);
    },

    hint({ draft, isRunning, isConnected }) {
      if (draft?.length === 1) return "Click further along the line, in the direction to follow.";
      if (!isConnected) return "Tracking waits for the server. Shift+click adds a vertex by hand.";
      if (isRunning) return "Tracking. Click on the draft to cut it back, or beside it to steer.";
      return (
        "Click ahead or beside to go on through that point, or on the draft to cut it back. " +
        "Shift+click adds a vertex by hand."
      );
    },

    commands(state) {
      const isDisabled = draft().length < 2;
      return [
        state.isRunning
          ? { label: "Stop", keys: [" ", "Escape"], run: stop }
          : { label: "Resume", keys: [" "], run: () => run(draft()), isDisabled },
        {
          label: "Step back",
          keys: ["Backspace"],
          repeats: true,
          run(isRepeat) {
            // Holding the key rewinds to the first point, and is one step to undo.
            if (isRepeat && draft().length === 1) return;
            history.setDraft(steppedBack(draft()), { joinsLast: isRepeat });
          },
        },
        { label: "Other way", keys: ["r"], run: () => run(reversed(draft())), isDisabled },
        {
          label: "Discard",
          keys: ["Escape"], // while running, Stop takes the key first
          run: () => history.setDraft(null),
        },
        {
          label: "Accept",
          keys: ["Enter"],
          run: () => history.acceptDraft(),
          isPrimary: true,
          isDisabled,
        },
      ];
    },
  };
}
