/** The editor's page: load a session, and join its parts. */

import { getImage, getSession, Live, listMethods, messageOf } from "./client.js";
import { Assistant } from "./editing/assistant.js";
import { Finder } from "./editing/finder.js";
import { History } from "./editing/history.js";
import { claimWork, keepWork, recall, remember } from "./editing/keeping.js";
import { confirmedState, keepSaving } from "./editing/saving.js";
import { Store } from "./editing/store.js";
import { Tracker } from "./editing/tracker.js";
import { find } from "./elements.js";
import { drawBranches } from "./map/branch-layer.js";
import { drawChoices } from "./map/choice-layer.js";
import { drawDraft } from "./map/draft-layer.js";
import { followTheTip } from "./map/follow.js";
import { showInstruments } from "./map/instruments.js";
import { drawNetwork } from "./map/network-layer.js";
import { listenToPointer } from "./map/pointer.js";
import { drawSight } from "./map/sight-layer.js";
import { drawStages } from "./map/stage-layer.js";
import { drawSuggestions } from "./map/suggestion-layer.js";
import { drawSurfaces } from "./map/surface-layer.js";
import { boxInView, createMap, followTheFocus, showAll } from "./map/view.js";
import { showBars } from "./panels/bars.js";
import { automaticDisplay, showDisplayPanel } from "./panels/display.js";
import { offerDownload } from "./panels/download.js";
import { showFindPanel } from "./panels/find.js";
import { showGuide } from "./panels/guide.js";
import { showKeys } from "./panels/keys.js";
import { recallMethod, showMethodPanel } from "./panels/method.js";
import { notify } from "./panels/notice.js";
import { showSide, toggleSide } from "./panels/side.js";
import { showSwitches } from "./panels/switches.js";
import { areaTool } from "./tools/area.js";
import { withBranches } from "./tools/branch.js";
import { listenToKeys } from "./tools/keyboard.js";
import { pickTool } from "./tools/pick.js";
import { reviewNext, reviewTool } from "./tools/review.js";
import { toolInHand } from "./tools/tool.js";
import { traceTool } from "./tools/trace.js";

const DEFAULT_PACE = 16;
const POLL_MS = 300;

/** @param {string} message @param {number} [progress] */
function showWaiting(message, progress) {
  find("#waiting").hidden = false;
  find("#waiting span").textContent = message;
  const bar = find("#waiting progress", HTMLProgressElement);
  Object.assign(bar, { hidden: progress === undefined, value: progress ?? 0 });
}

/** @param {string} imageId */
async function preparedImage(imageId) {
  for (;;) {
    const image = await getImage(imageId);
    if (image.status === "failed") throw new Error(image.message ?? "");
    if (image.status === "ready") return image;
    showWaiting(`Preparing ${image.name}…`, image.progress);
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

/** @param {string} sessionId */
async function open(sessionId) {
  const [session, methods, { slot, work, draftsLeft }] = await Promise.all([
    getSession(sessionId),
    listMethods(),
    claimWork(sessionId),
  ]);
  const image = await preparedImage(session.image_id);
  find("#waiting").hidden = true;
  const store = new Store({
    image,
    display: recall(`display:${image.id}`, automaticDisplay(image)),
    pace: recall("pace", DEFAULT_PACE),
    ...recallMethod(methods, image.id),
    isSightShown: recall("isSightShown", false),
    sight: null,
    areSurfacesShown: recall("areSurfacesShown", false),
    branches: recall(`branches:${sessionId}`, {}),
    ...confirmedState(session),
    outbox: work.outbox,
    saveProblem: null,
    isConnected: false,
    draft: work.draft,
    awaited: null,
    preview: null,
    isRunning: false,
    halt: work.draft && "Your draft is back.",
    past: [],
    future: [],
    selection: new Set(),
    pointer: null,
    areLinesHidden: false,
    side: recall("side", null),
    focus: null,
    band: null,
    areaFor: null,
    job: null,
    suggestions: new Map(),
    leastConfidence: recall(`confidence:${sessionId}`, 0),
    reviewed: null,
    shownStages: new Set(),
    stages: null,
  });
  const live = new Live(sessionId);
  const tracker = new Tracker(store, live);
  const history = new History(store, tracker, notify);
  const assistant = new Assistant(store, history, tracker, notify);
  const finder = new Finder(store, sessionId, live, notify);
  keepWork(store, slot, notify);
  if (draftsLeft) notify("Another closed tab left a draft too. Accept this one, then reload.");
  keepSaving(store, sessionId, live, notify);

  store.watch(["branches"], ({ branches }) => remember(`branches:${sessionId}`, branches));
  store.watch(["leastConfidence"], (state) =>
    remember(`confidence:${sessionId}`, state.leastConfidence),
  );

  const pick = pickTool(store, history, assistant);
  const tracing = [pick, traceTool(store, history, tracker, assistant)];
  const tool = toolInHand(store, [
    areaTool(store, finder),
    reviewTool(store, history, tracker, pick),
    ...tracing.map((each) => withBranches(each, store, history, tracker)),
  ]);
  showSide(store);
  showBars(store, history);
  showGuide(store, tool);
  showDisplayPanel(store);
  showMethodPanel(store, methods);
  showSwitches(store);
  offerDownload(store, sessionId);
  find("#show-keys").onclick = showKeys;

  const map = createMap(find("#map"), store, sessionId);
  new ResizeObserver(() => map.invalidateSize({ pan: false })).observe(map.getContainer());
  showFindPanel(store, finder, () => boxInView(map, image));
  for (const layer of [
    drawSurfaces,
    drawSight,
    drawSuggestions,
    drawNetwork,
    drawBranches,
    drawDraft,
    drawChoices,
  ]) {
    layer(map, store);
  }
  drawStages(map, store, sessionId, notify);
  showInstruments(map, store);
  followTheTip(map, store);
  listenToPointer(map, store, tool);
  followTheFocus(map, store);
  listenToKeys(store, tool, history, {
    "?": showKeys,
    d: () => toggleSide(store, "find"),
    n: () => reviewNext(store),
    p: () => reviewNext(store, -1),
    f: () => showAll(map, image),
    v: () => store.set({ isSightShown: !store.state.isSightShown }),
    s: () => store.set({ areSurfacesShown: !store.state.areSurfacesShown }),
  });
  map.getContainer().focus();
}

open(find("#stage").dataset.session ?? "").catch((error) => {
  showWaiting(messageOf(error));
  throw error;
});
