/** The quiet note over the map, which says that a model that was learned unasked is now in use. */

import { loadStored, saveStored } from "../sync/local-storage.js";
import { find, write } from "../ui/elements.js";
import { notify, notifyError } from "../ui/notice.js";

/** @import {LearnedModel, Learning, LearningClient} from "../client/api.js" */

const SHOWN_MS = 60_000;
const STORED_AS = "notedModels";
const MAX_REMEMBERED = 50;

/**
 * @param {LearningClient} client
 * @param {() => void} onChoice called once the previous model is in use again
 * @returns {(learning: Learning) => void} shows the note if the model in use is news, or hides it
 */
export function learningNote(client, onChoice) {
  const note = find("#learned-note");
  const back = find("#previous-model");
  /** @type {string[]} The models that this browser has told of, in whichever session. */
  let noted = loadStored(STORED_AS, []);
  /** @type {LearnedModel | null} */
  let shown = null;
  let timer = 0;

  function hide() {
    clearTimeout(timer);
    if (note.contains(document.activeElement)) find("#map").focus();
    note.hidden = true;
    shown = null;
  }

  note.onmousedown = (event) => event.preventDefault(); // The keys go on reaching the map.
  find("#close-learned-note").onclick = hide;
  back.onclick = () =>
    client.choose(shown?.previous_id ?? null).then(() => {
      hide();
      notify("The previous model is in use again.");
      onChoice();
    }, notifyError);

  return ({ models, role }) => {
    const used = models.find((each) => each.is_used);
    if (shown && shown.id !== used?.id) hide();
    // A model that is not the newest is in use because somebody chose it.
    if (!used?.is_unasked || used !== models[0] || noted.includes(used.id)) return;
    if (document.hidden) return;
    noted = [...new Set([used.id, ...loadStored(STORED_AS, noted)])].slice(0, MAX_REMEMBERED);
    saveStored(STORED_AS, noted);
    shown = used;
    note.hidden = false;
    note.title = used.report ?? "";
    back.hidden = role !== "owner";
    write(find("#learned-note span"), "Learned from the accepted lines. New runs use that model.");
    timer = setTimeout(hide, SHOWN_MS);
  };
}
