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
 * @property {number | null} metresPerPixel the scale at the image's centre, if it is georeferenced
 * @property {readonly Image[]} layers
 * @property {string} layer the id of the layer that the map shows, or of the image itself
 * @property {number} blend how much the previous picture shows through the one in view
 * @property {Record<string, Display>} displays the display settings, by the id of the image or the
 *   layer
 * @property {number} pace how many of the tracker's steps are drawn per second
 * @property {string} method
 * @property {Record<string, Record<string, number>>} parameters the parameters that the person has
 *   changed, by method
 * @property {boolean} isSightShown
 * @property {Sight | null} sight what the tracker saw at the draft's tip
 * @property {boolean} areSurfacesShown
 * @property {Record<string, Branch[]>} branches the side roads noticed along accepted lines, by
 *   line id
 * @property {import("./line-map.js").LineMap} lines the lines that the server has confirmed
 * @property {readonly LineClass[]} classes
 * @property {ReadonlyMap<string, Mark>} marks the marks that the server has confirmed
 * @property {string} sessionId
 * @property {number} revision the revision of the confirmed lines, classes and marks
 * @property {string | null} lastEdit the id of the edit that made that revision
 * @property {boolean} canUndo whether the server has an edit of this person's to undo
 * @property {boolean} canRedo whether the server has an edit of this person's to redo
 * @property {readonly Outgoing[]} outbox what the server has not yet confirmed
 * @property {readonly import("../sync/refusals.js").Refusal[]} refused refused edits that wait for
 *   the person's decision
 * @property {"sign-in" | "role" | "socket" | "database" | null} barred what is missing, if the
 *   person cannot reach the session
 * @property {import("../client/me.js").Role} role
 * @property {readonly Member[]} members
 * @property {ReadonlyMap<string, import("../team/presence.js").Colleague>} colleagues the other
 *   people who have the session open
 * @property {string | null} followed the id of the colleague whose view the map follows
 * @property {readonly Area[]} areas
 * @property {readonly Comment[]} comments
 * @property {string | null} saveProblem why the outbox is stuck
 * @property {boolean} isConnected
 * @property {Draft | null} draft
 * @property {readonly {key: string, id: string, version: number, includes: string[]}[]} bases the
 *   accepted lines that drafts continue, each with its version when it was taken up, and the ids of
 *   the unconfirmed edits that it included then
 * @property {Point | null} awaited the click whose seed or path is being looked for
 * @property {Preview | null} preview
 * @property {boolean} isRunning
 * @property {boolean} isFinishing the run is hurried to its ends, and the draft is then accepted
 * @property {boolean} isByHand every click is a vertex, as with Shift
 * @property {string | null} halt why the last run ended; cleared when the person changes the draft
 * @property {readonly Moment[]} past
 * @property {readonly Moment[]} future
 * @property {ReadonlySet<string>} selection
 * @property {Point | null} spot the place that the person has picked on the selected line
 * @property {{spot: Spot, to: Point, snap: Snap | null} | null} dragged
 * @property {{from: Point, path: Point[] | null} | null} retracing
 * @property {string | null} currentClass the class that new lines get
 * @property {Pointer | null} pointer
 * @property {boolean} areLinesHidden
 * @property {string | null} side the section that is open beside the map
 * @property {{points: number[][], keepsZoom?: boolean, fills?: boolean} | null} focus what the map
 *   was last asked to show
 * @property {Point | null} mark a place that a panel points out
 * @property {readonly Point[] | null} band two corners of the box that is being drawn
 * @property {{purpose: string, use: (box: number[]) => void} | null} areaFor the command that is
 *   waiting for the person to draw a box
 * @property {Alignment | null} alignment the alignment that is being previewed
 * @property {{target: number[], screenfuls: number[][], index: number} | null} sweep
 * @property {readonly Stop[]} stops the places in the sweep's screenful that deserve a look
 * @property {Stop | null} stop the stop that the cure keys act on
 * @property {number[][] | null} stretch the part of a line that an open menu would delete
 * @property {Job | null} job the session's latest job
 * @property {ReadonlyMap<string, Suggestion>} suggestions
 * @property {readonly number[][][]} provisional what the running search has seen so far
 * @property {Job | null} roadSearch the last Find roads that has finished
 * @property {boolean} isRawViewShown
 * @property {number} boldness the setting of "fewer to more", from 0 to 1
 * @property {string | null} reviewed the id of the suggestion under review
 * @property {ReadonlySet<string>} shownStages
 * @property {Stages | null} stages
 *
 * @typedef {{draft: Draft | null} | {edit: string} | {rejection: string[]}} Moment One step of undo
 *   or redo: a draft to go back to, the id of an edit, or the ids of rejected suggestions.
 * @typedef {{at: Point, reach: number, shift: boolean, alt: boolean, isResting?: boolean}} Pointer
 *   `reach` is the distance, in the image's pixels, within which the pointer is on something.
 *   `isResting` is true from a click until the mouse moves away.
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
