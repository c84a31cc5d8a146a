/** Turn the mouse on the map into a pointer in the image's pixels, its clicks and its drags. */

import { magnification, toPixel } from "./view.js";

/**
 * @import {Pointer, Store} from "../state/store.js"
 * @import {Tool} from "../tools/tool.js"
 */

// These distances are in screen pixels.
export const REACH_PX = 7;
const EDGE_PX = 12; // a click this far outside the image counts as on its edge
const DRAG_PX = 4;

/** @param {MouseEvent} a @param {MouseEvent} b */
const isApart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y) > DRAG_PX;

/** @param {L.Map} map @param {Store} store @param {() => Tool} tool
 * @param {(pointer: Pointer, event: MouseEvent) => void} onMenu */
export function listenToPointer(map, store, tool, onMenu) {
  /** Returns the pointer for a mouse event, even outside the image.
   * @param {MouseEvent} event @returns {Pointer} */
  function anywhere(event) {
    const at = toPixel(map.mouseEventToLatLng(event));
    return { at, reach: REACH_PX / magnification(map, store.state.image), ...held };
  }

  /** Returns the pointer for a mouse event, or null outside the image. Drawing by hand counts as
   * holding Shift here, but not in a drag.
   * @param {MouseEvent} event */
  function pointerOf(event) {
    const [pointer, { width, height }] = [anywhere(event), store.state.image];
    const { x, y } = pointer.at;
    const at = { x: Math.min(Math.max(x, 0), width), y: Math.min(Math.max(y, 0), height) };
    const isOutside = Math.hypot(at.x - x, at.y - y) > (pointer.reach * EDGE_PX) / REACH_PX;
    return isOutside ? null : { ...pointer, at, shift: pointer.shift || store.state.isByHand };
  }

  /** @type {MouseEvent | null} */
  let last = null;
  let held = { shift: false, alt: false };
  let wasDragged = false;
  /** @type {MouseEvent | null} */
  let restsSince = null;
  function update() {
    const pointer = last && pointerOf(last);
    store.set({ pointer: pointer && { ...pointer, isResting: !!restsSince } });
  }
  /** @param {{shiftKey: boolean, altKey: boolean}} event */
  function noteKeys({ shiftKey, altKey }) {
    held = { shift: shiftKey, alt: altKey };
  }
  for (const type of /** @type {const} */ (["pointerdown", "pointermove", "click"])) {
    addEventListener(type, noteKeys, { capture: true });
  }
  addEventListener("blur", () => noteKeys({ shiftKey: false, altKey: false }));
  map.on("mousemove mouseout", (event) => {
    last =
      event.type === "mousemove" ? /** @type {L.LeafletMouseEvent} */ (event).originalEvent : null;
    if (!last || (restsSince && isApart(last, restsSince))) restsSince = null;
    update();
  });
  map.on("move", update);
  store.watch(["isByHand"], update);
  map.on("contextmenu", ({ originalEvent }) => {
    const pointer = pointerOf(originalEvent);
    if (pointer) onMenu({ ...pointer, shift: false, alt: false }, originalEvent);
  });
  map.on("click", ({ originalEvent }) => {
    const pointer = pointerOf(originalEvent);
    restsSince = originalEvent;
    update();
    // The second half of a double click would cut or stop what the first half began.
    if (pointer && originalEvent.detail < 2 && !wasDragged) tool().click(pointer);
  });
  for (const type of /** @type {const} */ (["keydown", "keyup"])) {
    addEventListener(type, (event) => {
      if (!["Shift", "Alt"].includes(event.key)) return;
      noteKeys(event);
      if (store.state.pointer) event.preventDefault(); // Alt alone would open the browser's menu
      update();
    });
  }

  /** @param {PointerEvent} down */
  function press(down) {
    wasDragged = false;
    const isOnAControl = down.target instanceof Element && down.target.closest(".leaflet-control");
    const drag = down.button === 0 && !isOnAControl && tool().drag?.(anywhere(down));
    if (!drag) return;
    map.dragging.disable();
    const gesture = new AbortController();
    const whileHeld = { signal: gesture.signal, capture: true };
    gesture.signal.onabort = () => map.dragging.enable();
    const cancel = () => {
      gesture.abort();
      drag.cancel();
    };
    addEventListener(
      "pointermove",
      (event) => {
        wasDragged ||= isApart(event, down);
        if (wasDragged) drag.move(anywhere(event));
      },
      whileHeld,
    );
    addEventListener(
      "pointerup",
      (event) => {
        gesture.abort();
        if (wasDragged) drag.drop(anywhere(event));
      },
      whileHeld,
    );
    addEventListener("pointercancel", cancel, whileHeld);
    addEventListener(
      "keydown",
      (event) => {
        if (event.key !== "Escape") return;
        event.stopPropagation();
        cancel();
      },
      whileHeld,
    );
  }
  map.getContainer().addEventListener("pointerdown", press, { capture: true });
}
