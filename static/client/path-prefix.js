/** The path that faintline is served under. */

/** Such as "/lines", or "" at the root of a host. */
export const PATH_PREFIX = new URL("../..", import.meta.url).pathname.replace(/\/$/, "");

/** Returns the URL of a route, for a link or a request. @param {string} route such as "/account" */
export const urlOf = (route) => PATH_PREFIX + route;
