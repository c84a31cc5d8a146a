/** From a pasted address to a fetch: pick a layer, draw an area on it, and see the size. */

import { messageOf } from "../../../client/api.js";
import { readArea, startFetch } from "../../../client/fetching.js";
import { find, handleForm, write } from "../../../ui/elements.js";
import { ServiceFields } from "../../../ui/service-fields.js";
import { AreaPicker, toBounds } from "./area-picker.js";
import { showEstimate } from "./estimate.js";
import { MAX_ZOOM, previewLayer } from "./preview-layer.js";

const ZOOM_AT_A_PLACE = 16;

const dialog = find("#fetch", HTMLDialogElement);
const [address, box, place, resolution, file] = [
  "address",
  "box",
  "place",
  "resolution",
  "file",
].map((name) => find(`#fetch-${name}`, HTMLInputElement));

/** @param {string} message an empty message hides the last one */
function showProblem(message) {
  Object.assign(find("#fetch-problem"), { textContent: message, hidden: !message });
}

/** @param {string} text @param {number} count @returns {number[] | null} */
function parseNumbers(text, count) {
  const numbers = text
    .trim()
    .split(/[\s,;/]+/)
    .map(Number);
  return numbers.length === count && numbers.every(Number.isFinite) ? numbers : null;
}

/** The map and its fields. They are made when the dialog first opens, and then kept. */
class Chooser {
  map = L.map(find("#fetch-map"), {
    center: [20, 0],
    zoom: 2,
    minZoom: 1,
    maxZoom: MAX_ZOOM,
    boxZoom: false,
    attributionControl: false,
  });
  fields = new ServiceFields(() => this.showLayer());
  picker = new AreaPicker(this.map, () => this.showArea());
  #shown = L.layerGroup().addTo(this.map);

  constructor() {
    L.control.scale({ imperial: false, position: "bottomleft" }).addTo(this.map);
    find("#fetch-service").append(this.fields.root);
    find("#fetch-draw").onclick = () => {
      this.picker.isDrawing = !this.picker.isDrawing;
    };
    find("#fetch-view").onclick = () => this.picker.setBox(this.map.getBounds().pad(-0.02));
    find("#fetch-polygons").onclick = () => file.click();
    file.onchange = () => this.#readFile();
    resolution.onchange = () => this.#estimate();
    box.onchange = () => this.#readBox();
    place.onchange = () => this.#goToPlace();
  }

  get order() {
    const [{ choice }, { area }] = [this.fields, this.picker];
    return choice && area && { ...choice, ...area, resolution: resolution.valueAsNumber || null };
  }

  showLayer() {
    const { layer, choice } = this.fields;
    this.#shown.clearLayers();
    write(find("#fetch-credit"), layer?.credit ?? "");
    write(find("#fetch-status"), "");
    if (layer?.bounds) this.#showCoverage(toBounds(layer.bounds));
    if (choice)
      previewLayer(choice, (text) => write(find("#fetch-status"), text)).addTo(this.#shown);
    this.#estimate();
  }

  showArea() {
    const { area, isDrawing } = this.picker;
    find("#fetch-draw").ariaPressed = String(isDrawing);
    box.value = area && "bbox" in area ? area.bbox.join(", ") : "";
    box.placeholder = area ? "The file's polygons" : "West, south, east, north";
    this.#estimate();
  }

  /** Outline the ground that a layer covers. The view moves there only if the layer is out of view,
   * or far too small to be seen.
   * @param {L.LatLngBounds} bounds */
  #showCoverage(bounds) {
    L.rectangle(bounds, { className: "coverage", interactive: false }).addTo(this.#shown);
    const isTiny = this.map.getBoundsZoom(bounds) > this.map.getZoom() + 1;
    if (isTiny || !this.map.getBounds().intersects(bounds))
      this.map.fitBounds(bounds, { animate: false });
  }

  #estimate() {
    showProblem("");
    const next = this.picker.isDrawing ? "Drag a box on the map." : "Now choose an area.";
    showEstimate(this.order, this.fields.layer ? next : "");
  }

  async #readFile() {
    const [chosen] = file.files ?? [];
    try {
      if (chosen) this.picker.setPolygons((await readArea(chosen)).area);
    } catch (error) {
      showProblem(messageOf(error));
    }
    file.value = "";
  }

  #readBox() {
    const numbers = parseNumbers(box.value, 4);
    if (!numbers || numbers[1] >= numbers[3] || Math.max(-numbers[1], numbers[3]) > 90)
      return showProblem("Give the area as west, south, east and north, in degrees.");
    this.picker.setBox(toBounds(numbers));
    this.map.fitBounds(toBounds(numbers).pad(0.1), { animate: false });
  }

  #goToPlace() {
    const [latitude, longitude] = parseNumbers(place.value, 2) ?? [];
    if (!(Math.abs(latitude) <= 90))
      return showProblem("Give a place as latitude and longitude, such as 52.52, 13.40.");
    showProblem("");
    this.map.setView([latitude, longitude], ZOOM_AT_A_PLACE, { animate: false });
  }
}

/** @param {() => unknown} onStarted */
export function offerFetching(onStarted) {
  /** @type {Chooser | undefined} */
  let chooser;

  function open() {
    if (dialog.open || !address.value.trim()) return;
    dialog.showModal();
    chooser ??= new Chooser();
    chooser.map.invalidateSize();
    chooser.fields.load(address.value);
    find("#fetch-map").focus();
  }

  async function start() {
    const order = chooser?.order;
    if (!order) return;
    const submit = find("#fetch-start", HTMLButtonElement);
    const name = find("#fetch-name", HTMLInputElement);
    submit.disabled = true;
    try {
      const isProject = find("#fetch-as-project", HTMLInputElement).checked;
      await startFetch({ ...order, as_project: isProject, name: name.value.trim() || undefined });
      name.value = "";
      dialog.close();
      await onStarted();
    } catch (error) {
      showProblem(messageOf(error));
    }
    submit.disabled = false;
  }

  handleForm(find("#paste", HTMLFormElement), open);
  address.onpaste = () => setTimeout(open);
  find("#fetch-start").onclick = start;
  find("#fetch-close").onclick = () => dialog.close();
}
