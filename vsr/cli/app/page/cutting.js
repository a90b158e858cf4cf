/** The strip of small pictures: moving through a video, and marking the parts that become files. */

import { rows, set, setField, template } from "./drawing.js";
import { current, onChange, setVideo, state, update } from "./state.js";
import { look, viewer, wanted } from "./viewing.js";
import { clock, secondsOf } from "./words.js";

const LEAST_DRAG = 6; // CSS pixels
const KEY_STEPS = 200; // along a long video
const slider = byId("time");
const strip = byId("strip");
let dragged = null; // [from, to], in seconds
let isSliding = false;

const frameTime = () => 1 / (state.view?.rate ?? 25);
const length = () => (state.view ? state.view.last_time + frameTime() : current().seconds);
const lastTime = () => Math.max(length() - frameTime(), 0);
const now = () => Math.min(wanted().time ?? length() / 2, lastTime());
const activePart = () => Math.min(state.part, current().parts.length - 1);
const asText = (seconds) => clock(Math.floor(seconds * 1000) / 1000, 3).replace(/\.?0+$/, "");
/** What the fields hold, which the app may not have heard yet. */
const typedParts = () => [...byId("parts").children].map((row) => [...row.querySelectorAll("[type=text]")].map(({ value }) => value.trim()));

function setPart(number, start, end) {
  const parts = typedParts();
  parts[number] = [start ?? parts[number][0], end ?? parts[number][1]];
  setVideo({ parts });
}

function mark(isEnd) {
  const [start, end] = typedParts()[activePart()].map(secondsOf);
  if (isEnd) setPart(activePart(), start > now() ? "" : null, asText(now() + frameTime()));
  else setPart(activePart(), asText(now()), end <= now() ? "" : null);
}

function showTime(time) {
  set(slider, { max: String(lastTime()), ariaValueText: clock(time, 2) }).value = time;
  set(byId("frame"), { textContent: `${clock(time, 2)} of ${clock(Math.max(length(), 1))}` });
}

function drawKept() {
  const spans = current().parts.map((part) => part.map(secondsOf)).map(([start, end]) => [start || 0, end || length()]);
  if (dragged) spans[activePart()] = dragged.toSorted((one, other) => one - other);
  const boxes = spans.map((span, number) => [span, number === activePart() ? "in marked" : "in"]);
  let reached = 0;
  for (const [start, end] of [...spans.toSorted((one, other) => one[0] - other[0]), [length(), length()]]) {
    if (start > reached) boxes.unshift([[reached, start], "out"]);
    reached = Math.max(reached, end);
  }
  rows(byId("kept"), boxes, (box, at) => at, () => element("div"), (box, [span, className]) => {
    const [left, right] = span.map((time) => clamp((100 * time) / length(), 0, 100));
    Object.assign(set(box, { className }).style, { left: `${left}%`, width: `${Math.max(right - left, 0)}%` });
  });
}

function drawPart(row, part, number) {
  const { parts, errors } = current();
  const [which, name, remove] = row.querySelectorAll("[type=radio], .which span, button");
  set(which, { checked: number === activePart() }).onchange = () => update({ part: number });
  set(name, { textContent: `Part ${number + 1}` }).parentElement.hidden = parts.length < 2;
  row.querySelectorAll(".field").forEach((field, side) => {
    const [label, input] = field.children;
    const key = `${side ? "end" : "start"}-${number}`;
    set(label, { htmlFor: key });
    set(input, { id: key, ariaLabel: parts.length > 1 ? `${label.textContent} of part ${number + 1}` : null });
    setField(input, part[side], errors[key]);
    input.onchange = () => setVideo({ parts: typedParts() });
  });
  set(remove, { ariaLabel: parts.length > 1 ? `Remove part ${number + 1}` : "Keep the whole video", disabled: parts.length < 2 && !part.some(Boolean) });
  remove.onclick = () => setVideo({ parts: parts.length > 1 ? typedParts().toSpliced(number, 1) : [["", ""]] });
}

onChange(() => {
  const video = current();
  const isMoving = Boolean(video?.used && (state.view ? state.view.last_time : video.seconds));
  set(byId("cutting"), { hidden: !isMoving });
  if (!isMoving) return;
  const addresses = Array.from({ length: state.view ? state.fields.strip : 0 }, (_, number) => `small/${video.id}/${number}`); // the large picture comes first
  rows(byId("smalls"), addresses, (address) => address, (src) => element("img", { src, alt: "", fetchPriority: "low" }), () => {});
  rows(byId("parts"), video.parts, (part, number) => number, template("part-row"), drawPart);
  drawKept();
  if (!isSliding) showTime(now());
});

const step = (seconds) => Boolean(byId("cutting").offsetParent) && look({ time: clamp(now() + seconds, 0, lastTime()) });

function timeAt({ clientX }) {
  const { left, width } = strip.getBoundingClientRect();
  return clamp((clientX - left) / width, 0, 1) * length();
}

strip.onpointerdown = (start) => {
  if (start.button !== 0) return;
  strip.setPointerCapture(start.pointerId);
  strip.onpointermove = (event) => {
    if (dragged || Math.abs(event.clientX - start.clientX) > LEAST_DRAG) dragged = [start, event].map(timeAt);
    drawKept();
  };
  strip.onpointerup = (event) => {
    if (dragged) setPart(activePart(), ...dragged.toSorted((one, other) => one - other).map(asText));
    look({ time: Math.min(timeAt(event), lastTime()) });
  };
};
strip.onlostpointercapture = () => (dragged = strip.onpointermove = strip.onpointerup = null);
slider.oninput = () => {
  isSliding = true;
  showTime(Number(slider.value));
};
slider.onchange = () => {
  isSliding = false;
  look({ time: Number(slider.value) });
};
slider.onkeydown = (event) => {
  const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
  if (!direction) return;
  event.preventDefault();
  step(direction * Math.max(frameTime(), length() / KEY_STEPS));
};
byId("previous").onclick = () => step(-frameTime());
byId("next").onclick = () => step(frameTime());
byId("mark-start").onclick = () => mark(false);
byId("mark-end").onclick = () => mark(true);
byId("add-part").onclick = async () => {
  const parts = typedParts();
  parts.at(-1)[1] ||= secondsOf(parts.at(-1)[0]) >= now() ? "" : asText(now());
  await setVideo({ parts: [...parts, [asText(Math.min(Math.max(now(), secondsOf(parts.at(-1)[1]) || 0), lastTime())), ""]] });
  update({ part: parts.length });
  byId("parts").lastElementChild.scrollIntoView({ block: "nearest" });
};
listenForKeys({ ...viewerKeys(viewer), ",": () => step(-frameTime()), ".": () => step(frameTime()) });
