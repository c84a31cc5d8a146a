/** Choose a method and set its parameters. All that is shown here is declared on the server. */

import { loadStored, saveStored } from "../sync/local-storage.js";
import { element, find, write } from "../ui/elements.js";

/**
 * @import {Method, Parameter} from "../client/api.js"
 * @import {State, Store} from "../state/store.js"
 */

/** @param {Parameter} parameter @param {number} value */
const fits = ({ low, high, is_whole }, value) =>
  value >= low && value <= high && (!is_whole || Number.isInteger(value));

/** Returns the method and parameters last used on this image, without any that the server no longer
 * offers.
 * @param {Method[]} methods @param {string} imageId
 * @returns {Pick<State, "method" | "parameters">} */
export function storedMethod(methods, imageId) {
  /** @type {Pick<State, "method" | "parameters">} */
  const last = loadStored(`method:${imageId}`, { method: "", parameters: {} });
  const parameters = methods.map((method) => {
    const values = last.parameters[method.name] ?? {};
    const kept = method.parameters.filter((each) => fits(each, values[each.name]));
    return [method.name, Object.fromEntries(kept.map(({ name }) => [name, values[name]]))];
  });
  const method = methods.find(({ name }) => name === last.method) ?? methods[0];
  return { method: method.name, parameters: Object.fromEntries(parameters) };
}

/** @param {Store} store @param {Method[]} methods */
export function showMethodPanel(store, methods) {
  const picker = find("#method", HTMLSelectElement);
  picker.append(...methods.map(({ name, purpose }) => new Option(`${name}: ${purpose}`, name)));
  picker.onchange = () => store.set({ method: picker.value });

  /** @param {Record<string, number>} values */
  function setValues(values) {
    const { method, parameters } = store.state;
    store.set({ parameters: { ...parameters, [method]: values } });
  }

  function draw() {
    const method = methods.find(({ name }) => name === store.state.method) ?? methods[0];
    const values = () => store.state.parameters[method.name];
    picker.value = method.name;
    write(find("#purpose"), method.purpose);
    find("#defaults").hidden = !method.parameters.length;
    find("#parameters").replaceChildren(
      ...method.parameters.map((parameter) =>
        field(parameter, values()[parameter.name], (value) =>
          setValues({ ...values(), [parameter.name]: value }),
        ),
      ),
    );
  }

  find("#defaults").onclick = () => {
    setValues({});
    draw();
  };
  store.watch(["method"], draw);
  store.watch(["method", "parameters"], ({ image, method, parameters }) => {
    saveStored(`method:${image.id}`, { method, parameters });
    const isChanged = Object.keys(parameters[method]).length > 0;
    find("header [data-group=trace]").classList.toggle("attention", isChanged);
  });
}

/** @param {Parameter} parameter @param {number | undefined} value
 * @param {(value: number) => void} onChange */
function field(parameter, value, onChange) {
  const { name, low, high, is_whole, meaning } = parameter;
  const range = `${is_whole ? "whole number" : "number"} from ${low} to ${high}`;
  const help = element(
    "small",
    { className: "quiet", id: `about-${name}` },
    `${meaning} A ${range}.`,
  );
  const problem = element("small", { className: "problem", role: "alert", hidden: true });
  const input = element("input", {
    type: "number",
    min: String(low),
    max: String(high),
    step: is_whole ? "1" : "any",
    value: String(value ?? parameter.default),
  });
  input.setAttribute("aria-describedby", help.id);
  let inUse = input.valueAsNumber;
  input.onchange = () => {
    problem.hidden = fits(parameter, input.valueAsNumber);
    problem.textContent = `${name} must be a ${range}. It is still ${inUse}.`;
    if (!problem.hidden) return;
    inUse = input.valueAsNumber;
    onChange(inUse);
  };
  return element("div", {}, element("label", {}, name, input), help, problem);
}
