/** The tool for a draft: seed, stop, correct, resume and accept it. */

import { reversed, withoutTip } from "../state/draft.js";
import { choiceAt, openChoices } from "../tracing/choices.js";
import { isAwaiting, outcome } from "../tracing/previews.js";

/**
 * @import {Previews} from "../tracing/previews.js"
 * @import {Draft} from "../state/draft.js"
 * @import {History} from "../sync/undo.js"
 * @import {Store} from "../state/store.js"
 * @import {Tracker} from "../tracing/tracker.js"
 */

/** @param {Store} store @param {History} history @param {Tracker} tracker
 * @param {Previews} previews @returns {import("./tool.js").Tool} */
export function traceTool(store, history, tracker, previews) {
  const draft = () => store.state.draft ?? [];
  const accept = () => history.acceptDraft();

  function stop() {
    previews.stop();
    tracker.stop();
  }

  /** @param {Draft} from */
  function run(from) {
    history.setDraft(from);
    tracker.start();
  }

  return {
    applies: ({ draft }) => draft !== null,
    leave: stop,
    isPointing: (state) => !!choiceAt(state, state.pointer),
    snap: (state) =>
      state.pointer && !state.isRunning ? outcome(state, draft(), state.pointer).snap : null,

    click(pointer) {
      const choice = choiceAt(store.state, pointer);
      if (choice) return run(choice.take());
      const { kept, next, through, snap, isWaiting } = outcome(store.state, draft(), pointer);
      if (next === draft()) stop();
      else if (through && isWaiting) previews.connect(kept, through, { runsOn: !snap });
      else if (through && !snap && !pointer.shift) run(next);
      else history.setDraft(next);
    },

    hint(state) {
      const { draft, isRunning, isConnected } = state;
      if (state.isFinishing) return "Finishing both directions. The line is then accepted.";
      if (state.isByHand) return "Each click adds a vertex. Enter accepts the line.";
      if (isAwaiting(state)) return "Looking for the line…";
      if (draft?.length === 1) return "Click further along the line, in the direction to follow.";
      if (!isConnected) return "Tracking waits for the server. Shift+click adds a vertex by hand.";
      if (isRunning) return "Tracking. Click on the draft to cut it back, or beside it to steer.";
      if (openChoices(state).length) {
        return "Click a number or press its key to go on that way. Enter ends the line here.";
      }
      return (
        "Click ahead or beside to go on along the path shown, or on the draft to cut it back. " +
        "Shift+click adds a vertex by hand."
      );
    },

    commands(state) {
      const isDisabled = draft().length < 2;
      return [
        state.isRunning || isAwaiting(state)
          ? { label: "Stop", keys: [" ", "Escape"], run: stop }
          : { label: "Resume", keys: [" "], run: () => run(draft()), isDisabled },
        {
          label: "Step back",
          keys: ["Backspace"],
          repeats: true,
          run(isRepeat) {
            // Holding the key rewinds to the first point, and is one step to undo.
            if (isRepeat && draft().length === 1) return;
            history.setDraft(withoutTip(draft()), { joinsLast: isRepeat });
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
          run: () => tracker.finishBothWays(accept) || accept(),
          isPrimary: true,
          isDisabled,
        },
        // The choices come last, so that the focused button keeps its meaning when a run halts.
        ...openChoices(state).map(({ key, take }) => {
          return { label: `Way ${key}`, keys: [key], isChoice: true, run: () => run(take()) };
        }),
      ];
    },
  };
}
