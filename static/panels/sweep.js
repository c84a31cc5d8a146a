/** The Finish panel: an overview of what has been swept, and how much is left. */

import { getStatus, setStatus } from "../client/api.js";
import { me } from "../client/me.js";
import { colour } from "../map/pen.js";
import { toBounds } from "../state/boxes.js";
import { boxOf, marksIn, sweptShare } from "../state/marks.js";
import { myArea, sweepTarget } from "../state/screenfuls.js";
import { openScreenfuls, screenfulOf } from "../tools/sweep.js";
import { ask } from "../ui/dialog.js";
import { counted, find, write } from "../ui/elements.js";
import { watchWhileOpen } from "./side.js";

/**
 * @import {State, Store} from "../state/store.js"
 * @import {History} from "../sync/undo.js"
 * @import {Sweep} from "../tools/sweep.js"
 */

const OVERVIEW_PX = { width: 294, height: 220 };

/** Returns the swept share in whole percent, rounded down, so that 100 means that nothing is left.
 * @param {State} state */
export const percentSwept = (state) =>
  Math.floor(100 * sweptShare(state, sweepTarget(state)) + 1e-6);

/** @param {HTMLCanvasElement} canvas @param {State} state
 * @param {HTMLCanvasElement | null} thumbnail */
function drawOverview(canvas, state, thumbnail) {
  const target = sweepTarget(state);
  const [left, top, right, bottom] = target;
  const scale = Math.min(OVERVIEW_PX.width / (right - left), OVERVIEW_PX.height / (bottom - top));
  const [width, height] = [right - left, bottom - top].map((side) => Math.max(side * scale, 1));
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.scale(scale * devicePixelRatio, scale * devicePixelRatio);
  context.translate(-left, -top);
  if (thumbnail) context.drawImage(thumbnail, 0, 0, state.image.width, state.image.height);

  /** @param {number[][]} boxes */
  function outline(boxes) {
    context.beginPath();
    for (const [x0, y0, x1, y1] of boxes) context.rect(x0, y0, x1 - x0, y1 - y0);
  }
  outline(marksIn(state, "swept", toBounds(target)).map(boxOf));
  Object.assign(context, { fillStyle: colour("approved"), globalAlpha: 0.55 }).fill();
  const screenful = screenfulOf(state);
  outline(screenful ? [screenful] : []);
  Object.assign(context, { strokeStyle: colour("sure"), lineWidth: 2 / scale, globalAlpha: 1 });
  context.stroke();
}

/** @param {State} state */
function describeProgress(state) {
  const area = myArea(state);
  const swept = `${area ? `Area ${area.number}` : "The image"} is ${percentSwept(state)}% swept`;
  return state.sweep
    ? `${swept}: ${counted(openScreenfuls(state).length, "screenful")} left`
    : swept;
}

/** @param {State} state @param {boolean} isInAProject */
function adviceFor(state, isInAProject) {
  if (percentSwept(state) === 100) {
    const isOneOfSeveral = myArea(state) && (!isInAProject || state.areas.length > 1);
    if (isOneOfSeveral) return "Mark it done under Team, and take the next.";
    return isInAProject ? "Page Down marks it done, and opens the next." : "It is ready to export.";
  }
  const hints = state.suggestions.size ? "" : " Find roads gives hints of missing lines.";
  return `Look at each screenful, mend what is wrong, and press Space when it is complete.${hints}`;
}

/** @param {Store} store @param {History} history @param {Sweep} sweep
 * @param {{thumbnail: Promise<HTMLCanvasElement | null>, isInAProject: boolean}} about */
export function showSweepPanel(store, history, sweep, { thumbnail, isInAProject }) {
  const canvas = find("#sweep canvas", HTMLCanvasElement);
  const [start, all, again] = ["#start-sweep", "#sweep-all", "#sweep-again"].map((id) =>
    find(id, HTMLButtonElement),
  );
  /** @type {HTMLCanvasElement | null} */
  let picture = null;
  // Outside teams and projects, only this panel can take back a status that was set over HTTP.
  let isMarkedDone = false;

  function draw() {
    const { state } = store;
    if (state.side !== "sweep") return;
    const marks = marksIn(state, "swept", toBounds(sweepTarget(state)));
    const names = [...new Set(marks.flatMap(({ author }) => author ?? []))];
    drawOverview(canvas, state, picture);
    write(find("#sweep h2"), describeProgress(state));
    const swept = names.length ? `Swept by ${names.join(", ")}.` : "";
    write(find("#sweepers"), isMarkedDone ? "The whole image is marked as done." : swept);
    write(find("#sweep-advice"), adviceFor(state, isInAProject));
    write(find("#start-sweep span"), marks.length ? "Go on sweeping" : "Start the sweep");
    all.disabled = percentSwept(state) === 100;
    start.hidden = !!state.sweep || all.disabled;
    again.disabled = !marks.length && !isMarkedDone;
    find("#download").classList.toggle("primary", all.disabled);
  }

  start.onclick = () => sweep.start();
  canvas.onclick = ({ offsetX, offsetY }) => {
    const [left, top, right] = sweepTarget(store.state);
    const scale = (right - left) / canvas.clientWidth;
    sweep.start({ x: left + offsetX * scale, y: top + offsetY * scale });
  };
  all.onclick = () =>
    ask({
      title: "Call all of it complete?",
      body: ["Learning then takes it that there is no line here but those that are drawn."],
      confirm: "It is complete",
      act: () => history.edit("sweep", { box: sweepTarget(store.state) }) && sweep.leave(),
    });
  again.onclick = () =>
    ask({
      title: "Sweep it all again?",
      body: ["Lines and dead ends stay."],
      confirm: "Reopen",
      async act() {
        if (isMarkedDone) await setStatus(store.state.sessionId, "open");
        isMarkedDone = false;
        history.edit("reopen", { box: sweepTarget(store.state) });
      },
    });

  thumbnail.then((loaded) => {
    picture = loaded;
    draw();
  });
  if (!me.name && !isInAProject) {
    getStatus(store.state.sessionId).then(
      ({ status }) => {
        isMarkedDone = status === "done" || status === "approved";
        draw();
      },
      () => {}, // The bar already says when the server cannot be reached.
    );
  }
  watchWhileOpen(store, "sweep", ["marks", "outbox", "sweep", "areas", "suggestions"], draw);
}
