/** The editor's one state. Tools change it; layers and panels draw it. */

/**
 * @import {Alignment, Area, Branch, Comment, Display, Edit, Image, Job, LineClass, Mark, Member, NewComment, Review, Sight, Stages, Suggestion} from "../client/api.js"
 * @import {Preview} from "../tracing/previews.js"
 * @import {Stop} from "../tools/stops.js"
 * @import {Draft} from "./draft.js"
 * @import {Point} from "./geometry.js"
 * @import {Snap} from "./snapping.js"
 * @import {Spot} from "./spot.js"
 *
 * @typedef {Edit | Review | NewComment} Outgoing
 *
 * @typedef {object} State
 * @property {Image} image
 * @property {number | null} metresPerPixel at its centre, if it has a place on the Earth
 * @property {readonly Image[]} layers
 * @property {string} layer the id of the one in view, or of the image
 * @property {number} blend how much of the picture before it shows through
 * @property {Record<string, Display>} displays by the id of the image or the layer
 * @property {number} pace steps drawn in a second
 * @property {string} method
 * @property {Record<string, Record<string, number>>} parameters by method, those that were changed
 * @property {boolean} isSightShown
 * @property {Sight | null} sight what the tracker saw at the draft's tip
 * @property {boolean} areSurfacesShown
 * @property {Record<string, Branch[]>} branches noticed along accepted lines, by the line's id
 * @property {import("./line-map.js").LineMap} lines as the server has confirmed them
 * @property {readonly LineClass[]} classes
 * @property {ReadonlyMap<string, Mark>} marks as the server has confirmed them
 * @property {string} sessionId
 * @property {number} revision of those lines and classes
 * @property {string | null} lastEdit the id of the edit that made that revision
 * @property {boolean} canUndo on the server
 * @property {boolean} canRedo on the server
 * @property {readonly Outgoing[]} outbox what the server has not yet confirmed
 * @property {readonly import("../sync/refusals.js").Refusal[]} refused work that waits for a decision
 * @property {"sign-in" | "role" | "socket" | "database" | null} barred what the person lacks to reach the
 * session
 * @property {import("../client/me.js").Role} role
 * @property {readonly Member[]} members
 * @property {ReadonlyMap<string, import("../team/presence.js").Colleague>} colleagues who are here
 * @property {string | null} followed the colleague whose view the map takes
 * @property {readonly Area[]} areas
 * @property {readonly Comment[]} comments
 * @property {string | null} saveProblem why the outbox is stuck
 * @property {boolean} isConnected
 * @property {Draft | null} draft
 * @property {readonly {key: string, id: string, version: number, includes: string[]}[]} bases the
 * lines
 *   that drafts continue, as they were when taken up, with the unconfirmed edits that showed in
 * them
 * @property {Point | null} awaited the click whose seed or path is being looked for
 * @property {Preview | null} preview
 * @property {boolean} isRunning
 * @property {boolean} isFinishing the run is hurried to its ends, and the draft is then accepted
 * @property {boolean} isByHand every click is a vertex, as with Shift
 * @property {string | null} halt why the last run ended, while the draft is as it left it
 * @property {readonly Moment[]} past
 * @property {readonly Moment[]} future
 * @property {ReadonlySet<string>} selection
 * @property {Point | null} spot on the selected line
 * @property {{spot: Spot, to: Point, snap: Snap | null} | null} dragged
 * @property {{from: Point, path: Point[] | null} | null} retracing
 * @property {string | null} currentClass of new lines
 * @property {Pointer | null} pointer
 * @property {boolean} areLinesHidden
 * @property {string | null} side the section that is open beside the map
 * @property {{points: number[][], keepsZoom?: boolean, fills?: boolean} | null} focus what the map
 *   was last asked to show
 * @property {Point | null} mark a place that a panel points out
 * @property {readonly Point[] | null} band two corners of the box that is being drawn
 * @property {{purpose: string, use: (box: number[]) => void} | null} areaFor what waits for a box
 * @property {Alignment | null} alignment the one that is previewed
 * @property {{target: number[], screenfuls: number[][], index: number} | null} sweep
 * @property {readonly Stop[]} stops the places in the sweep's screenful that deserve a look
 * @property {Stop | null} stop the one in hand
 * @property {number[][] | null} stretch the part of a line that an open menu would delete
 * @property {Job | null} job the session's last
 * @property {ReadonlyMap<string, Suggestion>} suggestions
 * @property {readonly number[][][]} provisional what the running search has seen so far
 * @property {Job | null} roadSearch the last Find roads that has finished
 * @property {boolean} isRawViewShown
 * @property {number} boldness the setting of "fewer to more", from 0 to 1
 * @property {string | null} reviewed the suggestion in hand
 * @property {ReadonlySet<string>} shownStages
 * @property {Stages | null} stages
 *
 * @typedef {{draft: Draft | null} | {edit: string} | {rejection: string[]}} Moment a draft to go back
 *   to, the id of an edit, or the ids of rejected suggestions
 * @typedef {{at: Point, reach: number, shift: boolean, alt: boolean, isResting?: boolean}} Pointer
 *   reach: how near is "on", in pixels. It rests from a click until it is moved.
 */

export class Store {
  /** @type {{keys: (keyof State)[], listener: (state: State) => void}[]} */
  #watchers = [];

  /** @param {State} state */
  constructor(state) {
    /** @type {Readonly<State>} */
    this.state = state;
  }

  /** @param {Partial<State>} change */
  set(change) {
    const before = this.state;
    const after = { ...before, ...change };
    this.state = after;
    for (const { keys, listener } of this.#watchers) {
      if (keys.some((key) => before[key] !== after[key])) listener(this.state);
    }
  }

  /** Call the listener now, and whenever one of these parts is replaced.
   * @param {(keyof State)[]} keys @param {(state: State) => void} listener */
  watch(keys, listener) {
    this.#watchers.push({ keys, listener });
    listener(this.state);
  }
}
