/** The page: which input is shown, where in it, and where its output goes. */

import { agrees, ask, latest, sentence, tell } from "./asking.js";
import { browse } from "./browser.js";
import { asCrop, mountMarking } from "./marking.js";
import { cost, facts, noticeLine, planLines } from "./plan.js";
import { showQueue } from "./queue.js";
import { mountSettings, readValues } from "./settings.js";

const POLL = 700; // milliseconds
const SLOW = 8000;
const items = new Map(); // by path: the app's word on an input, with the time, region and name that the user gave it
const page = { item: null, view: null, values: {}, folder: null, notes: [], slow: null, wish: null, planned: null, asked: 0 };
const viewer = mountViewer();
const showPart = mountMarking((region) => move({ region }));

function clock(seconds, decimals = 0) {
  const ticks = Math.round(seconds * 10 ** decimals) / 10 ** decimals;
  const [hours, minutes] = [Math.floor(ticks / 3600), Math.floor(ticks / 60) % 60];
  const rest = (ticks % 60).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return hours ? `${hours}:${String(minutes).padStart(2, "0")}:${rest}` : `${minutes}:${rest}`;
}

function jobOf(item, values = page.values) {
  const name = (item.saved || `${item.stem}_large`) + (item.extension ?? byId("format").value);
  return { input: item.path, folder: page.folder ?? item.folder, name, values };
}

function viewWish() {
  const { path, time, region } = page.item ?? {};
  return path && { input: path, values: page.values, time: time?.toFixed(4), region: region && asCrop(region) };
}

function setBusy(isBusy) {
  if (isBusy === !byId("busy").hidden) return;
  clearTimeout(page.slow);
  Object.assign(byId("busy"), { hidden: !isBusy, textContent: "Working\u2026" });
  const patience = "Still working. The first picture of a long video, or on a new computer, takes longest.";
  if (isBusy) page.slow = setTimeout(() => (byId("busy").textContent = patience), SLOW);
}

const refreshView = latest("view", viewWish, async (view, asked) => {
  const pictures = view.error ? [] : await Promise.all([view.before, view.after].map(load));
  if (asked.input !== page.item?.path) return;
  const isLast = JSON.stringify(asked) === JSON.stringify(viewWish());
  Object.assign(byId("refusal"), { hidden: !view.error, textContent: sentence(view.error ?? "") });
  setBusy(!isLast);
  byId("still").disabled = byId("add").disabled = Boolean(view.error);
  if (view.error) return showPlan(null);
  page.view = view;
  byId("stage").classList.remove("empty");
  byId("part").hidden = false;
  byId("transport").hidden = !view.last_time;
  viewer.setAspect(view.aspect);
  viewer.show(...pictures);
  if (!isLast) return;
  showPart(view.overview, view.source, view.region);
  byId("time").max = view.last_time;
  showTime(view.time);
  showNotes();
  refreshPlan();
});

/** Sharpness changes neither the time nor what is kept, and a trial for each step of it would only hold the picture up. */
function planWish() {
  const { sharpness, ...values } = page.values;
  return page.view && byId("refusal").hidden && jobOf(page.item, values);
}

const refreshPlan = latest("plan", planWish, (plan, asked) => {
  if (JSON.stringify(asked) === JSON.stringify(planWish())) showPlan(plan);
  else refreshPlan.forget();
});

const refreshCommand = latest("command", () => page.item && jobOf(page.item), ({ command }) => {
  byId("command").textContent = command ?? "";
});

function showPlan(answer) {
  const plan = answer?.plan;
  const fact = ([label, text]) => [element("dt", { textContent: label }), element("dd", { textContent: text })];
  byId("facts").replaceChildren(...(plan ? facts(plan) : []).flatMap(fact));
  byId("cost").textContent = plan ? cost(plan) : sentence(answer?.error ?? "");
  byId("cost").classList.toggle("error", Boolean(answer?.error));
  page.notes = plan ? planLines(answer) : [];
  page.planned = answer && JSON.stringify(planWish());
  if (!answer) refreshPlan.forget();
  showNotes();
}

function showNotes() {
  const { view } = page;
  const sizes = view && [view.source, view.target].map(([height, width]) => `${width}\u00d7${height}`).join(" becomes ");
  list("notes", view ? [...new Set([sizes, ...page.notes, ...view.notices.map(noticeLine)])].map(sentence) : []);
}

function showTime(time) {
  byId("time").value = time;
  byId("time").ariaValueText = clock(time, 2);
  byId("frame").textContent = `${clock(time, 2)} of ${clock(page.view.last_time + 1 / page.view.rate)}`;
}

function refresh() {
  if (!page.item) return;
  const wish = JSON.stringify(viewWish());
  if (wish !== page.wish) setBusy(true);
  page.wish = wish;
  if (!page.view || page.planned !== JSON.stringify(planWish())) {
    showPlan(null);
    byId("cost").textContent = byId("busy").hidden && !page.view ? "" : "Estimating time and size\u2026";
  }
  byId("folder").textContent = jobOf(page.item).folder;
  refreshCommand();
  refreshView().then(() => byId("busy").hidden && refreshPlan());
}

/** What the app chose by itself stays as it is while the rest changes. */
function move(change) {
  if (!page.view) return;
  const { item, view } = page;
  Object.assign(item, { time: item.time ?? view.time, region: item.region ?? view.region }, change);
  refresh();
}

function step(frames) {
  if (!page.view) return;
  const { time, rate, last_time } = page.view;
  const next = clamp((page.item.time ?? time) + frames / rate, 0, last_time);
  showTime(next);
  move({ time: next });
}

function show(item) {
  Object.assign(page, { item, view: null, wish: null });
  refreshView.forget();
  byId("welcome").hidden = Boolean(item);
  for (const id of ["comparison", "settings", "inputs", "forget"]) byId(id).hidden = !item;
  if (!item) return;
  byId("stage").classList.add("empty");
  byId("refusal").hidden = byId("part").hidden = byId("transport").hidden = true;
  byId("add").disabled = false;
  byId("inputs").value = item.path;
  byId("name").value = item.saved || `${item.stem}_large`;
  byId("format").hidden = Boolean(item.extension);
  byId("ending").textContent = item.extension ?? "";
  refresh();
}

function showState(state) {
  showQueue(state, (action, id) => change(action, { id }));
  const added = state.inputs.filter(({ path }) => !items.has(path));
  const gone = [...items.keys()].filter((path) => !state.inputs.some((input) => input.path === path));
  added.forEach((input) => items.set(input.path, input));
  gone.forEach((path) => items.delete(path));
  if (!added.length && !gone.length && page.item) return;
  byId("inputs").replaceChildren(...[...items.values()].map(({ name, path }) => new Option(name, path)));
  Object.assign(byId("add-all"), { hidden: items.size < 2, textContent: `Enlarge all ${items.size}` });
  show(added[0] ?? items.get(page.item?.path) ?? items.values().next().value ?? null);
}

/** Answers can overtake each other, and only that to the last request is shown. */
async function askState(route, body) {
  const number = ++page.asked;
  const answer = await ask(route, body);
  if (answer.jobs && (number === page.asked || body)) showState(answer);
  return answer;
}

const change = (route, body) => askState(route, body).catch((error) => tell([error.message], true));

async function enqueue(jobs) {
  const failures = [];
  tell([]);
  for (const job of jobs) {
    try {
      const { exists } = await askState("add", job);
      const replace = exists && (await agrees(`${exists} already exists. Replace it?`, "Replace"));
      if (replace) await askState("add", { ...job, replace });
    } catch (error) {
      failures.push(error.message);
    }
  }
  byId("jobs").lastElementChild?.scrollIntoView({ block: "nearest" });
  tell(failures, true);
}

function saveStill() {
  const { time, region, corner } = page.view;
  const name = `${page.item.stem}_${clock(time, 2).replaceAll(":", "-")}.png`;
  enqueue([{ ...jobOf(page.item), name, time: time.toFixed(4), region: asCrop(region, corner) }]);
}

async function choose() {
  const paths = await browse(true);
  const answer = paths.length && (await change("choose", { paths }));
  if (answer) tell(answer.lines);
}

async function poll() {
  await askState("state").catch(() => null);
  setTimeout(poll, POLL);
}

byId("open").onclick = byId("begin").onclick = choose;
byId("inputs").onchange = () => show(items.get(byId("inputs").value));
byId("forget").onclick = () => change("forget", { input: page.item.path });
byId("dismiss").onclick = () => tell([]);
byId("time").oninput = () => showTime(Number(byId("time").value));
byId("time").onchange = () => move({ time: Number(byId("time").value) });
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("format").onchange = refresh;
byId("name").onchange = () => {
  page.item.saved = byId("name").value.trim();
  refresh();
};
byId("move").onclick = async () => {
  [page.folder = page.folder] = await browse(false, jobOf(page.item).folder);
  refresh();
};
byId("copy").onclick = () => copy(byId("command"), byId("copy"));
byId("still").onclick = saveStill;
byId("add").onclick = () => enqueue([jobOf(page.item)]);
byId("add-all").onclick = () => enqueue([...items.values()].map((item) => jobOf(item)));
listenForKeys({ ...viewerKeys(viewer), ",": () => step(-1), ".": () => step(1) });
await mountSettings(() => {
  page.values = readValues();
  refresh();
});
poll();
