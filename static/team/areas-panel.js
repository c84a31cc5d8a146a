/** The panel of work areas: their progress, and the actions on each. */

import { claimNextArea, cutAreas, markArea } from "../client/api.js";
import { may, me } from "../client/me.js";
import { watchWhileOpen } from "../panels/side.js";
import { between, cornersOf, fromPair } from "../state/geometry.js";
import { askForAComment } from "../tools/comment.js";
import { ask } from "../ui/dialog.js";
import { button, element, find, write } from "../ui/elements.js";
import { keyed, labelled, refill } from "../ui/fields.js";
import { notifyError } from "../ui/notice.js";

/**
 * @import {Area, AreaStatus} from "../client/api.js"
 * @import {Store} from "../state/store.js"
 */

/** @type {AreaStatus[]} */
const STATUSES = ["approved", "done", "claimed", "returned", "open"];
const USUAL_SIDE_PX = 1000;

/** @param {Area} area */
const isClaimedByMe = ({ status, person }) => status === "claimed" && person === me.name;
/** @param {Area} area */
const nameOf = ({ number, status, person }) =>
  `Area ${number}: ${status}${person ? `, ${person}` : ""}`;

/** @param {Store} store @param {string} sessionId */
function askForAGrid({ state: { image, areas } }, sessionId) {
  const [columns, rows] = [image.width, image.height].map((size) => {
    const value = String(Math.min(Math.max(Math.round(size / USUAL_SIDE_PX), 2), 50));
    return element("input", { type: "number", min: "0", max: "2500", required: true, value });
  });
  const replace = areas.some(({ status }) => status !== "open");
  const remark = replace
    ? "The progress of the present areas goes. Lines and comments stay."
    : `The image has ${image.width} × ${image.height} pixels.`;
  ask({
    title: "Cut the image into areas",
    body: [labelled("Columns", columns), labelled("Rows", rows), remark],
    confirm: "Cut",
    act: () =>
      cutAreas(sessionId, { columns: columns.valueAsNumber, rows: rows.valueAsNumber, replace }),
  });
}

/** @param {readonly Area[]} areas */
function drawProgress(areas) {
  const counts = STATUSES.map((status) => ({
    status,
    count: areas.filter((area) => area.status === status).length,
  })).filter(({ count }) => count);
  const finished = areas.filter(({ status }) => status === "done" || status === "approved").length;
  write(
    find("#areas h2"),
    areas.length ? `${finished} of ${areas.length} areas done` : "No work areas yet",
  );
  const key = counts.map(({ status, count }) =>
    element("li", {}, element("i", { className: status }), `${count} ${status}`),
  );
  find("#area-counts").replaceChildren(...key);
}

/** @param {Store} store @param {string} sessionId */
export function showAreasPanel(store, sessionId) {
  const grid = find("#area-grid");
  let [chosen, columns] = [0, 1];

  /** @param {Area} area */
  function choose({ number, box }) {
    chosen = number;
    store.set({ focus: { points: cornersOf(box) } });
    draw();
  }

  /** @param {() => Promise<unknown>} request */
  const attempt = (request) => () => request().catch(notifyError);

  /** Returns the area that this person has claimed. If there are several, the chosen one is
   * preferred. */
  function myClaimedArea() {
    const own = store.state.areas.filter(isClaimedByMe);
    return own.find(({ number }) => number === chosen) ?? own.at(0);
  }

  const goOn = attempt(async () => {
    const held = myClaimedArea();
    if (held) await markArea(sessionId, held.number, "done");
    choose(await claimNextArea(sessionId));
  });

  /** @param {Area} area */
  function actionsFor(area) {
    const { number, status, person } = area;
    const [isReviewer, isOwn] = [may(store.state, "reviewer"), person === me.name];
    /** @param {string} label @param {AreaStatus} to */
    const marking = (label, to) =>
      keyed(
        label,
        button(
          label,
          attempt(() => markArea(sessionId, number, to)),
        ),
      );
    const [a, b] = cornersOf(area.box).map(fromPair);
    const also = () => markArea(sessionId, number, "returned");
    const giveBack = () =>
      askForAComment(store, between(a, b, 0.5), {
        title: `Return area ${number}`,
        confirm: "Return",
        also,
      });
    return [
      (status === "open" || status === "returned" || (isOwn && status === "done")) &&
        marking("Claim", "claimed"),
      isOwn && (status === "claimed" || status === "returned") && marking("Mark done", "done"),
      isReviewer && status === "done" && marking("Approve", "approved"),
      isReviewer &&
        (status === "done" || status === "approved") &&
        keyed("Return", button("Return", giveBack)),
      status !== "open" &&
        (isReviewer || (isOwn && status !== "approved")) &&
        marking("Release", "open"),
    ];
  }

  function draw() {
    const { areas, image } = store.state;
    const area = areas[chosen - 1] ?? areas.find(isClaimedByMe) ?? areas.at(0);
    drawProgress(areas);
    columns = areas.filter(({ box }) => box[1] === 0).length;
    grid.hidden = find("#next-area").hidden = !area;
    grid.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
    grid.style.aspectRatio = String(image.width / image.height);
    const cells = areas.map((each) => {
      const about = { className: each.status, ariaLabel: nameOf(each), title: nameOf(each) };
      const cell = button("", () => choose(each), {
        ...about,
        ariaPressed: String(each === area),
        tabIndex: each === area ? 0 : -1,
      });
      return keyed(each === area ? "chosen" : String(each.number), cell);
    });
    refill(grid, cells);
    write(
      find("#next-area"),
      myClaimedArea()
        ? `Mark ${myClaimedArea()?.number} done, and take the next`
        : "Take the next area",
    );
    write(
      find("#area p"),
      area ? nameOf(area) : "An owner can cut the image into areas, for people to claim.",
    );
    refill(find("#area .row"), area ? actionsFor(area) : []);
  }

  grid.onkeydown = ({ key }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[key];
    const from = [...grid.children].findIndex((cell) => cell.ariaPressed === "true");
    const next = step && store.state.areas[from + step];
    if (next) choose(next);
  };
  find("#next-area").onclick = goOn;
  find("#cut-areas").onclick = () => askForAGrid(store, sessionId);
  watchWhileOpen(store, "areas", ["areas", "role"], draw);
}
