/** Choose the bands that are shown and tracked, and their gamma, decibels and stretch. */

import { getStretch } from "../client/api.js";
import { automaticDisplay, displayOf, inView, pictureInView } from "../state/display.js";
import { saveStored } from "../sync/local-storage.js";
import { element, find, write } from "../ui/elements.js";
import { notify, notifyError } from "../ui/notice.js";

/** @param {import("../state/store.js").Store} store @param {() => number[] | null} boxInView */
export function showDisplayPanel(store, boxInView) {
  const form = find("#display", HTMLFormElement);
  const mode = find("#display [name=mode]", HTMLSelectElement);
  const gamma = find("#display [name=gamma]", HTMLInputElement);
  const decibels = find("#display [name=decibels]", HTMLInputElement);
  const pickers = ["Red", "Green", "Blue"].map((name) => {
    const [text, select] = [new Text(name), element("select")];
    return { name, text, select, label: element("label", {}, text, select) };
  });
  find("#bands").append(...pickers.map(({ label }) => label));

  /** @param {import("../client/api.js").Display} display */
  function set(display, { id } = pictureInView(store.state)) {
    store.set({ displays: { ...store.state.displays, [id]: display } });
    saveStored(`display:${id}`, display);
  }

  const gammaValue = () => Number((2 ** gamma.valueAsNumber).toFixed(2));
  gamma.oninput = () => write(find("#display output"), gammaValue().toFixed(2));
  find("#picture").onchange = () => {
    const bands = pickers.slice(0, Number(mode.value)).map(({ select }) => Number(select.value));
    const before = displayOf(store.state);
    const ranges = String(bands) === String(before.bands) ? before.ranges : undefined;
    set({ bands, decibels: decibels.checked, gamma: gammaValue(), ranges });
  };
  form.onreset = (event) => {
    event.preventDefault();
    set(automaticDisplay(pictureInView(store.state)));
  };
  find("#stretch").onclick = () => {
    const [{ state }, box] = [store, boxInView()];
    if (!box) return notify("None of the image is in view. Press F to see it.");
    getStretch(inView(state), box).then(
      ({ ranges }) => set({ ...displayOf(state), ranges }, pictureInView(state)),
      notifyError,
    );
  };

  let listed = "";
  store.watch(["displays", "layer", "layers"], (state) => {
    const [{ id, appearance }, display] = [pictureInView(state), displayOf(state)];
    const names = appearance?.band_names ?? [];
    for (const choice of [mode.closest("label"), find("#bands")]) {
      choice?.toggleAttribute("hidden", names.length < 2);
    }
    mode.value = String(display.bands.length);
    pickers.forEach(({ name, text, select, label }, index) => {
      if (listed !== id) {
        select.replaceChildren(...names.map((band, at) => new Option(band, String(at + 1))));
        select.selectedIndex = Math.min(index, names.length - 1);
      }
      label.hidden = index >= display.bands.length;
      text.data = display.bands.length === 1 ? "Band" : name;
      if (!label.hidden) select.value = String(display.bands[index]);
    });
    listed = id;
    gamma.valueAsNumber = Math.log2(display.gamma);
    write(find("#display output"), display.gamma.toFixed(2));
    decibels.checked = display.decibels;
  });
}
