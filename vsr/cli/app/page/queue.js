/** The queue's rows, and how it stands in all. */

import { choice } from "./asking.js";
import { browse } from "./browser.js";
import { rows, set, setLines, template } from "./drawing.js";
import { showResult } from "./player.js";
import { act, onChange, state, tell } from "./state.js";
import { folderOf, percent, sentence, warnings } from "./words.js";

const resume = (remedy) => (job) => act("resume", { id: job.id, remedy });

async function saveElsewhere(job) {
  const [folder] = await browse(false, folderOf(job.words[2]));
  if (folder) act("resume", { id: job.id, folder });
}

async function remove(job) {
  const question = `Remove ${job.name} from the queue? The work that it has done is thrown away.`;
  if (job.state === "done" || !job.done || (await choice(question, { yes: "Remove" }))) act("remove", { id: job.id });
}

async function reveal({ id }) {
  const answer = await act("reveal", { id });
  if (answer) tell([`It is ${answer.path}`]);
}

// By an error's code: the page's own words for it, if it has any, and what would put it right.
const ELSEWHERE = { "Try again": resume(), "Save elsewhere\u2026": saveElsewhere };
const FAILURES = {
  "output-exists": ["A file of this name has appeared, or has changed.", { "Keep both": resume("keep-both"), "Replace it": resume("replace") }],
  "other-job": ["Unfinished work with other settings is in the way.", { "Start afresh": resume("restart") }],
  "input-changed": ["The original has changed or gone. Put it back and try again, or start afresh.", { "Try again": resume(), "Start afresh": resume("restart") }],
  "input-missing": ["The original is not there. Put it back, or plug in its drive.", { "Try again": resume() }],
  "folder-missing": ["The folder to save in is not there. If it is on a drive, plug that in.", { ...ELSEWHERE, "Make the folder": resume("make-folder") }],
  "disk-full": ["The drive is full. Make room: the work so far is kept.", ELSEWHERE],
  "cannot-write": [null, ELSEWHERE],
  "cannot-replace": ["Another program has the old file open. Close it.", { "Try again": resume(), "Keep both": resume("keep-both") }],
  memory: ["There is too little memory. Close other programs.", { "Try again": resume(), "Use the quick quality": resume("quick") }],
};

function progress({ done, total, left, look, repeats }) {
  if (look) return look.text ? `${sentence(look.text)}, ${percent(look.share)}` : "Looking through the video\u2026";
  if (done >= total) return "Finishing\u2026";
  const again = repeats ? ". It does the last stretch again, which was not saved when it stopped." : "";
  return `${percent(done / total)}${left ? `, about ${duration(left)} left` : ""}${again}`;
}

function status(job) {
  if (job.state === "running") return progress(job);
  if (job.state === "failed") return `Failed. ${FAILURES[job.code]?.[0] ?? sentence(job.error)}`;
  if (job.state === "paused") return job.total ? `Paused at ${percent(job.done / job.total)}` : "Paused";
  return job.state === "done" ? `Done, in ${folderOf(job.words[2])}` : "Waiting";
}

/** By their text. */
function actions(job, line) {
  const { id } = job;
  if (job.state === "done") return { [job.words[0] === "still" || job.total === 1 ? "Look" : "Play"]: showResult, "Show in its folder": reveal, Clear: remove };
  if (job.state === "failed") return { ...(FAILURES[job.code]?.[1] ?? { "Try again": resume() }), Remove: remove };
  const at = line.indexOf(job);
  const move = (before) => () => act("move", { id, before: before?.id });
  const order = at < 0 ? {} : { "Do next": at > 1 && move(line[0]), Earlier: at > 0 && move(line[at - 1]), Later: at < line.length - 1 && move(line[at + 2]) };
  return { ...(job.state === "paused" ? { Resume: resume() } : { Pause: () => act("pause", { id }) }), ...order, Remove: remove };
}

function drawRow(row, job, line) {
  const [name, bar, text, warned, buttons, details, notes] = row.querySelectorAll("bdi, progress, .status, ul, .group, details");
  row.dataset.state = job.state;
  set(name, { textContent: job.name });
  set(text, { textContent: status(job) });
  set(bar, { hidden: job.state !== "running" && (job.state !== "paused" || !job.total), ariaLabel: job.name });
  if (job.total && !job.look) bar.value = job.done / job.total;
  else bar.removeAttribute("value");
  setLines(warned, warnings(job.notes));
  setLines(notes, [...job.notes.map(({ text }) => text), job.error].filter(Boolean).map(sentence));
  set(details, { hidden: !notes.children.length });
  const offered = Object.entries(actions(job, line)).filter(([, action]) => action);
  rows(buttons, offered, ([label]) => label, ([textContent]) => element("button", { textContent }), (button, [label, action]) => {
    set(button, { ariaLabel: `${label}: ${job.name}` }).onclick = () => action(job);
  });
}

function summary({ jobs, left }) {
  const count = (...states) => jobs.filter(({ state }) => states.includes(state)).length;
  const counts = { "to do": count("running", "waiting"), paused: count("paused"), done: count("done"), failed: count("failed") };
  const words = Object.entries(counts).filter(([, number]) => number).map(([word, number]) => `${number} ${word}`).join(", ");
  return left ? `${words}. About ${duration(left)} left in all.` : words;
}

onChange(() => {
  const { jobs } = state.queue;
  const has = (wanted) => jobs.some(({ state }) => state === wanted);
  set(byId("tally"), { textContent: state.tab === "queue" ? "" : summary(state.queue) }).classList.toggle("error", has("failed"));
  const running = jobs.find(({ state, total }) => state === "running" && total);
  set(document, { title: running ? `${percent(running.done / running.total)} - vsr` : "vsr" });
  if (state.tab !== "queue") return;
  set(byId("summary"), { textContent: summary(state.queue) || "Nothing is in the queue." });
  set(byId("clear"), { hidden: !has("done") });
  const line = jobs.filter(({ state }) => state === "waiting" || state === "paused");
  rows(byId("jobs"), jobs, ({ id }) => id, template("job-row"), (row, job) => drawRow(row, job, line));
});

byId("clear").onclick = () => act("clear", {}).then(() => byId("to-queue").focus());
