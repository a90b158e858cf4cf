/** About two seconds of before and after, in step and in a loop. A change of the picture ends it. */

import { askForLines, newest } from "./asking.js";
import { set } from "./drawing.js";
import { onChange, state, tell, update } from "./state.js";
import { asked, viewer, wanted } from "./viewing.js";
import { percent } from "./words.js";

const fetchFilm = newest();
let plays = 0;

function play(frames, signal) {
  const [first, length] = [frames[0].time, frames.at(-1).time - frames[0].time + 1 / state.view.rate];
  let began, shown;
  const draw = (now) => {
    if (signal.aborted) return;
    const time = first + (((now - (began ??= now)) / 1000) % length);
    const frame = frames.findLast((each) => each.time <= time);
    if (frame !== shown) viewer.show(...(shown = frame).pictures);
    requestAnimationFrame(draw);
  };
  requestAnimationFrame(draw);
}

async function getFilm(signal) {
  const [frames, { id }] = [[], state.film];
  try {
    for await (const { error, before, after, time, count } of askForLines("play", asked({ ...state.place, ...wanted() }), signal)) {
      if (error) throw new Error(error);
      frames.push({ time, pictures: await Promise.all([before, after].map(load)) });
      if (signal.aborted) return;
      update({ film: { id, share: frames.length / count } });
    }
    if (signal.aborted) return;
    update({ film: { id, isPlaying: true } });
    play(frames, signal);
  } catch (error) {
    if (signal.aborted) return;
    update({ film: null });
    tell([error.message], true);
  }
}

onChange(() => {
  const { film, view, work, refusal, tab } = state;
  fetchFilm(film?.id ?? null, getFilm);
  const text = !film ? "Play 2 s" : film.isPlaying ? "Stop" : `Making it, ${percent(film.share)}`;
  set(byId("play"), { textContent: text, hidden: !view?.last_time, disabled: Boolean(work || refusal) });
  if (film && tab !== "shelf") queueMicrotask(() => update({ film: null }));
});

byId("play").onclick = () => update({ film: state.film ? null : { id: ++plays, share: 0 } });
