/** What enlarging the video would make and cost, and the buttons that queue it. */

import { ask, choice, insist, newest } from "./asking.js";
import { rows, set, setLines } from "./drawing.js";
import { standings } from "./shelf.js";
import { act, current, onChange, state, tell, update } from "./state.js";
import { bytes, counted, facts, nameOf, sentence } from "./words.js";

const AGAIN = 3000; // milliseconds until a plan that was refused is tried again, since a drive may come back
const NAMED = 6; // files in a question
const [fetchPlan, fetchCommands] = [newest(), newest()];

/** Sharpness changes neither the time nor what is kept. */
function planKey({ id, used, parts, outputs }) {
  const { sharpness, ...values } = used;
  return JSON.stringify([id, values, parts, outputs]);
}

async function getPlan(key, signal) {
  const answer = await insist("plan", { video: state.shelf.current }, signal).catch((error) => ({ error: error.message }));
  if (signal.aborted) return;
  const plan = { ...answer, key };
  update({ plan });
  if (plan.error) setTimeout(() => state.plan === plan && update({ plan: { ...plan, isOld: true } }), AGAIN);
}

async function getCommands(signal) {
  const answer = await ask("command", { video: state.shelf.current }, signal).catch(() => ({ commands: [] }));
  if (!signal.aborted) update(answer);
}

const wrongFields = () => [...document.querySelectorAll("[aria-invalid=true]")].map(({ labels }) => `\u201c${labels[0].textContent}\u201d`).join(", ");

function cost(video, answer) {
  if (!video.used || state.refusal) return "";
  if (Object.keys(video.errors).length) return wrongFields() ? `Correct ${wrongFields()} first.` : sentence(Object.values(video.errors)[0]);
  if (answer?.error) return sentence(answer.error);
  const names = video.outputs.length > 2 ? `${video.outputs.length} files` : video.outputs.map(nameOf).join(" and ");
  if (!answer) return `Makes ${names}. Estimating its time and size\u2026`;
  const { plan, times } = answer;
  const sound = plan.carried.some((track) => track.startsWith("sound")) ? ", with its sound" : "";
  const price = `roughly ${bytes(times * plan.estimated_bytes)} and ${duration(times * plan.estimated_seconds)} of work`;
  return `Makes ${names} at ${plan.width}\u00d7${plan.height}${sound}: ${price}.`;
}

function drawForExperts(answer) {
  const lines = (answer?.plan ? facts(answer.plan) : []).flatMap(([label, text]) => [["dt", label], ["dd", text]]);
  rows(byId("facts"), lines, (line, at) => at, ([tag]) => element(tag), (row, [, textContent]) => set(row, { textContent }));
  const notices = [...(state.view?.notices ?? []), ...(answer?.notices ?? [])];
  setLines(byId("notes"), [...new Set(notices.map(({ text, hint }) => sentence(hint ? `${text} (${hint})` : text)))]);
  set(byId("command"), { textContent: state.commands.join("\n") });
}

const ready = (standing = standings()) => [...standing].filter(([, { kind }]) => kind === "ready").map(([id]) => id);

onChange(() => {
  const video = current();
  const key = video?.used && !state.isOffline ? planKey(video) : null;
  const answer = key && state.plan?.key === key ? state.plan : null;
  const isDue = state.view && !state.work && (!answer || answer.isOld) && !document.hidden; // the picture comes first
  fetchPlan(isDue ? key : null, (signal) => getPlan(key, signal));
  fetchCommands(key && JSON.stringify([key, video.used]), getCommands);
  if (!video) return;
  const standing = standings();
  const { kind, isQueued } = standing.get(video.id);
  const isWrong = kind === "wrong" || Boolean(answer?.error);
  set(byId("cost"), { textContent: cost(video, answer) }).classList.toggle("error", isWrong);
  const text = isQueued ? "In the queue" : kind === "done" ? "Enlarge again" : "Enlarge";
  set(byId("add"), { textContent: text, disabled: Boolean(!video.used || isWrong || isQueued || state.isOffline) });
  const count = ready(standing).length;
  const isReading = state.shelf.videos.some(({ used, unreadable }) => !used && !unreadable);
  set(byId("add-all"), { textContent: `Enlarge all ${count}`, hidden: count < (kind === "ready" ? 2 : 1), disabled: isWrong || isReading || state.isOffline });
  drawForExperts(answer);
});

function whatToDoWith(paths) {
  const [isOne, names] = [paths.length === 1, paths.slice(0, NAMED)];
  if (paths.length > NAMED) names.push(`and ${paths.length - NAMED} more`);
  const answers = { skip: isOne ? "Skip it" : "Skip all", "keep-both": "Keep both", replace: isOne ? "Replace" : "Replace all" };
  return choice(isOne ? "This file exists already." : `${counted(paths.length, "file")} exist already.`, answers, names);
}

async function enlarge(videos) {
  tell([]);
  let reply = await act("enlarge", { videos });
  while (reply?.exists) {
    const answer = await whatToDoWith(Object.keys(reply.exists));
    reply = answer && (await act("enlarge", { videos, answer, about: reply.exists }));
  }
  if (reply?.added) byId("to-queue").focus({ preventScroll: true });
}

byId("add").onclick = () => enlarge([state.shelf.current]);
byId("add-all").onclick = () => enlarge(ready());
byId("copy").onclick = () => copy(byId("command"), byId("copy"));
