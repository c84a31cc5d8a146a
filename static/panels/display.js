/** Choose bands, gamma and decibels. They change what is shown, and not what trackers read. */

import { saveStored } from "../sync/local-storage.js";
import { element, find, write } from "../ui/elements.js";

/** @param {import("../client/api.js").Image} image @returns {import("../client/api.js").Display} */
export function automaticDisplay({ appearance }) {
  return { bands: appearance?.bands ?? [1], decibels: appearance?.decibels ?? false, gamma: 1 };
}

/** @param {import("../state/store.js").Store} store */
export function showDisplayPanel(store) {
  const { image } = store.state;
  const names = image.appearance?.band_names ?? [];
  const form = find("#display", HTMLFormElement);
  const mode = find("#display [name=mode]", HTMLSelectElement);
  const gamma = find("#display [name=gamma]", HTMLInputElement);
  const decibels = find("#display [name=decibels]", HTMLInputElement);
  const pickers = ["Red", "Green", "Blue"].map((name) => {
    const options = names.map((band, index) => new Option(band, String(index + 1)));
    const [text, select] = [new Text(name), element("select", {}, ...options)];
    select.selectedIndex = Math.min(["Red", "Green", "Blue"].indexOf(name), names.length - 1);
    return { name, text, select, label: element("label", {}, text, select) };
  });
  find("#bands").append(...pickers.map(({ label }) => label));
  for (const choice of [mode.closest("label"), find("#bands")]) {
    choice?.toggleAttribute("hidden", names.length < 2);
  }

  const gammaValue = () => Number((2 ** gamma.valueAsNumber).toFixed(2));
  gamma.oninput = () => write(find("#display output"), gammaValue().toFixed(2));
  form.onchange = () => {
    const bands = pickers.slice(0, Number(mode.value)).map(({ select }) => Number(select.value));
    store.set({ display: { bands, decibels: decibels.checked, gamma: gammaValue() } });
  };
  form.onreset = (event) => {
    event.preventDefault();
    store.set({ display: automaticDisplay(image) });
  };

  store.watch(["display"], ({ display }) => {
    mode.value = String(display.bands.length);
    pickers.forEach(({ name, text, select, label }, index) => {
      label.hidden = index >= display.bands.length;
      text.data = display.bands.length === 1 ? "Band" : name;
      if (!label.hidden) select.value = String(display.bands[index]);
    });
    gamma.valueAsNumber = Math.log2(display.gamma);
    write(find("#display output"), display.gamma.toFixed(2));
    decibels.checked = display.decibels;
    saveStored(`display:${image.id}`, display);
  });
}
