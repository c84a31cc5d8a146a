/** The bars above and below the map: undo, pace, whether all is saved, and what the image is. */

import { activeClass } from "../state/classes.js";
import { saveStored } from "../sync/local-storage.js";
import { canRedo, canUndo } from "../sync/undo.js";
import { counted, find, write } from "../ui/elements.js";
import { askForCrs, crsQuestion, placeOf } from "../ui/georeference.js";

/** @import {State, Store} from "../state/store.js" */

/** @param {State} state */
function saveStatus({ outbox, saveProblem, isConnected, draft, barred, refused }) {
  if (saveProblem) return `${counted(outbox.length, "change")} not saved yet. ${saveProblem}`;
  if (outbox.length) return "Saving…";
  if (refused.length) return `${counted(refused.length, "change")} refused`;
  if (barred) return "Not connected";
  if (!isConnected) return "Connecting to the server…";
  return draft ? "Draft not accepted yet" : "All saved";
}

/** @param {Store} store @param {import("../sync/undo.js").History} history */
export function showBars(store, history) {
  const [undo, redo] = [find("#undo", HTMLButtonElement), find("#redo", HTMLButtonElement)];
  undo.onclick = () => history.undo();
  redo.onclick = () => history.redo();
  store.watch(["past", "future", "canUndo", "canRedo", "draft"], (state) => {
    undo.disabled = !canUndo(state);
    redo.disabled = !canRedo(state);
  });

  const pace = find("#pace", HTMLInputElement);
  pace.oninput = () => store.set({ pace: 2 ** pace.valueAsNumber });
  store.watch(["pace"], (state) => {
    pace.valueAsNumber = Math.log2(state.pace);
    pace.title = pace.ariaValueText = `${Math.round(state.pace)} steps a second`;
    saveStored("pace", state.pace);
  });

  store.watch(["outbox", "saveProblem", "isConnected", "draft", "barred", "refused"], (state) => {
    write(find("#saved"), saveStatus(state));
    find("#saved").title = saveStatus(state);
    const isSettled = saveStatus(state) === "All saved";
    find("#saved").classList.toggle("attention", !isSettled);
  });
  store.watch(["lines"], ({ lines }) => {
    write(find("#count"), counted(lines.size, "line"));
    find("#find-roads").classList.toggle("primary", !lines.size);
  });
  store.watch(["classes", "currentClass"], (state) =>
    write(find("#class-in-hand"), activeClass(state) ? `New lines: ${activeClass(state)}` : ""),
  );
  store.watch(["role"], ({ role }) => {
    document.body.dataset.role = role;
  });

  const setCrs = find("#set-crs");
  setCrs.onclick = () => askForCrs(store.state.image, (image) => store.set({ image }));
  store.watch(["image"], ({ image }) => {
    write(find("#place"), placeOf(image));
    write(setCrs, crsQuestion(image) ?? "");
    setCrs.hidden = !crsQuestion(image) || !image.can_change;
    setCrs.classList.toggle("primary", image.georeference.status === "needs_crs");
  });
}
