/** Start and follow the jobs that find lines, and keep the suggestions in step with the server. */

import {
  cancelJob,
  clearSuggestions,
  listJobs,
  listSuggestions,
  messageOf,
  restoreRejected,
  startJob,
} from "../client/api.js";
import { inView } from "../state/display.js";
import { GUESSED_BOLDNESS } from "../state/suggestions.js";
import { applyChange } from "./confirmed-edits.js";

/**
 * @import {Job, JobOrder, Live, SuggestionsChange} from "../client/api.js"
 * @import {State, Store} from "../state/store.js"
 */

/** @param {State["suggestions"]} suggestions @param {SuggestionsChange} change */
export const applySuggestionsChange = (suggestions, change) =>
  applyChange(suggestions, change, ...(change.hints ? [change.hints] : []));

const MAX_PROVISIONAL_LINES = 50_000; // beyond this many lines, only the progress bar moves

export class Jobs {
  #store;
  #sessionId;
  /** @type {JobOrder | undefined} */
  #lastOrder;
  #onFailure;
  /** The events that arrived while the lists were being fetched. They are replayed on top of the
   * lists.
   * @type {(() => void)[] | null} */
  #meanwhile = null;

  /** @param {Store} store @param {string} sessionId @param {Live} live
   * @param {(message: string) => void} onFailure */
  constructor(store, sessionId, live, onFailure) {
    this.#store = store;
    this.#sessionId = sessionId;
    this.#onFailure = onFailure;
    // If this fails, the connection has dropped again, and the next connection retries.
    live.onConnect(() => this.#catchUp().catch(() => {}));
    live.onJob((job) => this.#apply(() => this.#show(job)));
    live.onProvisional(({ job_id: id, lines }) => {
      const { job, provisional } = store.state;
      const isWanted = job?.id === id && job.status === "running";
      if (isWanted && provisional.length < MAX_PROVISIONAL_LINES) {
        store.set({ provisional: provisional.concat(lines) });
      }
    });
    live.onSuggestions((change) =>
      this.#apply(() =>
        store.set({ suggestions: applySuggestionsChange(store.state.suggestions, change) }),
      ),
    );
  }

  /** @param {JobOrder} order */
  start(order) {
    this.#lastOrder = order;
    return this.#attempt(async () => {
      const job = await startJob(this.#sessionId, { ...inView(this.#store.state), ...order });
      if (job.kind !== "grow") this.#store.set({ boldness: GUESSED_BOLDNESS });
      if (this.#store.state.job?.id !== job.id) this.#show(job);
    });
  }

  /** Start a job again. A job does not record its layer, so this page's last order supplies it.
   * @param {JobOrder} order */
  repeat(order) {
    return this.start(
      this.#lastOrder?.kind === order.kind ? { ...this.#lastOrder, ...order } : order,
    );
  }

  cancel() {
    const { job } = this.#store.state;
    if (job) this.#attempt(async () => this.#show(await cancelJob(this.#sessionId, job.id)));
  }

  clear() {
    return clearSuggestions(this.#sessionId);
  }

  /** @returns {Promise<number>} how many rejected suggestions were restored */
  async restore() {
    return (await restoreRejected(this.#sessionId)).added.length;
  }

  /** @param {() => Promise<void>} request */
  #attempt(request) {
    return request().catch((error) => this.#onFailure(messageOf(error)));
  }

  /** Show a job's status. A job that has ended is never shown as running again, even if events
   * arrive out of order.
   * @param {Job} job */
  #show(job) {
    const shown = this.#store.state.job;
    if (shown?.id === job.id && shown.status !== "running") return;
    this.#store.set({
      job,
      ...(job.status !== "running" && { provisional: [] }),
      ...(job.cell_px && { roadSearch: job }),
    });
  }

  /** @param {() => void} news */
  #apply(news) {
    this.#meanwhile?.push(news);
    news();
  }

  async #catchUp() {
    /** @type {(() => void)[]} */
    const meanwhile = [];
    this.#meanwhile = meanwhile;
    const [jobs, open] = await Promise.all([
      listJobs(this.#sessionId),
      listSuggestions(this.#sessionId),
    ]);
    if (this.#meanwhile !== meanwhile) return;
    this.#meanwhile = null;
    this.#store.set({
      job: jobs[0] ?? null,
      roadSearch: jobs.find((job) => job.cell_px) ?? null,
      provisional: [],
      suggestions: new Map(open.map((each) => [each.id, each])),
    });
    for (const news of meanwhile) news();
  }
}
