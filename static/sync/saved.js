/** Wait for the outbox to empty. */

const SAVED_WITHIN_MS = 10_000;
const POLL_MS = 30;

/** @param {import("../state/store.js").Store} store */
export async function waitUntilSaved(store) {
  for (let waited = 0; store.state.outbox.length; waited += POLL_MS) {
    if (waited > SAVED_WITHIN_MS) throw new Error("Wait until all is saved.");
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}
