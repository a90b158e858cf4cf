/** The list of chosen videos. */

import { choice } from "./asking.js";
import { browse } from "./browser.js";
import { rows, set, setText, template } from "./drawing.js";
import { act, onChange, state, tell } from "./state.js";
import { clock, counted, folderOf, percent } from "./words.js";

const URGENCY = ["failed", "running", "paused", "waiting", "ready", "done"];
const WORDS = { reading: "", unreadable: "Cannot be read", wrong: "Needs a correction", ready: "Ready", waiting: "In the queue", paused: "Paused", failed: "Failed", done: "Done" };

/** By video: its `kind` of state, from the jobs that make its outputs, and the `job` that gives it. */
export function standings() {
  const finishedFirst = state.queue.jobs.toSorted((one, other) => (other.state === "done") - (one.state === "done"));
  const jobs = new Map(finishedFirst.map((job) => [`${job.words[1]}\0${job.first_output || job.words[2]}`, job]));
  const of = ({ path, outputs, errors, unreadable }) => {
    if (!outputs) return { kind: unreadable ? "unreadable" : "reading" };
    if (Object.keys(errors).length) return { kind: "wrong" };
    const own = outputs.map((output) => jobs.get(`${path}\0${output}`)).map((job) => ({ kind: job?.state ?? "ready", job }));
    const first = own.toSorted((one, other) => URGENCY.indexOf(one.kind) - URGENCY.indexOf(other.kind))[0];
    return { ...first, isQueued: own.every(({ kind }) => kind !== "ready" && kind !== "done") };
  };
  return new Map(state.shelf.videos.map((video) => [video.id, of(video)]));
}

/** Its folder, from the last one that all videos of its name share. */
function whereAmong(video, namesakes) {
  const [own, ...all] = [video, ...namesakes].map(({ path }) => folderOf(path).split(/[\\/]/));
  const shared = own.findIndex((step, at) => all.some((other) => other[at] !== step));
  return own.slice(shared < 0 ? -1 : Math.max(shared - 1, 0)).join("/");
}

function drawRow(row, video, { kind, job }, namesakes) {
  const [show, picture, name, where, status, forget] = row.querySelectorAll("button, img, bdi, .status");
  const doing = kind === "running" ? `Enlarging${job.total ? `, ${percent(job.done / job.total)}` : ""}` : WORDS[kind];
  const length = video.seconds ? clock(Math.max(video.seconds, 1)) : video.outputs ? "Picture" : "";
  set(show, { ariaCurrent: String(video.id === state.shelf.current) });
  set(name, { textContent: video.label });
  setText(where, namesakes.length > 1 ? whereAmong(video, namesakes) : "");
  set(status, { textContent: [length, doing].filter(Boolean).join(" \u00b7 ") });
  status.classList.toggle("error", ["unreadable", "wrong", "failed"].includes(kind));
  set(forget, { ariaLabel: `Take ${video.label} off the shelf` });
  if (video.outputs && !picture.src) picture.src = `small/${video.id}/2`;
  show.onclick = () => act("show", { video: video.id });
  forget.onclick = () => act("forget", { videos: [video.id] });
}

let shown = null;
onChange(() => {
  const { videos, current } = state.shelf;
  const [standing, namesakes] = [standings(), new Map()];
  for (const video of videos) namesakes.set(video.label, [...(namesakes.get(video.label) ?? []), video]);
  rows(byId("videos"), videos, ({ id }) => id, template("video-row"), (row, video) => {
    drawRow(row, video, standing.get(video.id), namesakes.get(video.label));
  });
  if (shown !== current) byId("videos").querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest" });
  shown = current;
});

async function choose() {
  const paths = await browse(true);
  if (!paths.length) return;
  tell(["Looking for videos\u2026"]);
  const answer = await act("choose", { paths });
  if (!answer) return;
  tell(answer.lines);
  byId("videos").querySelector("[aria-current=true]")?.focus();
}

byId("open").onclick = byId("begin").onclick = choose;
byId("forget-all").onclick = async () => {
  const videos = state.shelf.videos.map(({ id }) => id);
  const question = `Take ${counted(videos.length, "video")} off the shelf? Their marks and titles are forgotten. The files and the queue stay.`;
  if (await choice(question, { yes: "Empty the shelf" })) act("forget", { videos });
};
