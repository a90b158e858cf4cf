/** The queue's rows. They are changed in place, so that the keyboard's focus stays. */

import { agrees, sentence } from "./asking.js";

const TOGGLES = { waiting: "Pause", running: "Pause", paused: "Resume", failed: "Try again" };
const rows = new Map();

function status({ state, done, total, left, error, output }) {
  const share = total ? `${Math.floor((100 * done) / total)}%` : "";
  if (state === "running" && !total) return "Looking through the video\u2026";
  if (state === "running" && done >= total) return "Finishing\u2026";
  if (state === "running") return left === null ? share : `${share}, about ${duration(left)} left`;
  if (state === "paused") return share ? `Paused at ${share}` : "Paused";
  return { waiting: "Waiting", done: `Done: ${output}`, failed: `Failed: ${error}` }[state];
}

function draw(row, job, act) {
  const [name, toggle, remove, bar, text, details] = row.querySelectorAll("bdi, button, progress, .status, details");
  const set = (node, textContent) => node.textContent !== textContent && (node.textContent = textContent);
  row.dataset.state = job.state;
  set(name, job.name);
  set(text, status(job));
  set(toggle, TOGGLES[job.state] ?? "");
  set(remove, job.state === "done" ? "Clear" : "Remove");
  toggle.hidden = job.state === "done";
  toggle.onclick = () => act(TOGGLES[job.state] === "Pause" ? "pause" : "resume", job.id);
  remove.onclick = async () => {
    const question = `Remove ${job.name} from the queue? The work that it has done is thrown away.`;
    if (job.state === "done" || !job.done || (await agrees(question, "Remove"))) act("remove", job.id);
  };
  bar.hidden = job.state !== "running" && (job.state !== "paused" || !job.total);
  bar.ariaLabel = job.name;
  if (job.total) bar.value = job.done / job.total;
  else bar.removeAttribute("value");
  details.hidden = !job.notes.length || job.state !== "done";
  const notes = details.lastElementChild;
  if (notes.children.length === job.notes.length) return;
  notes.replaceChildren(...job.notes.map((line) => element("li", { textContent: sentence(line) })));
}

export function showQueue({ jobs, problem }, act) {
  byId("queue").hidden = !jobs.length && !problem;
  byId("problem").hidden = !problem;
  if (byId("problem").textContent !== sentence(problem)) byId("problem").textContent = sentence(problem);
  for (const [id, row] of rows) {
    if (jobs.some((job) => job.id === id)) continue;
    row.remove();
    rows.delete(id);
  }
  for (const job of jobs) {
    if (!rows.has(job.id)) rows.set(job.id, byId("jobs").appendChild(byId("row").content.firstElementChild.cloneNode(true)));
    draw(rows.get(job.id), job, act);
  }
  const running = jobs.find(({ state, total }) => state === "running" && total);
  document.title = running ? `${Math.floor((100 * running.done) / running.total)}% - vsr` : "vsr";
}
