/** What vsr found, in a few short lines, and the switches for the repairs. */

import { rows, set, setText, template } from "./drawing.js";
import { current, isSettled, onChange, setValue, setVideo, state } from "./state.js";
import { markedCrop } from "./viewing.js";
import { sentence, warnings } from "./words.js";

// A switch sets its option to `on` or `off`. It has the words `then` after its finding, and else those of `alone`.
const SWITCHES = [
  { name: "crop", on: "auto", off: "off", codes: ["bars"], found: "It has black or ragged edges.", then: "Cut them off", alone: "Cut off black edges" },
  { name: "field_rate", on: true, off: false, codes: ["interlaced"], found: "It was made for television.", then: "Keep the smooth motion" },
  { name: "deflicker", on: "auto", off: "off", codes: ["flicker"], found: "The picture flickers.", then: "Even it out", alone: "Even out flicker", moves: true },
  { name: "despot", on: "auto", off: "off", codes: ["dirt"], found: "It has specks and dirt.", then: "Take them out", alone: "Take out specks and dirt", moves: true },
  { name: "denoise", on: "auto", off: "off", usual: "auto", codes: ["noise", "colour-noise", "compression"], found: "It has noise or blocks.", then: "Smooth them", alone: "Smooth noise and blocks" },
  { name: "stabilise", on: true, off: false, codes: [], alone: "Steady a shaking camera", moves: true },
  { name: "levels", on: true, off: false, codes: [], alone: "Freshen a faded picture" },
  { name: "grain", on: "2.5", off: "0", codes: [], alone: "Add a little grain" },
];
const seen = new Map(); // by video: the codes so far. A repair that is switched off may silence its own finding

const usualValue = ({ name, off, usual }) => state.fields.purposes[state.shelf.choices.purpose]?.[name] ?? usual ?? off;

/** The blur and the sharpening are the first two numbers of a camera. */
function remarks(notices) {
  const [blur = 0, rims = 0] = (notices.find(({ code }) => code === "camera")?.kernel.split(":").slice(1) ?? []).map((pair) => Math.max(...pair.split("x")));
  const has = (wanted) => notices.some(({ code }) => code === wanted);
  return [
    blur >= 0.5 && "It is soft, and gets sharper.",
    rims >= 0.5 && "Edges have bright rims, which go.",
    has("telecine") && "It is a film, and gets its own frames back.",
    has("default-rate") && "Its pictures are shown at 25 a second.",
    has("flat-on-page") && "Its colours look flat on this page only.",
  ].filter(Boolean);
}

function drawLine(row, { line, isWarning, control, isFound }) {
  const [text, label, box, words, error] = row.querySelectorAll("span, label, input, p");
  set(text, { textContent: line ?? (isFound ? control.found : ""), className: isWarning ? "warning" : "" });
  set(label, { hidden: !control });
  if (!control) return;
  const { name, on, off } = control;
  const value = current().values[name] ?? usualValue(control);
  const isOwnCrop = name === "crop" && value !== on && value !== off;
  set(words, { textContent: isOwnCrop ? "Keep only the part that you marked" : isFound ? control.then : control.alone });
  if (isSettled()) set(box, { checked: value !== off });
  setText(error, sentence(current().errors[name] ?? ""));
  box.onchange = () => {
    const chosen = box.checked ? on : off;
    setValue(name, chosen === usualValue(control) || isOwnCrop ? null : chosen);
  };
}

onChange(() => {
  const video = current();
  if (!video?.used) return;
  const notices = [...(state.view?.notices ?? []), ...(state.plan?.notices ?? [])];
  const codes = new Set([...(seen.get(video.id) ?? []), ...notices.map(({ code }) => code)]);
  seen.set(video.id, codes);
  const controls = SWITCHES.map((control) => ({ control, isFound: control.codes.some((code) => codes.has(code)) }));
  const lines = [...remarks(notices).map((line) => ({ line })), ...warnings(notices).map((line) => ({ line, isWarning: true }))];
  const others = controls.filter(({ control, isFound }) => !isFound && control.alone && (video.seconds || !control.moves));
  const key = ({ line, control }) => line ?? control.name;
  rows(byId("findings"), [...controls.filter(({ isFound }) => isFound), ...lines], key, template("finding-row"), drawLine);
  rows(byId("repairs"), others, key, template("finding-row"), drawLine);
  set(byId("looking"), { hidden: Boolean(state.plan || state.refusal) });
  set(byId("crop-to-mark"), { disabled: !state.view || Boolean(state.work) });
});

byId("crop-to-mark").onclick = () => setVideo({ values: { crop: markedCrop() } });
