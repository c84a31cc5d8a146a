/** Show a service on a map. The server draws the tiles, so the page contacts nobody else. */

import { messageOf } from "../../../client/api.js";
import { previewTile } from "../../../client/fetching.js";
import { element } from "../../../ui/elements.js";

export const MAX_ZOOM = 21;
const TILE_PX = 256;
// A browser has six connections to the server, and a slow service must not take them all.
const TILES_AT_ONCE = 4;

/**
 * @param {import("../../../client/fetching.js").Choice} choice
 * @param {(status: string) => void} onStatus called with the reason that the view shows nothing, or
 *   else with ""
 */
export function previewLayer(choice, onStatus) {
  /** @type {Map<HTMLElement, {abort: AbortController, state: string, problem: string}>} */
  const tiles = new Map();
  /** @type {(() => Promise<void>)[]} */
  const waiting = [];
  let running = 0;

  async function runNext() {
    if (running >= TILES_AT_ONCE || !waiting.length) return;
    running++;
    await waiting.shift()?.();
    running--;
    runNext();
  }

  function report() {
    const all = [...tiles.values()];
    const problem = all.find((tile) => tile.problem)?.problem;
    if (problem) onStatus(problem);
    else if (all.some(({ state }) => state === "loading")) onStatus("Loading…");
    else if (all.some(({ state }) => state === "drawn")) onStatus("");
    else onStatus("The layer shows nothing here. Zoom in, or go to a place that it covers.");
  }

  /** @param {L.Coords} place @param {L.DoneCallback} done */
  function createTile(place, done) {
    const canvas = element("canvas", { width: TILE_PX, height: TILE_PX });
    const tile = { abort: new AbortController(), state: "loading", problem: "" };
    tiles.set(canvas, tile);
    waiting.push(async () => {
      try {
        const picture = await previewTile(choice, place, tile.abort.signal);
        if (picture) canvas.getContext("2d")?.drawImage(picture, 0, 0);
        tile.state = picture ? "drawn" : "empty";
      } catch (error) {
        tile.problem = messageOf(error);
      }
      if (tile.abort.signal.aborted) return;
      done(undefined, canvas);
      report();
    });
    runNext();
    report();
    return canvas;
  }

  const options = { maxZoom: MAX_ZOOM, updateWhenZooming: false, keepBuffer: 0 };
  return Object.assign(L.gridLayer(options), { createTile }).on("tileunload", ({ tile }) => {
    tiles.get(tile)?.abort.abort();
    tiles.delete(tile);
    report();
  });
}
