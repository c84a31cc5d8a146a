/**
 * What the browser keeps: unsaved work, and preferences.
 *
 * Each tab writes its work under a key of its own, and holds a lock of that name while it lives.
 * So two tabs never overwrite each other, and work whose tab is gone goes to the next that opens.
 * A browser has one storage for a whole host, so the keys begin with the path that faintline is under.
 */

import { me } from "../client/me.js";
import { PATH_PREFIX } from "../client/path-prefix.js";
import { newId } from "../state/ids.js";
import { acquire, acquireAgain, ifAbandoned } from "./tab-locks.js";

/**
 * @import {State, Store} from "../state/store.js"
 * @typedef {Pick<State, "draft" | "bases" | "outbox" | "refused">} Work
 */

const WHILE_RUNNING_MS = 250;
const NAMESPACE = `faintline${PATH_PREFIX}:`;
const ROOT_NAMESPACE = "faintline:";

/** @template Value @param {string} name @param {Value} fallback @returns {Value} */
export function loadStored(name, fallback, namespace = NAMESPACE) {
  try {
    return JSON.parse(localStorage.getItem(namespace + name) ?? "null") ?? fallback;
  } catch {
    return fallback;
  }
}

/** Store a value, or remove it if it is null. Returns false if the browser refuses.
 * @param {string} name @param {unknown} value */
export function saveStored(name, value) {
  try {
    if (value === null) localStorage.removeItem(NAMESPACE + name);
    else localStorage.setItem(NAMESPACE + name, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** Loads this tab's unsaved work, and takes over the unsent edits of every tab that has closed. If
 * this tab has no draft, it also takes one of theirs.
 * @param {string} sessionId */
export async function claimWork(sessionId) {
  const prefix = `work:${sessionId}:`;
  let slot = history.state?.slot;
  if (!slot || !isMine(slot) || !(await acquireAgain(slot))) {
    slot = prefix + newId();
    await acquire(slot);
    history.replaceState({ slot }, "");
  }
  if (PATH_PREFIX) await copyWorkFromRoot(prefix);
  let work = workIn(slot);
  let draftsLeft = 0;
  for (const name of storedNames().filter(
    (name) => name.startsWith(prefix) && name !== slot && isMine(name),
  )) {
    await ifAbandoned(name, () => {
      const theirs = workIn(name);
      const left = work.draft && theirs.draft;
      const outbox = [...work.outbox, ...theirs.outbox];
      work = {
        ...(work.draft ? work : theirs),
        outbox,
        refused: [...work.refused, ...theirs.refused],
      };
      if (putWork(slot, work)) putWork(name, { ...theirs, draft: left, outbox: [], refused: [] });
      if (left) draftsLeft++;
    });
  }
  return { slot, work, draftsLeft };
}

/** Brings along a session's work from before the server was moved from the root of its host. The
 * original stays, since the root may still serve the data that this server's was copied from.
 * @param {string} prefix of the session's slots */
async function copyWorkFromRoot(prefix) {
  for (const slot of storedNames(ROOT_NAMESPACE).filter((name) => name.startsWith(prefix))) {
    await ifAbandoned(slot, () => {
      if (loadStored(`copied:${slot}`, false)) return;
      if (saveStored(prefix + newId(), loadStored(slot, null, ROOT_NAMESPACE)))
        saveStored(`copied:${slot}`, true);
    });
  }
}

/** Returns all of this person's unsaved work in this browser, by session id. */
export function workBySession() {
  /** @type {Map<string, Work[]>} */
  const works = new Map();
  for (const slot of storedNames().filter((name) => name.startsWith("work:") && isMine(name))) {
    const [, sessionId] = slot.split(":");
    works.set(sessionId, [...(works.get(sessionId) ?? []), workIn(slot)]);
  }
  return works;
}

/** @param {string} sessionId */
export function discardWork(sessionId) {
  for (const slot of storedNames())
    if (slot.startsWith(`work:${sessionId}:`) && isMine(slot)) saveStored(slot, null);
}

/** Whether stored work belongs to this person, since two people can share a browser. Work that was
 * done without signing in belongs to anybody.
 * @param {string} slot */
function isMine(slot) {
  const { person } = loadStored(slot, { person: null });
  return !person || !me.name || person === me.name;
}

/** @param {string} slot @returns {Work} */
function workIn(slot) {
  const {
    draft = null,
    bases = [],
    outbox = [],
    refused = [],
  } = loadStored(slot, /** @type {Partial<Work>} */ ({}));
  return { draft, bases, outbox, refused };
}

/** Store a tab's work. Returns false if there is work and the browser refuses to store it.
 * @param {string} slot @param {Work} work */
function putWork(slot, { draft, bases, outbox, refused }) {
  const isEmpty = !draft && !outbox.length && !refused.length;
  const record = { format: 1, person: me.name, draft, bases, outbox, refused };
  return saveStored(slot, isEmpty ? null : record) || isEmpty;
}

function storedNames(namespace = NAMESPACE) {
  try {
    return Object.keys(localStorage)
      .filter((key) => key.startsWith(namespace))
      .map((key) => key.slice(namespace.length));
  } catch {
    return []; // storage is switched off; persistWork says so when it matters
  }
}

/** @param {Store} store @param {string} slot @param {(message: string) => void} onFailure */
export function persistWork(store, slot, onFailure) {
  let isKept = true;
  let lastWrite = 0;

  function write() {
    const wasKept = isKept;
    isKept = putWork(slot, store.state);
    lastWrite = performance.now();
    if (wasKept && !isKept) {
      onFailure(
        "This browser's storage is full or switched off. Accept the draft before you leave.",
      );
    }
  }

  store.watch(["draft", "outbox", "refused", "isRunning"], ({ isRunning }) => {
    if (!isRunning || performance.now() - lastWrite > WHILE_RUNNING_MS) write();
  });
  addEventListener("pagehide", write);
  addEventListener("beforeunload", (event) => isKept || event.preventDefault());
}
