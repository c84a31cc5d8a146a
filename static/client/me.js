/** The person who is using the page. On a server with no accounts, their name is null. */

/** @typedef {"viewer" | "annotator" | "reviewer" | "owner"} Role */

/** Each role may do all that the ones before it may.
 * @type {Role[]} */
export const ROLES = ["viewer", "annotator", "reviewer", "owner"];

export const me = {
  name: document.body.dataset.person ?? null,
  isAdmin: "admin" in document.body.dataset,
};

/** Whether the person's role is high enough. The server enforces roles; this only avoids offering
 * what it would refuse.
 * @param {{role: Role}} state @param {Role} needed */
export const may = ({ role }, needed) => ROLES.indexOf(role) >= ROLES.indexOf(needed);
