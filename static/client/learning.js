/** The routes of learned models. */

import { urlOf } from "./path-prefix.js";
import { call, json } from "./requests.js";

/**
 * @import {InView, Job} from "./api.js"
 * @typedef {{id: string, name: string, report: string | null, is_used: boolean,
 *   is_unasked: boolean, previous_id: string | null, created_at: string}} LearnedModel
 * @typedef {Pick<Job, "id" | "status" | "progress" | "message"> & {is_waiting: boolean,
 *   is_unasked: boolean, seconds_left: number | null}} LearningJob
 * @typedef {{readiness: number, role: import("./me.js").Role | null, models: LearnedModel[],
 *   job: LearningJob | null, learns_unasked: boolean | null}} Learning
 * @typedef {ReturnType<typeof learningOf>} LearningClient
 */

/** Returns the learning routes of a session or a project. For a session in a project, they act on
 * the project.
 * @param {"session" | "project"} kind @param {string} id */
export function learningOf(kind, id) {
  const base = `/api/${kind}s/${id}`;
  return {
    /** @returns {Promise<Learning>} */
    get: () => json("GET", `${base}/learning`),
    /** @param {Partial<InView>} view */
    start: (view) => call("POST", `${base}/learning`, view),
    cancel: () => call("POST", `${base}/learning/cancel`),
    /** @param {boolean} isOn */
    setUnasked: (isOn) => call("PATCH", `${base}/learning`, { learns_unasked: isOn }),
    /** Say what a session's lines are drawn on. @param {InView} view */
    setView: (view) => call("PUT", `${base}/learning/view`, view),
    /** @param {string | null} modelId null for the shipped model */
    choose: (modelId) => call("PUT", `${base}/model`, { id: modelId }),
    /** @param {File} file */
    upload(file) {
      const form = new FormData();
      form.append("file", file);
      return call("POST", `${base}/models`, form);
    },
    /** @param {string} modelId */
    fileUrl: (modelId) => urlOf(`${base}/models/${modelId}`),
  };
}
