/** The routes of projects. */

import { urlOf } from "./path-prefix.js";
import { call, json, queryOf } from "./requests.js";

/**
 * @import {ImportReport, Job, LineClass} from "./api.js"
 * @import {Role} from "./me.js"
 * @import {AreaStatus} from "./team.js"
 * @typedef {{id: string, name: string, role: Role, counts: Record<AreaStatus, number>}} ProjectSummary
 * @typedef {{id: string, image_id: string, name: string, image_status: string, line_count: number,
 *   status: AreaStatus, person: string | null, footprint?: number[][] | null}} ProjectImage
 * @typedef {ProjectSummary & {instructions: string, classes: LineClass[], job: Job | null,
 *   matches: number, sessions: ProjectImage[]}} Project
 * @typedef {{name: string | null, metres: number, pixels: number}} Total
 */

/** @param {string} id */
export const projectUrl = (id) => urlOf(`/projects/${id}`);

/** @returns {Promise<ProjectSummary[]>} */
export const listProjects = () => json("GET", "/api/projects");
/** @param {string} name @returns {Promise<Project>} */
export const addProject = (name) => json("POST", "/api/projects", { name });
/** @param {string} id @param {Record<string, string | number | boolean>} query
 * @returns {Promise<Project>} */
export const getProject = (id, query) => json("GET", `/api/projects/${id}?${queryOf(query)}`);
/** @param {string} id @param {{name?: string, instructions?: string, classes?: LineClass[],
 *   renamed?: Record<string, string>}} change */
export const changeProject = (id, change) => call("PATCH", `/api/projects/${id}`, change);
/** @param {string} id */
export const deleteProject = (id) => call("DELETE", `/api/projects/${id}`);
/** @param {string} id @param {{image_ids?: string[], session_ids?: string[]}} additions */
export const addToProject = (id, additions) =>
  call("POST", `/api/projects/${id}/images`, additions);
/** @param {string} id @param {string} sessionId */
export const takeOutOfProject = (id, sessionId) =>
  call("DELETE", `/api/projects/${id}/images/${sessionId}`);

/** @param {string} id @returns {Promise<ProjectImage>} */
export const nextImage = (id, { review = false } = {}) =>
  json("POST", `/api/projects/${id}/next?review=${review}`);
/** @param {string} id the session's id
 * @returns {Promise<{status: AreaStatus}>} */
export const getStatus = (id) => json("GET", `/api/sessions/${id}/status`);
/** @param {string} id the session's id
 * @param {AreaStatus} status */
export const setStatus = (id, status) => call("PUT", `/api/sessions/${id}/status`, { status });

/** @param {string} id
 * @returns {Promise<{classes: Total[], people: Total[], is_complete: boolean}>} */
export const getTotals = (id) => json("GET", `/api/projects/${id}/lengths`);
/** @param {string} id @param {string} kind */
export const startProjectJob = (id, kind) => call("POST", `/api/projects/${id}/jobs`, { kind });
/** @param {string} id */
export const cancelProjectJob = (id) => call("POST", `/api/projects/${id}/jobs/cancel`);

/** Returns the route of a project's export, which can be downloaded by a link if it is too large
 * for the page's memory.
 * @param {string} id @param {string} ending @param {Record<string, string>} query */
export const projectExportRoute = (id, ending, query) =>
  `/api/projects/${id}/export.${ending}?${queryOf(query)}`;

/** @param {string} id @param {File} file @param {Record<string, string>} options
 * @returns {Promise<Pick<ImportReport, "imported" | "left" | "notes"> & {images: number}>} */
export function importIntoProject(id, file, options) {
  const form = new FormData();
  form.append("file", file);
  return json("POST", `/api/projects/${id}/import?${queryOf(options)}`, form);
}
