/** Tell the others where this person is, and show where they are. */

import { toLatLng, toPixel } from "../map/view.js";
import { toPair } from "../state/geometry.js";
import { button, find } from "../ui/elements.js";
import { keyed, refill } from "../ui/fields.js";

/**
 * @import {Live} from "../client/api.js"
 * @import {Draft} from "../state/draft.js"
 * @import {Store} from "../state/store.js"
 * @typedef {{name: string, pointer: number[] | null, view: number[] | null,
 *   track: (number[] | undefined)[], heardAt: number}} Colleague A track lacks the points that were
 *   sent before this page listened.
 */

const EVERY_MS = 100;
// A colleague is dropped after this long. Each server announces its people every 5 s.
const SILENCE_MS = 20_000;
// A long draft is shared as its last points: from this many to twice as many.
const TRACK_POINTS = 1000;

/** Returns a person's colour, which depends only on their name, so that everybody sees the same.
 * @param {string} name */
export function colourOf(name) {
  const hash = [...name].reduce(
    (sum, letter) => (sum * 31 + (letter.codePointAt(0) ?? 0)) % 3600,
    7,
  );
  return `oklch(82% 0.15 ${(hash * 137.5) % 360})`;
}

/** @param {L.Map} map @param {Store} store @param {Live} live */
export function sharePresence(map, store, live) {
  /** @type {Draft} */
  let sent = [];
  let [timer, you] = [0, ""];

  function send() {
    timer = 0;
    const { draft, pointer, isConnected, colleagues } = store.state;
    if (!isConnected || !colleagues.size) return;
    const skipped = Math.max(Math.floor((draft?.length ?? 0) / TRACK_POINTS) - 1, 0) * TRACK_POINTS;
    const track = draft?.slice(skipped) ?? [];
    const differs = track.findIndex((vertex, i) => vertex !== sent[i]);
    const keep = differs < 0 ? track.length : differs;
    live.present({
      pointer: pointer && toPair(pointer.at),
      view: [...toPair(toPixel(map.getCenter())), map.getZoom()],
      track: { keep, points: track.slice(keep).map(toPair) },
    });
    sent = track;
  }
  function soon() {
    if (!timer) timer = setTimeout(send, EVERY_MS);
  }
  store.watch(["pointer", "draft", "isConnected"], soon);
  map.on("moveend", soon);

  live.onPresence((news) => {
    if (news.you) [you, sent] = [news.you, []];
    const heardAt = performance.now();
    const known = news.you ? [] : [...store.state.colleagues];
    const colleagues = new Map(
      known.filter(([id, each]) => !news.left.includes(id) && heardAt - each.heardAt < SILENCE_MS),
    );
    for (const { id, track: { keep, points } = { keep: 0, points: [] }, ...about } of news.people) {
      if (id === you) continue;
      // Nothing is sent while this person is alone, so tell the newcomer where they are.
      if (!colleagues.has(id)) soon();
      const before = colleagues.get(id)?.track ?? [];
      colleagues.set(id, {
        ...about,
        heardAt,
        track: [...Array.from({ length: keep }, (_, i) => before[i]), ...points],
      });
    }
    store.set({ colleagues });
  });
  live.onDisconnect(() => store.set({ colleagues: new Map() }));
}

/** @param {Store} store */
export function showWhoIsHere(store) {
  let drawn = "";
  store.watch(["colleagues", "followed"], ({ colleagues, followed }) => {
    const shown = [followed, ...colleagues.keys()].join();
    if (shown === drawn) return;
    drawn = shown;
    const chips = [...colleagues].map(([id, { name }]) => {
      const toggle = () => store.set({ followed: id === followed ? null : id });
      const chip = button(name, toggle, {
        title: `Follow ${name}'s view`,
        ariaPressed: String(id === followed),
      });
      chip.style.setProperty("--person", colourOf(name));
      return keyed(id, chip);
    });
    refill(find("#here"), chips);
  });
}

/** Move the map with the followed colleague's view, until the person moves the map or starts a
 * line.
 * @param {L.Map} map @param {Store} store */
export function followAColleague(map, store) {
  let taken = "";
  store.watch(["colleagues", "followed"], ({ colleagues, followed }) => {
    const view = colleagues.get(followed ?? "")?.view;
    const isNew = view && String(view) !== taken;
    taken = String(view);
    if (isNew) map.setView(toLatLng({ x: view[0], y: view[1] }), view[2], { animate: false });
  });
  const letGo = () => store.state.followed && store.set({ followed: null });
  for (const type of ["pointerdown", "wheel", "keydown"])
    map.getContainer().addEventListener(type, letGo);
  store.watch(["focus", "isRunning"], letGo);
}
