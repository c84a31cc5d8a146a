/** Requests, and how they fail. */

import { parseJson, toJson } from "./json.js";
import { me } from "./me.js";
import { urlOf } from "./path-prefix.js";

export const UNREACHABLE = "The server cannot be reached. Check that faintline is running.";
export const TIMEOUT_MS = 30_000;

let csrfToken = document.body.dataset.csrfToken;
/** @type {(() => void)[]} */
const signedOutListeners = [];

export class ServerError extends Error {
  /** @param {string} message @param {number} status 0 if there was no answer
   * @param {string} [reason] */
  constructor(message, status, reason) {
    super(message);
    this.status = status;
    this.reason = reason;
  }

  /** Whether the request itself was refused, so that sending it again later will not help. */
  get isFinal() {
    return [400, 403, 409, 413, 422].includes(this.status) && this.reason !== "csrf";
  }
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {() => void} listener */
export const onSignedOut = (listener) => signedOutListeners.push(listener);

/** @returns {Record<string, string>} */
export const csrfHeader = () => (csrfToken ? { "X-CSRF-Token": csrfToken } : {});

/** @param {{message?: string, reason?: string} | null} body @param {number} status */
export function refusal(body, status) {
  if (status === 401) for (const listener of signedOutListeners) listener();
  const message = status === 401 && me.name ? "Your sign-in has ended." : body?.message;
  return new ServerError(
    message ?? `The server answered with status ${status}.`,
    status,
    body?.reason,
  );
}

/** @param {string} method @param {string} route @param {object} [body]
 * @param {AbortSignal} [signal] */
export function send(method, route, body, signal) {
  const content =
    !body || body instanceof FormData
      ? { body, headers: csrfHeader() }
      : {
          body: toJson(body),
          headers: { ...csrfHeader(), "Content-Type": "application/json" },
        };
  return fetch(urlOf(route), { method, signal, ...content }).catch(() =>
    Promise.reject(new ServerError(UNREACHABLE, 0)),
  );
}

/** Fetch the CSRF token of a new sign-in. It throws if somebody else has signed in, who must not
 * send this page's work. */
async function renewCsrfToken() {
  const { name, csrf_token: token } = await json("GET", "/api/me");
  if (name !== me.name) throw refusal(null, 401);
  csrfToken = token;
}

/** @param {Parameters<typeof send>} request @returns {Promise<Response>} */
export async function call(...request) {
  for (let isTheFirst = true; ; isTheFirst = false) {
    const response = await send(...request);
    if (response.ok) return response;
    const error = refusal(await response.json().catch(() => null), response.status);
    if (error.reason !== "csrf" || !isTheFirst) throw error;
    await renewCsrfToken();
  }
}

/** @param {Parameters<typeof send>} request */
export const json = async (...request) => parseJson(await (await call(...request)).text());

/** @param {Record<string, string | number | boolean>} values */
export const queryOf = (values) =>
  new URLSearchParams(Object.entries(values).map(([name, value]) => [name, String(value)]));
