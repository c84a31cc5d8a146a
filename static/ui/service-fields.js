/** The fields with which a person names a service on the web and chooses one of its layers. */

import { messageOf } from "../client/api.js";
import { listWebLayers } from "../client/fetching.js";
import { element, write } from "./elements.js";
import { choice, labelled } from "./fields.js";

/** @import {Choice, WebLayer} from "../client/fetching.js" */

/** @param {Partial<HTMLInputElement>} properties */
const input = (properties) =>
  element("input", { type: "text", autocomplete: "off", spellcheck: false, ...properties });

/** @param {string} line such as "X-Api-Key: KEY" */
function parseHeader(line) {
  if (!line.trim()) return {};
  const [name, ...value] = line.split(":");
  if (!value.length) throw new Error("Write the header as its name, a colon and its value.");
  return { [name]: value.join(":") };
}

export class ServiceFields {
  #address = input({ placeholder: "https://…" });
  #header = input({ placeholder: "Only if needed: X-Api-Key: …" });
  #layer = choice([]);
  #start = input({ type: "date" });
  #end = input({ type: "date" });
  #cloud = input({ type: "number", min: "0", max: "100", step: "any", placeholder: "Any" });
  #layerRow = labelled("Layer", this.#layer);
  #search = element(
    "div",
    { className: "stack" },
    labelled("From", this.#start),
    labelled("To", this.#end),
    labelled("Cloud, max %", this.#cloud),
  );
  #status = element("p", { role: "status", hidden: true });
  /** @type {WebLayer[]} */
  #layers = [];
  #service = { url: "", headers: {} };
  #loading = { text: "", done: Promise.resolve() };
  #onChange;

  root = element(
    "div",
    { className: "stack" },
    labelled("Address", this.#address),
    labelled("Header", this.#header),
    this.#status,
    this.#layerRow,
    this.#search,
  );

  /** @param {() => unknown} [onChange] called when the layer or its search has changed */
  constructor(onChange = () => {}) {
    this.#onChange = onChange;
    for (const field of [this.#address, this.#header]) {
      field.onchange = () => this.load();
      field.onpaste = () => setTimeout(() => this.load());
      field.onkeydown = (event) => {
        if (event.key !== "Enter") return;
        event.preventDefault();
        this.load();
      };
    }
    for (const field of [this.#layer, this.#start, this.#end, this.#cloud])
      field.onchange = () => this.#changed();
    this.#layerRow.hidden = this.#search.hidden = true;
  }

  /** @returns {WebLayer | undefined} */
  get layer() {
    return this.#layers[this.#layer.selectedIndex];
  }

  /** The chosen layer as the server needs it, or null if none is chosen yet.
   * @returns {Choice | null} */
  get choice() {
    if (!this.layer) return null;
    const { name, is_catalogue: isSearched } = this.layer;
    const hasCloud = isSearched && this.#cloud.value !== "";
    return {
      ...this.#service,
      layer: name,
      start: (isSearched && this.#start.value) || null,
      end: (isSearched && this.#end.value) || null,
      max_cloud: hasCloud ? this.#cloud.valueAsNumber : null,
    };
  }

  /** List the layers at the address, unless that is done or under way. @param {string} [url] */
  load(url = this.#address.value) {
    this.#address.value = url.trim();
    const text = `${this.#address.value}\n${this.#header.value}`;
    if (this.#address.value && text !== this.#loading.text) {
      this.#loading.text = text;
      this.#loading.done = this.#load(text);
    }
    return this.#loading.done;
  }

  /** @param {string} text identifies this request, so that its answer is ignored if a later one has
   *   been made */
  async #load(text) {
    this.#show([], "Reading the service…", "quiet");
    try {
      const service = { url: this.#address.value, headers: parseHeader(this.#header.value) };
      const layers = await listWebLayers(service);
      if (text !== this.#loading.text) return;
      this.#service = service;
      this.#show(layers, "", "quiet");
    } catch (error) {
      if (text !== this.#loading.text) return;
      this.#loading.text = ""; // so that Enter tries again
      this.#show([], messageOf(error), "problem");
    }
  }

  /** @param {WebLayer[]} layers @param {string} status @param {string} className */
  #show(layers, status, className) {
    this.#layers = layers;
    const options = layers.map(({ name, title, is_default: selected }) =>
      element("option", { title: name, selected }, title),
    );
    this.#layer.replaceChildren(...options);
    write(this.#status, status);
    Object.assign(this.#status, { className, hidden: !status });
    this.#changed();
  }

  #changed() {
    this.#layerRow.hidden = !this.layer;
    this.#search.hidden = !this.layer?.is_catalogue;
    this.#onChange();
  }
}
