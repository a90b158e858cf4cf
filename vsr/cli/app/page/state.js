/** All that the page knows. The shelf and the queue are the app's: the page asks for a change, and draws what comes back. */

import { ask } from "./asking.js";

const POLL = 700; // milliseconds

export const state = {
  fields: null,
  shelf: null,
  queue: null,
  tab: location.hash === "#queue" ? "queue" : "shelf",
  message: null, // { lines, isError }
  isOffline: false,
  // The rest is about the video that is shown, and is forgotten with it.
  place: null, // { video, time, region }: where the user wants to look. Null leaves the choice to the app
  part: 0, // the one that the marks go to
  view: null,
  refusal: "",
  work: "", // what the picture waits for
  film: null, // { id, share } while it is made, and { id, isPlaying } while it is played
  plan: null, // the app's answer or its error, with the `key` that it was asked for
  commands: [],
};

const drawers = [];
let changes = Promise.resolve();
let pending = 0;
let turn = 0;

export const current = () => state.shelf?.videos.find(({ id }) => id === state.shelf.current);
export const onChange = (draw) => drawers.push(draw);
/** While a change is on its way, the app's values are older than those in the page's fields. */
export const isSettled = () => !pending;

export function update(patch = {}) {
  Object.assign(state, patch);
  if (!state.shelf) return;
  const video = current();
  if (video?.id !== state.place?.video) {
    const place = video && { video: video.id, time: video.time ? Number(video.time) : null, region: video.region || null };
    Object.assign(state, { place, part: 0, view: null, refusal: "", work: "", film: null, plan: null, commands: [] });
  }
  drawers.forEach((draw) => draw());
}

export const tell = (lines, isError = false) => update({ message: lines.length ? { lines, isError } : null });

/** An answer that was asked for before a change is not drawn. */
async function refresh() {
  const own = ++turn;
  const answer = await ask("state").catch(() => null);
  if (own === turn && !pending) update({ ...answer, isOffline: !answer });
}

/** Changes go to the app in order. It gives the answer, or shows the error and gives null. */
export function act(route, body) {
  pending++;
  turn++;
  changes = changes.then(async () => {
    const answer = await ask(route, body).catch((error) => void tell([error.message], true));
    if (!--pending) await refresh();
    return answer ?? null;
  });
  return changes;
}

export const setVideo = (changes) => act("set", { video: state.shelf.current, changes });
export const setAll = (changes) => act("set", { changes });
export const setValue = (name, value) => (state.fields.of_one_video.includes(name) ? setVideo : setAll)({ values: { [name]: value } });

export function openTab(tab) {
  history.replaceState(null, "", tab === "queue" ? "#queue" : location.pathname);
  update({ tab, message: null });
}

export async function poll() {
  if (!pending) await refresh();
  setTimeout(poll, current() && !current().used && !current().unreadable ? POLL / 7 : POLL);
}
