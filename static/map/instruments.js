/** The readout, the scale bar and the north arrow. The server says where a pixel lies. */

import { locate } from "../client/api.js";
import { find, write } from "../ui/elements.js";
import { inDegrees } from "../ui/georeference.js";
import { magnification, toPixel } from "./view.js";

/**
 * @import {Ground} from "../client/api.js"
 * @import {Point} from "../state/geometry.js"
 * @import {Store} from "../state/store.js"
 */

const MAX_BAR_PX = 140;
const ASK_EVERY_MS = 60;

/** Returns a function that asks the server where a pixel lies. One request is under way at a time,
 * always for the latest pixel. `onAnswer` gets null if the pixel cannot be located.
 * @param {Store} store @param {(ground: Ground | null) => void} onAnswer */
function createLocator(store, onAnswer) {
  /** @type {Point | null} */
  let wanted = null;
  let isBusy = false;
  return async (/** @type {Point} */ pixel) => {
    const { image } = store.state;
    if (image.georeference.status !== "located") return onAnswer(null);
    wanted = pixel;
    if (isBusy) return;
    isBusy = true;
    while (wanted) {
      const asked = wanted;
      wanted = null;
      onAnswer(await locate(image.id, asked).catch(() => null));
      await new Promise((resolve) => setTimeout(resolve, ASK_EVERY_MS));
    }
    isBusy = false;
  };
}

/** Returns the largest of 1, 2 or 5 times a power of ten that does not exceed a limit.
 * @param {number} limit */
function roundNumber(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((digit) => digit * power <= limit) ?? 1);
}

/** @param {L.Map} map @param {Store} store */
export function showInstruments(map, store) {
  showReadout(store);
  const [scale, north] = [find("#scale"), find("#north", SVGSVGElement)];
  /** @type {Ground | null} */
  let ground = null;

  function draw() {
    const zoom = magnification(map, store.state.image);
    const perScreenPixel = (ground?.metres_per_pixel || 1) / zoom;
    const length = roundNumber(MAX_BAR_PX * perScreenPixel);
    const [amount, unit] = ground && length >= 1000 ? [length / 1000, "km"] : [length, "m"];
    scale.style.width = `${length / perScreenPixel}px`;
    write(scale, `${Number(amount.toPrecision(1))} ${ground?.metres_per_pixel ? unit : "px"}`);
    north.toggleAttribute("hidden", !ground);
    north.style.rotate = `${ground?.north ?? 0}deg`;
    write(find("#zoom"), `${Number((100 * zoom).toPrecision(3))}%`);
    find("#instruments").hidden = false;
  }

  const ask = createLocator(store, (answer) => {
    ground = answer;
    draw();
  });
  function measure() {
    const { width, height } = store.state.image;
    const { x, y } = toPixel(map.getCenter());
    ask({ x: Math.min(Math.max(x, 0), width), y: Math.min(Math.max(y, 0), height) });
  }
  map.on("zoomend", draw).on("moveend", measure);
  store.watch(["image", "isConnected"], measure);

  const askAtTheCentre = createLocator(store, (answer) =>
    store.set({ metresPerPixel: answer?.metres_per_pixel || store.state.metresPerPixel }),
  );
  store.watch(["image", "isConnected"], ({ image }) =>
    askAtTheCentre({ x: image.width / 2, y: image.height / 2 }),
  );
}

/** @param {Store} store */
function showReadout(store) {
  let degrees = "";
  function draw() {
    const at = store.state.pointer?.at;
    write(find("#readout"), at ? `x ${at.x.toFixed(1)}  y ${at.y.toFixed(1)}    ${degrees}` : "");
  }
  const ask = createLocator(store, (ground) => {
    degrees = ground ? inDegrees(ground, ground.metres_per_pixel < 0.5 ? 7 : 6) : "";
    draw();
  });
  store.watch(["pointer"], ({ pointer, isConnected }) => {
    if (pointer && isConnected) ask(pointer.at);
    else degrees = "";
    draw();
  });
}
