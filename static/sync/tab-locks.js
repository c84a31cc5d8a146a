/**
 * Locks, by name, that a tab holds for as long as it lives.
 *
 * Web Locks are missing when a team's server uses plain HTTP. There, tabs ask each other instead. A
 * frozen tab does not answer, and its work is then copied, which is harmless because an edit can be
 * sent twice.
 */

const RELOAD_MS = 500; // the page before a reload may hold its lock for a moment
const ANSWER_MS = 250;

/** @type {Set<string>} */
const held = new Set();
const channel = navigator.locks ? null : new BroadcastChannel("faintline");
channel?.addEventListener("message", ({ data }) => {
  if (held.has(data.asks)) channel.postMessage({ holds: data.asks });
});

/** @param {BroadcastChannel} others @param {string} name @returns {Promise<boolean>} */
function isHeldBy(others, name) {
  return new Promise((resolve) => {
    const signal = AbortSignal.timeout(ANSWER_MS);
    signal.onabort = () => resolve(false);
    others.addEventListener("message", ({ data }) => data.holds === name && resolve(true), {
      signal,
    });
    others.postMessage({ asks: name });
  });
}

/** @param {string} name @param {LockOptions} options @returns {Promise<boolean>} */
export async function acquire(name, options = {}) {
  if (channel) return held.add(name).has(name);
  return new Promise((resolve) => {
    navigator.locks
      .request(name, options, () => {
        resolve(true);
        return new Promise(() => {});
      })
      .catch(() => resolve(false));
  });
}

/** Take back a lock after a reload. Returns false if this tab is a duplicate of one that still
 * holds the lock.
 * @param {string} name */
export async function acquireAgain(name) {
  if (channel && (await isHeldBy(channel, name))) return false;
  return acquire(name, { signal: AbortSignal.timeout(RELOAD_MS) });
}

/** @param {string} name @param {() => void} takeOver */
export async function ifAbandoned(name, takeOver) {
  if (!channel)
    await navigator.locks.request(name, { ifAvailable: true }, (lock) => lock && takeOver());
  else if (!(await isHeldBy(channel, name))) takeOver();
}
