/** The editor's page: load a session, and join its parts. */

import { getSession, Live, listMethods, messageOf, preparedImage } from "../client/api.js";
import { me } from "../client/me.js";
import { drawBranches } from "../map/branch-layer.js";
import { drawChances } from "../map/chance-layer.js";
import { drawChoices } from "../map/choice-layer.js";
import { drawCues } from "../map/cue-layer.js";
import { drawDraft } from "../map/draft-layer.js";
import { followTheTip } from "../map/follow.js";
import { drawSelectionHandles } from "../map/handle-layer.js";
import { drawImages } from "../map/image-layers.js";
import { showInstruments } from "../map/instruments.js";
import { drawNetwork } from "../map/network-layer.js";
import { listenToPointer } from "../map/pointer.js";
import { drawRefusal } from "../map/refusal-layer.js";
import { drawSight } from "../map/sight-layer.js";
import { drawStages } from "../map/stage-layer.js";
import { drawSuggestions } from "../map/suggestion-layer.js";
import { drawSurfaces } from "../map/surface-layer.js";
import { drawSweep } from "../map/sweep-layer.js";
import { createMap, followTheFocus, followTheSize, showAll } from "../map/view.js";
import { createViewport, loadThumbnail } from "../map/viewport.js";
import { showAlignment } from "../panels/alignment.js";
import { showBanner } from "../panels/banner.js";
import { showBars } from "../panels/bars.js";
import { showChecksPanel } from "../panels/checks.js";
import { CLASS_KEYS } from "../panels/classes.js";
import { showMenu } from "../panels/context-menu.js";
import { showDisplayPanel } from "../panels/display.js";
import { offerDownload } from "../panels/download.js";
import { showFindPanel, stepBoldness } from "../panels/find.js";
import { showGuide } from "../panels/guide.js";
import { showHistoryPanel } from "../panels/history.js";
import { offerImport } from "../panels/import.js";
import { showInspector } from "../panels/inspector.js";
import { showKeys } from "../panels/keys.js";
import { flipLayers, showLayersPanel } from "../panels/layers.js";
import { showLearningTab } from "../panels/learning-tab.js";
import { showLinesPanel } from "../panels/lines.js";
import { showMethodPanel } from "../panels/method.js";
import { showProjectBar } from "../panels/project.js";
import { showSide, toggleSide } from "../panels/side.js";
import { showSweepPanel } from "../panels/sweep.js";
import { showSwitches } from "../panels/switches.js";
import { chooseClass } from "../state/classes.js";
import { Jobs } from "../sync/jobs.js";
import { Lengths } from "../sync/lengths.js";
import { claimWork, persistWork } from "../sync/local-storage.js";
import { Outbox } from "../sync/outbox.js";
import { History } from "../sync/undo.js";
import { setUpTeam } from "../team/setup.js";
import { alignTool } from "../tools/align.js";
import { areaTool } from "../tools/area.js";
import { withBranches } from "../tools/branch.js";
import { editTool } from "../tools/edit.js";
import { listenToKeys } from "../tools/keyboard.js";
import { lineCommands } from "../tools/line-commands.js";
import { menuCommands } from "../tools/menu.js";
import { pickTool, toggleByHand } from "../tools/pick.js";
import { retraceTool } from "../tools/retrace.js";
import { reviewNext, reviewTool } from "../tools/review.js";
import { stopCommands } from "../tools/stops.js";
import { Sweep, sweepTool } from "../tools/sweep.js";
import { activeTool } from "../tools/tool.js";
import { traceTool } from "../tools/trace.js";
import { Previews } from "../tracing/previews.js";
import { Tracker } from "../tracing/tracker.js";
import { find } from "../ui/elements.js";
import { showNoticeOnce } from "../ui/georeference.js";
import { notify } from "../ui/notice.js";
import { createStore } from "./editor-state.js";

/** @param {string} message @param {number} [progress] */
function showWaiting(message, progress) {
  find("#waiting").hidden = false;
  find("#waiting span").textContent = message;
  const bar = find("#waiting progress", HTMLProgressElement);
  Object.assign(bar, { hidden: progress === undefined, value: progress ?? 0 });
}

/** @param {string} sessionId */
async function open(sessionId) {
  const [session, methods, { slot, work, draftsLeft }] = await Promise.all([
    getSession(sessionId),
    listMethods(),
    claimWork(sessionId),
  ]);
  const image = await preparedImage(session.image_id, ({ message, name, progress }) =>
    showWaiting(message ?? `Preparing ${name}…`, progress),
  );
  find("#waiting").hidden = true;
  const store = createStore(session, image, methods, work);
  const live = new Live(sessionId);
  const tracker = new Tracker(store, live);
  const history = new History(store, tracker, notify);
  const previews = new Previews(store, history, tracker, notify);
  const jobs = new Jobs(store, sessionId, live, notify);
  persistWork(store, slot, notify);
  if (draftsLeft) notify("Another closed tab left a draft too. Accept this one, then reload.");
  const outbox = new Outbox(store, sessionId, live, notify);

  showSide(store);
  const map = createMap(find("#map"), store, sessionId);
  const thumbnail = loadThumbnail(image);
  const viewport = createViewport(map, image, thumbnail);
  const sweep = new Sweep(store, history, viewport);
  const curesOf = stopCommands(store, history, tracker, () => sweep.takeNextStop("fault"));
  const pick = pickTool(store, history, previews);
  const tracing = [
    editTool(store, history, pick, lineCommands(store, history, tracker, notify)),
    sweepTool(store, sweep, curesOf, pick),
    pick,
    traceTool(store, history, tracker, previews),
  ];
  const tool = activeTool(store, [
    areaTool(store),
    alignTool(store, history),
    retraceTool(store, history, notify),
    reviewTool(store, history, tracker, pick),
    ...tracing.map((each) => withBranches(each, store, history, tracker)),
  ]);
  showBars(store, history);
  showGuide(store, tool);
  showLayersPanel(store);
  showMethodPanel(store, methods);
  showSwitches(store);
  showInspector(store, history);
  showLinesPanel(store, history, new Lengths(store, sessionId));
  showChecksPanel(store, history, sessionId);
  showHistoryPanel(store, history, sessionId);
  showLearningTab(store);
  showBanner(store);
  offerImport(sessionId, outbox, history);
  offerDownload(store, sessionId);
  find("#show-keys").onclick = showKeys;
  showDisplayPanel(store, viewport.box);
  showFindPanel(store, history, jobs, viewport.box);
  showAlignment(store, sessionId);
  showSweepPanel(store, history, sweep, { thumbnail, isInAProject: !!session.project_id });

  followTheSize(map, store);
  for (const layer of [
    drawImages,
    drawChances,
    drawSurfaces,
    drawSight,
    drawSuggestions,
    drawNetwork,
    drawSweep,
    drawSelectionHandles,
    drawRefusal,
    drawBranches,
    drawDraft,
    drawChoices,
  ]) {
    layer(map, store);
  }
  drawCues(map, store, tool);
  drawStages(map, store, sessionId, notify);
  showInstruments(map, store);
  followTheTip(map, store);
  const commandsAt = menuCommands(store, history, { tool, previews, sweep, curesOf });
  listenToPointer(map, store, tool, async (pointer, event) => {
    await showMenu(commandsAt(pointer), event);
    store.set({ stretch: null });
  });
  followTheFocus(map, store);
  /** @param {string} key */
  const classKey = (key) => () => {
    const found = store.state.classes.find((each) => each.key === key);
    if (found) chooseClass(store, history, found.name);
  };
  listenToKeys(store, tool, history, {
    ...Object.fromEntries(CLASS_KEYS.map((key) => [key, classKey(key)])),
    ...(me.name && setUpTeam(map, store, sessionId, live)),
    ...(session.project_id && showProjectBar(store, session.project_id, sessionId, live)),
    l: () => toggleSide(store, "lines"),
    k: () => toggleSide(store, "checks"),
    "?": showKeys,
    d: () => toggleSide(store, "find"),
    g: () => sweep.next(),
    " ": () => sweep.complete(),
    z: () => toggleByHand(store),
    "[": () => stepBoldness(store, -1),
    "]": () => stepBoldness(store, 1),
    j: () => flipLayers(store),
    n: () => reviewNext(store),
    p: () => reviewNext(store, -1),
    f: () => showAll(map, image),
    v: () => store.set({ isSightShown: !store.state.isSightShown }),
    s: () => store.set({ areSurfacesShown: !store.state.areSurfacesShown }),
  });
  map.getContainer().focus();
  showNoticeOnce(image);
}

open(find("#stage").dataset.session ?? "").catch((error) => {
  showWaiting(messageOf(error));
  throw error;
});
