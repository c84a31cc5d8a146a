/** The state that the editor opens with. */

import { storedMethod } from "../panels/method.js";
import { automaticDisplay } from "../state/display.js";
import { Store } from "../state/store.js";
import { GUESSED_BOLDNESS } from "../state/suggestions.js";
import { confirmedState } from "../sync/confirmed-edits.js";
import { loadStored, saveStored } from "../sync/local-storage.js";

/** @import {Image, Method, Session} from "../client/api.js" */

const DEFAULT_PACE = 16;

/** @param {Session} session @param {Image} image @param {Method[]} methods
 * @param {import("../sync/local-storage.js").Work} work */
export function createStore(session, image, methods, work) {
  const store = new Store({
    sessionId: session.id,
    image,
    metresPerPixel: null,
    layers: [],
    layer: loadStored(`layer:${session.id}`, image.id),
    blend: 0,
    displays: { [image.id]: loadStored(`display:${image.id}`, automaticDisplay(image)) },
    pace: loadStored("pace", DEFAULT_PACE),
    ...storedMethod(methods, image.id),
    isSightShown: loadStored("isSightShown", false),
    sight: null,
    areSurfacesShown: loadStored("areSurfacesShown", false),
    branches: loadStored(`branches:${session.id}`, {}),
    ...confirmedState(session),
    ...work,
    saveProblem: null,
    isConnected: false,
    barred: null,
    members: [],
    colleagues: new Map(),
    followed: null,
    areas: [],
    comments: [],
    awaited: null,
    preview: null,
    isRunning: false,
    isFinishing: false,
    isByHand: false,
    halt: work.draft && "Your draft is back.",
    past: [],
    future: [],
    selection: new Set(),
    spot: null,
    dragged: null,
    retracing: null,
    currentClass: loadStored(`class:${session.id}`, null),
    pointer: null,
    areLinesHidden: false,
    side: loadStored("side", null),
    focus: null,
    mark: null,
    band: null,
    areaFor: null,
    alignment: null,
    sweep: null,
    stops: [],
    stop: null,
    stretch: null,
    job: null,
    suggestions: new Map(),
    provisional: [],
    roadSearch: null,
    isRawViewShown: loadStored("isRawViewShown", false),
    boldness: loadStored(`boldness:${session.id}`, GUESSED_BOLDNESS),
    reviewed: null,
    shownStages: new Set(),
    stages: null,
  });
  const kept = /** @type {const} */ ([
    ["branches", "branches"],
    ["boldness", "boldness"],
    ["currentClass", "class"],
    ["layer", "layer"],
  ]);
  for (const [key, name] of kept) {
    store.watch([key], (state) => saveStored(`${name}:${session.id}`, state[key]));
  }
  return store;
}
