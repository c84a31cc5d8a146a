/** The area on the map: a box that is dragged out and adjusted by its corners, or polygons. */

/** @import {Area, Polygons} from "../../../client/fetching.js" */

const MIN_DRAG_PX = 4;
const STYLE = { className: "area", interactive: false };

/** Returns west, south, east and north. East is past 180 for a box across the antimeridian.
 * @param {L.LatLngBounds} bounds */
function toBox(bounds) {
  const west = L.Util.wrapNum(bounds.getWest(), [-180, 180]);
  const east = west + Math.min(bounds.getEast() - bounds.getWest(), 359.999);
  return [west, bounds.getSouth(), east, bounds.getNorth()].map((each) => Number(each.toFixed(6)));
}

/** @param {number[]} box */
export const toBounds = ([west, south, east, north]) =>
  L.latLngBounds([south, west], [north, east < west ? east + 360 : east]);

export class AreaPicker {
  /** @type {Area | null} */
  area = null;
  #shapes = L.layerGroup();
  #isDrawing = false;
  #map;
  #onChange;

  /** @param {L.Map} map @param {() => unknown} onChange */
  constructor(map, onChange) {
    this.#map = map;
    this.#onChange = onChange;
    this.#shapes.addTo(map);
    map.getContainer().addEventListener("pointerdown", (event) => this.#drag(event), true);
  }

  get isDrawing() {
    return this.#isDrawing;
  }

  /** While this is set, a drag draws a box, and does not move the map. Shift does the same. */
  set isDrawing(isOn) {
    this.#isDrawing = isOn;
    this.#map.getContainer().classList.toggle("drawing", isOn);
    if (isOn) this.#map.dragging.disable();
    else this.#map.dragging.enable();
    this.#onChange();
  }

  /** @param {L.LatLngBounds} bounds */
  setBox(bounds) {
    const rectangle = L.rectangle(bounds, STYLE);
    const [sw, ne] = [bounds.getSouthWest(), bounds.getNorthEast()];
    const corners = [sw, bounds.getNorthWest(), ne, bounds.getSouthEast()];
    const handles = corners.map((corner, index) => {
      const icon = L.divIcon({ className: "corner", iconSize: [12, 12] });
      const handle = L.marker(corner, { icon, draggable: true, keyboard: false });
      const dragged = () => L.latLngBounds(handle.getLatLng(), corners[(index + 2) % 4]);
      return handle
        .on("drag", () => rectangle.setBounds(dragged()))
        .on("dragend", () => this.setBox(dragged()));
    });
    this.#show({ bbox: toBox(bounds) }, [rectangle, ...handles]);
  }

  /** @param {Polygons} polygons */
  setPolygons(polygons) {
    const outlines = L.geoJSON(polygons, { style: STYLE });
    this.#show({ area: polygons }, [outlines]);
    this.#map.fitBounds(outlines.getBounds().pad(0.1), { animate: false });
  }

  /** @param {Area} area @param {L.Layer[]} shapes */
  #show(area, shapes) {
    this.#shapes.clearLayers();
    for (const shape of shapes) shape.addTo(this.#shapes);
    this.area = area;
    this.isDrawing = false;
  }

  /** @param {PointerEvent} down */
  #drag(down) {
    const isOnAControl = down.target instanceof Element && down.target.closest(".leaflet-control");
    if (!(this.#isDrawing || down.shiftKey) || down.button || isOnAControl) return;
    down.preventDefault();
    down.stopPropagation();
    const first = this.#map.mouseEventToLatLng(down);
    const rectangle = L.rectangle(L.latLngBounds(first, first), STYLE).addTo(this.#map);
    const listening = new AbortController();
    const { signal } = listening;
    /** @param {PointerEvent} event */
    const follow = (event) =>
      rectangle.setBounds(L.latLngBounds(first, this.#map.mouseEventToLatLng(event)));
    /** @param {PointerEvent} event */
    const end = (event) => {
      listening.abort();
      follow(event).remove();
      const moved = Math.min(Math.abs(event.x - down.x), Math.abs(event.y - down.y));
      if (event.type === "pointerup" && moved >= MIN_DRAG_PX) this.setBox(rectangle.getBounds());
    };
    addEventListener("pointermove", follow, { signal });
    addEventListener("pointerup", end, { signal });
    addEventListener("pointercancel", end, { signal });
  }
}
