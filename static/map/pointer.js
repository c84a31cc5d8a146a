/** Turn the mouse on the map into a pointer in the image's pixels, its clicks and its drags. */

import { magnification, toPixel } from "./view.js";

/**
 * @import {Pointer, Store} from "../editing/store.js"
 * @import {Tool} from "../tools/tool.js"
 */

// On the screen.
export const REACH_PX = 7;
const EDGE_PX = 12; // a click this far outside the image counts as on its edge
const DRAG_PX = 4;

/** @param {L.Map} map @param {Store} store @param {() => Tool} tool */
export function listenToPointer(map, store, tool) {
  /** @param {MouseEvent} event @returns {Pointer & {isOutside: boolean}} */
  function heldInTheImage(event) {
    const { image } = store.state;
    const { x, y } = toPixel(map.mouseEventToLatLng(event));
    const at = {
      x: Math.min(Math.max(x, 0), image.width),
      y: Math.min(Math.max(y, 0), image.height),
    };
    const scale = magnification(map, image);
    const isOutside = Math.hypot(at.x - x, at.y - y) * scale > EDGE_PX;
    return { at, reach: REACH_PX / scale, shift: event.shiftKey, alt: event.altKey, isOutside };
  }

  /** @param {MouseEvent} event */
  function pointerOf(event) {
    const pointer = heldInTheImage(event);
    return pointer.isOutside ? null : pointer;
  }

  /** @type {MouseEvent | null} */
  let last = null;
  let wasDragged = false;
  const update = () => store.set({ pointer: last && pointerOf(last) });
  map.on("mousemove mouseout", (event) => {
    last =
      event.type === "mousemove" ? /** @type {L.LeafletMouseEvent} */ (event).originalEvent : null;
    update();
  });
  map.on("move", update);
  map.on("click", ({ originalEvent }) => {
    const pointer = pointerOf(originalEvent);
    // The second half of a double click would cut or stop what the first half began.
    if (pointer && originalEvent.detail < 2 && !wasDragged) tool().click(pointer);
  });
  for (const type of /** @type {const} */ (["keydown", "keyup"])) {
    addEventListener(type, (event) => {
      const { pointer } = store.state;
      if (!pointer || !["Shift", "Alt"].includes(event.key)) return;
      event.preventDefault(); // Alt alone would open the browser's menu
      store.set({ pointer: { ...pointer, shift: event.shiftKey, alt: event.altKey } });
    });
  }

  /** @param {PointerEvent} down */
  function press(down) {
    wasDragged = false;
    const isOnAControl = down.target instanceof Element && down.target.closest(".leaflet-control");
    const drag = down.button === 0 && !isOnAControl && tool().drag?.(heldInTheImage(down));
    if (!drag) return;
    map.dragging.disable();
    const held = new AbortController();
    const whileHeld = { signal: held.signal, capture: true };
    held.signal.onabort = () => map.dragging.enable();
    const cancel = () => {
      held.abort();
      drag.cancel();
    };
    addEventListener(
      "pointermove",
      (event) => {
        wasDragged ||= Math.hypot(event.x - down.x, event.y - down.y) > DRAG_PX;
        if (wasDragged) drag.move(heldInTheImage(event));
      },
      whileHeld,
    );
    addEventListener(
      "pointerup",
      (event) => {
        held.abort();
        if (wasDragged) drag.drop(heldInTheImage(event));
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
