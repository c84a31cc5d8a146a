/** The routes of a team. */

import { call, json, ServerError, send, TIMEOUT_MS } from "./requests.js";

/**
 * @import {Role} from "./me.js"
 * @typedef {{id: string, name: string, is_admin: boolean, is_disabled: boolean,
 *   identity?: string | null}} Person
 * @typedef {{id: string, name: string, role: Role}} Member
 * @typedef {{id: string, label: string, created_at: string, expires_at: string | null}} Key
 * @typedef {"open" | "claimed" | "done" | "approved" | "returned"} AreaStatus
 * @typedef {{number: number, box: number[], status: AreaStatus, person: string | null}} Area
 * @typedef {{id: string, action: "comment", text: string, x: number, y: number}} NewComment
 * @typedef {Omit<NewComment, "action"> & {author: string | null, created_at: string,
 *   resolved_by: string | null}} Comment
 * @typedef {{id: string, kind: "image" | "session" | "project", name: string, deleted_at: string,
 *   session_count: number, line_count: number, image_name: string | null,
 *   is_needed: boolean}} Binned
 */

/** The text of the button for single sign-on, if the server offers that. */
export const SIGN_ON_LABEL = document.body.dataset.signOnLabel;

/** Sign in. This bypasses `call`, because a 401 here means a wrong password, and not that a sign-in
 * has ended.
 * @param {{name?: string, password: string, link?: string}} given */
export async function signIn(given) {
  const response = await send("POST", "/api/sign-in", given);
  if (response.ok) return;
  const body = await response.json().catch(() => null);
  throw new ServerError(
    body?.message ?? "The server did not answer as it should.",
    response.status,
  );
}

/** Begins single sign-on. @param {{next?: string, link?: string}} purpose
 * @returns {Promise<{url: string}>} the provider's page */
export const startSignOn = (purpose) => json("POST", "/api/sign-on", purpose);
/** @param {string} password @returns {Promise<{url: string}>} the provider's page */
export const startLinking = (password) => json("POST", "/api/me/identity", { password });
/** @param {string} password */
export const unlink = (password) => call("POST", "/api/me/identity/unlink", { password });
/** @param {string} id */
export const unlinkPerson = (id) => call("DELETE", `/api/people/${id}/identity`);

export const signOut = () => call("POST", "/api/sign-out");
/** @returns {Promise<{has_password: boolean, identity: string | null}>} */
export const getMe = () => json("GET", "/api/me");
/** @param {string} old @param {string} password */
export const changePassword = (old, password) =>
  call("PUT", "/api/me/password", { old_password: old, password });

/** @returns {Promise<Key[]>} */
export const listTokens = () => json("GET", "/api/me/tokens");
/** @param {string} label @returns {Promise<{token: string}>} */
export const addToken = (label) => json("POST", "/api/me/tokens", { label });
/** @param {string} id */
export const revokeToken = (id) => call("DELETE", `/api/me/tokens/${id}`);

/** @returns {Promise<Person[]>} */
export const listPeople = () => json("GET", "/api/people");
/** @param {string} id @param {Partial<Person>} change */
export const changePerson = (id, change) => call("PATCH", `/api/people/${id}`, change);
/** @param {string} id @returns {Promise<{url: string}>} */
export const resetPassword = (id) => json("POST", `/api/people/${id}/reset`);
/** @returns {Promise<Key[]>} */
export const listInvitations = () => json("GET", "/api/invitations");
/** @param {{label: string, session_id?: string, role?: string}} invitation
 * @returns {Promise<{url: string}>} */
export const invite = (invitation) => json("POST", "/api/invitations", invitation);
/** @param {string} id */
export const revokeInvitation = (id) => call("DELETE", `/api/invitations/${id}`);

/** @param {string} id @returns {Promise<{role: Role, members: Member[]}>} */
export const listMembers = (id, of = "sessions") => json("GET", `/api/${of}/${id}/members`);
/** @param {string} id @param {string} personId
 * @param {string} role an empty string removes the person's role */
export function setRole(id, personId, role, of = "sessions") {
  const url = `/api/${of}/${id}/members/${personId}`;
  return role ? call("PUT", url, { role }) : call("DELETE", url);
}

/** @param {string} id @returns {Promise<Area[]>} */
export const listAreas = (id) => json("GET", `/api/sessions/${id}/areas`);
/** @param {string} id @param {{columns: number, rows: number, replace: boolean}} grid */
export const cutAreas = (id, grid) => call("PUT", `/api/sessions/${id}/areas`, grid);
/** @param {string} id @returns {Promise<Area>} */
export const claimNextArea = (id) => json("POST", `/api/sessions/${id}/areas/next`);
/** @param {string} id @param {number} number @param {AreaStatus} status @returns {Promise<Area>} */
export const markArea = (id, number, status) =>
  json("PATCH", `/api/sessions/${id}/areas/${number}`, { status });

/** @param {string} id @returns {Promise<Comment[]>} */
export const listComments = (id) => json("GET", `/api/sessions/${id}/comments`);
/** @param {string} id @param {NewComment} comment @returns {Promise<Comment>} */
export const addComment = (id, { action: _, ...comment }) =>
  json("POST", `/api/sessions/${id}/comments`, comment, AbortSignal.timeout(TIMEOUT_MS));
/** @param {string} id @param {string} commentId @param {boolean} isResolved */
export const resolveComment = (id, commentId, isResolved) =>
  call("PATCH", `/api/sessions/${id}/comments/${commentId}`, { is_resolved: isResolved });

/** @returns {Promise<Binned[]>} */
export const listBin = () => json("GET", "/api/bin");
/** @param {string} id */
export const restoreFromBin = (id) => call("POST", `/api/bin/${id}/restore`);
/** @param {string} id */
export const purge = (id) => call("DELETE", `/api/bin/${id}`);
