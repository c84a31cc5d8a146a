/** The routes of imagery from the web. A service's URL goes in the body, so that its API key is
 * never logged. */

import { call, json } from "./requests.js";

/**
 * @typedef {{url: string, headers: Record<string, string>}} Service
 * @typedef {Service & {layer: string, start: string | null, end: string | null,
 *   max_cloud: number | null}} Choice
 * @typedef {{type: "Polygon" | "MultiPolygon", coordinates: any}} Polygons
 * @typedef {{bbox: number[]} | {area: Polygons}} Area
 * @typedef {Choice & (Area | {layer_of: string}) & {resolution?: number | null,
 *   as_project?: boolean, name?: string}} Order
 * @typedef {{name: string, title: string, credit: string, bounds: number[] | null,
 *   is_default: boolean, is_catalogue: boolean}} WebLayer
 * @typedef {{name: string, width: number, height: number, resolution: number, crs_name: string,
 *   bytes: number, tiles: number, refusal: string | null, notes: string[]}} Estimate
 * @typedef {{id: string, name: string, image_ids: string[], project_id: string | null,
 *   waiting: number, failed: number, progress: number, message: string | null}} Fetch
 */

const BASE = "/api/fetches";

/** @param {Service} service @returns {Promise<WebLayer[]>} */
export const listWebLayers = (service) => json("POST", `${BASE}/layers`, service);

/** Returns null where the layer has nothing.
 * @param {Choice} choice @param {{z: number, x: number, y: number}} tile
 * @param {AbortSignal} signal */
export async function previewTile(choice, { z, x, y }, signal) {
  const response = await call("POST", `${BASE}/preview`, { ...choice, z, x, y }, signal);
  return response.status === 204 ? null : createImageBitmap(await response.blob());
}

/** @param {File} file @returns {Promise<{area: Polygons}>} */
export function readArea(file) {
  const form = new FormData();
  form.append("file", file);
  return json("POST", `${BASE}/area`, form);
}

/** @param {Order} order @param {AbortSignal} signal @returns {Promise<Estimate>} */
export const estimateFetch = (order, signal) => json("POST", `${BASE}/estimate`, order, signal);

/** @param {Order} order @returns {Promise<Fetch>} */
export const startFetch = (order) => json("POST", BASE, order);

/** @returns {Promise<Fetch[]>} */
export const listFetches = () => json("GET", BASE);

/** @param {string} id */
export const retryFetch = (id) => call("POST", `${BASE}/${id}/retry`);

/** @param {string} id */
export const cancelFetch = (id) => call("DELETE", `${BASE}/${id}`);
