/** Before and after, of one moment and one part of the picture. */

import { insist, newest } from "./asking.js";
import { set, setText } from "./drawing.js";
import { asCrop, mountMarking, regionOf } from "./marking.js";
import { act, current, onChange, setVideo, state, tell, update } from "./state.js";
import { sentence } from "./words.js";

const SLOW = 8000; // milliseconds
const PATIENCE = "Still working. The first picture of a long video, or on a new computer, takes longest.";
const NOT_SEEN = ["title", "date", "codec", "crf", "pix_fmt", "encoder_options", "segment_frames"];

export const viewer = Object.assign(mountViewer(), { mayShrink: true });
const fetchView = newest();
const showPart = mountMarking((region) => look({ region: asCrop(region) }));

/** Where the user wants to look, even if that picture has not come yet. */
export const wanted = () => ({ time: state.place.time ?? state.view?.time, region: state.place.region ?? state.view?.region });

/** The marked part, in the pixels of the uncropped picture. */
export const markedCrop = () => asCrop(regionOf(wanted().region), state.view.corner);

/** What the app chose by itself stays as it is while the rest changes. */
export function look(change) {
  const { time, region } = { ...wanted(), ...change };
  update({ place: { ...state.place, time, region } });
  setVideo({ time: time?.toFixed(4) ?? "", region: region ?? "" });
}

/** It changes with all that changes the picture. */
function pictureKey() {
  const video = current();
  const values = Object.entries(video?.used ?? {}).filter(([name]) => !NOT_SEEN.includes(name));
  return video?.used && !state.isOffline ? JSON.stringify([state.place, values]) : null;
}

export const asked = ({ video, time, region }) => ({ video, time: time?.toFixed(4), region });

async function getView(signal) {
  update({ work: "Working\u2026", film: null });
  const slow = setTimeout(() => signal.aborted || update({ work: PATIENCE }), SLOW);
  try {
    const view = await insist("view", asked(state.place), signal);
    view.pictures = await Promise.all([view.before, view.after].map(load));
    if (!signal.aborted) update({ view, refusal: "", work: "" });
  } catch (error) {
    if (!signal.aborted) update({ refusal: error.message, work: "" });
  }
  clearTimeout(slow);
}

const isWhole = ({ region, source }) => regionOf(region).size.every((side, d) => side >= 0.98 * source[d]);

let drawn = null;
onChange(() => {
  if (!document.hidden) fetchView(pictureKey(), getView);
  const { view, film, work, refusal } = state;
  const unreadable = current()?.unreadable;
  byId("stage").classList.toggle("empty", !view);
  setText(byId("refusal"), sentence(unreadable || refusal));
  setText(byId("busy"), unreadable ? "" : work || (view || refusal ? "" : "Working\u2026"));
  set(byId("part"), { hidden: !view });
  const still = film?.isPlaying ? null : view;
  if (still && still !== drawn) {
    viewer.setAspect(view.aspect);
    viewer.show(...view.pictures);
  }
  drawn = still;
  if (!view) return;
  showPart(view.overview, view.source, regionOf(work ? wanted().region : view.region));
  const detail = "The large picture is only the detail that is marked here. Click or drag to mark another.";
  set(byId("detail"), { textContent: isWhole(view) ? "This is the whole picture. Drag here to mark a detail." : detail });
  set(byId("whole"), { textContent: isWhole(view) ? "A detail" : "Whole picture" });
});

byId("whole").onclick = () => look({ region: isWhole(state.view) ? null : asCrop({ corner: [0, 0], size: state.view.source }) });
byId("still").onclick = async () => {
  const answer = await act("still", { ...asked({ ...state.place, ...wanted() }), region: markedCrop() });
  if (answer) tell([`${answer.name} is being made. It is in the queue.`]);
};
