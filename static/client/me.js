/** Who is using the page. With no accounts, that is nobody by name. */

/** @typedef {"viewer" | "annotator" | "reviewer" | "owner"} Role */

/** Each may do all that those before it may. @type {Role[]} */
export const ROLES = ["viewer", "annotator", "reviewer", "owner"];

export const me = {
  name: document.body.dataset.person ?? null,
  isAdmin: "admin" in document.body.dataset,
};

/** The server decides. This only spares a person the refusal. @param {{role: Role}} state
 * @param {Role} needed */
export const may = ({ role }, needed) => ROLES.indexOf(role) >= ROLES.indexOf(needed);
