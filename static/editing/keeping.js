/**
 * What the browser keeps: unsaved work, and preferences.
 *
 * Each tab writes its work under a key of its own, and holds a lock of that name while it lives.
 * So two tabs never overwrite each other, and work whose tab is gone goes to the next that opens.
 */

/**
 * @import {State, Store} from "./store.js"
 * @typedef {Pick<State, "draft" | "bases" | "outbox">} Work
 */

const RELOAD_MS = 500; // the page before a reload may hold its lock for a moment
const WHILE_RUNNING_MS = 250;

/** @template Value @param {string} name @param {Value} fallback @returns {Value} */
export function recall(name, fallback) {
  try {
    return JSON.parse(localStorage.getItem(`faintline:${name}`) ?? "null") ?? fallback;
  } catch {
    return fallback;
  }
}

/** False if the browser would not keep it. @param {string} name @param {unknown} value */
export function remember(name, value) {
  try {
    if (value === null) localStorage.removeItem(`faintline:${name}`);
    else localStorage.setItem(`faintline:${name}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** This tab's work, with the unsent edits of every tab that has gone, and one draft.
 * @param {string} sessionId */
export async function claimWork(sessionId) {
  const prefix = `work:${sessionId}:`;
  let slot = history.state?.slot;
  if (!slot || !(await lock(slot, { signal: AbortSignal.timeout(RELOAD_MS) }))) {
    slot = prefix + crypto.randomUUID();
    await lock(slot, {});
    history.replaceState({ slot }, "");
  }
  let work = workIn(slot);
  let draftsLeft = 0;
  for (const name of storedNames().filter((name) => name.startsWith(prefix))) {
    await navigator.locks.request(name, { ifAvailable: true }, (isAbandoned) => {
      if (!isAbandoned) return;
      const theirs = workIn(name);
      const left = work.draft && theirs.draft;
      work = { ...(work.draft ? work : theirs), outbox: [...work.outbox, ...theirs.outbox] };
      if (putWork(slot, work)) putWork(name, { ...theirs, draft: left, outbox: [] });
      if (left) draftsLeft++;
    });
  }
  return { slot, work, draftsLeft };
}

/** @param {string} slot @returns {Work} */
function workIn(slot) {
  const { draft = null, bases = [], outbox = [] } = recall(slot, /** @type {Partial<Work>} */ ({}));
  return { draft, bases, outbox };
}

/** False if there is work that the browser would not keep. @param {string} slot @param {Work} work */
function putWork(slot, { draft, bases, outbox }) {
  const isEmpty = !draft && !outbox.length;
  return remember(slot, isEmpty ? null : { format: 1, draft, bases, outbox }) || isEmpty;
}

function storedNames() {
  try {
    return Object.keys(localStorage).map((key) => key.replace("faintline:", ""));
  } catch {
    return []; // storage is switched off; keepWork says so when it matters
  }
}

/** Take a lock for the life of the page. @param {string} name @param {LockOptions} options */
function lock(name, options) {
  return new Promise((resolve) => {
    navigator.locks
      .request(name, options, (held) => {
        resolve(held !== null);
        return held && new Promise(() => {});
      })
      .catch(() => resolve(false));
  });
}

/** @param {Store} store @param {string} slot @param {(message: string) => void} onFailure */
export function keepWork(store, slot, onFailure) {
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

  store.watch(["draft", "outbox", "isRunning"], ({ isRunning }) => {
    if (!isRunning || performance.now() - lastWrite > WHILE_RUNNING_MS) write();
  });
  addEventListener("pagehide", write);
  addEventListener("beforeunload", (event) => isKept || event.preventDefault());
}
