/** Say what a fetch will bring, and keep that up to date as the person's choices change. */

import { messageOf } from "../../../client/api.js";
import { estimateFetch } from "../../../client/fetching.js";
import { counted, element, figure, find } from "../../../ui/elements.js";

/** @import {Estimate, Order} from "../../../client/fetching.js" */

const asProject = find("#fetch-as-project", HTMLInputElement);
const submit = find("#fetch-start", HTMLButtonElement);
const name = find("#fetch-name", HTMLInputElement);

/** @type {Estimate | null} */
let estimate = null;
let request = { text: "", abort: new AbortController() };

/** @param {string} text @param {string} [className] */
const line = (text, className = "") => element("p", { className }, text);

/** @param {number} bytes */
function sizeInWords(bytes) {
  const [size, unit] = bytes < 1e9 ? [Math.max(bytes / 1e6, 0.1), "MB"] : [bytes / 1e9, "GB"];
  return `${figure(Number(size.toPrecision(2)))} ${unit}`;
}

/** @param {HTMLElement[]} lines */
function show(lines) {
  find("#fetch-estimate").replaceChildren(...lines);
  find("#fetch-tiles").hidden = !estimate || estimate.tiles < 2;
  submit.disabled = !estimate || (!!estimate.refusal && !asProject.checked);
}

function describe() {
  if (!estimate) return;
  const { width, height, resolution, bytes, tiles, refusal, notes } = estimate;
  if (tiles < 2) asProject.checked = false;
  find("#fetch-tiles span").textContent = `As a project of ${counted(tiles, "tile")}`;
  name.placeholder = estimate.name;
  const metres = Number(resolution.toPrecision(3));
  show([
    line(`${figure(width)} × ${figure(height)} pixels of ${metres} m`),
    line(`About ${sizeInWords(bytes)}, in ${estimate.crs_name}`, "quiet"),
    ...notes.map((note) => line(note, "attention")),
    ...(refusal && !asProject.checked ? [line(refusal, "problem")] : []),
  ]);
}

/** @param {Order | null} order @param {string} hint what to do next, if there is no order yet */
export async function showEstimate(order, hint) {
  const text = JSON.stringify(order ?? hint);
  if (text === request.text) return;
  request.abort.abort();
  request = { text, abort: new AbortController() };
  const { signal } = request.abort;
  estimate = null;
  show([line(order ? "Working out the size…" : hint, "quiet")]);
  if (!order) return;
  try {
    estimate = await estimateFetch(order, signal);
    asProject.checked ||= !!estimate.refusal;
    describe();
  } catch (error) {
    if (signal.aborted) return;
    request.text = "";
    show([line(messageOf(error), "problem")]);
  }
}

asProject.onchange = describe;
