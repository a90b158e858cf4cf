const report = JSON.parse(byId("data").textContent);
const state = { moment: 0, frame: 0, direction: 1, timer: null, preset: "balanced", look: "" };
const looks = ["softer", "", "sharper"].filter((look) => !look || look in report.choices[0].looks);
const viewer = mountViewer();
viewer.setAspect(report.aspect);

function update() {
  const { pictures, numbers } = report.moments[state.moment];
  viewer.show(...["left", "right"].map((side) => pictures[byId(side).value][state.frame]));
  byId("frame").textContent = `frame ${numbers[state.frame] + 1}`;
}

/** Show a preset at a sharpness on the right, and put that sharpness in every command. */
function choose(preset, look) {
  Object.assign(state, { preset, look });
  byId("right").value = look ? `${preset}, ${look}` : preset;
  for (const radio of document.getElementsByName("preset")) radio.checked = radio.value === preset;
  for (const radio of document.getElementsByName("look")) radio.checked = radio.value === look;
  byId("choices").querySelectorAll("code").forEach((code, index) => {
    const { command, looks } = report.choices[index];
    const words = (looks[look] ?? command).split(/(?<= )/); // so that it wraps at spaces
    code.replaceChildren(...words.map((textContent) => element("span", { textContent })));
  });
  update();
}

function chooseMethod(method) {
  const [preset, look = ""] = method.split(", ");
  if (report.choices.some(({ name }) => name === preset)) choose(preset, look);
  else update();
}

function chooseMoment(index) {
  const moment = report.moments[index];
  Object.assign(state, { moment: index, frame: 0 });
  [...byId("moments").children].forEach((button, place) => button.setAttribute("aria-pressed", place === index));
  byId("transport").hidden = moment.numbers.length < 2;
  const [overview, box] = byId("overview").children;
  overview.src = webp(moment.overview);
  ["top", "left", "height", "width"].forEach((side, at) => (box.style[side] = `${100 * moment.box[at]}%`));
  byId("overview").hidden = moment.box[2] * moment.box[3] === 1;
  list("notes", moment.notes);
  update();
}

/** Play forwards and backwards in turn: a jump back to the start would look like flicker. */
function setLoop(playing) {
  clearInterval(state.timer);
  state.timer = null;
  byId("loop").setAttribute("aria-pressed", playing);
  if (!playing) return;
  state.timer = setInterval(() => {
    const last = report.moments[state.moment].numbers.length - 1;
    if (state.frame === 0 || state.frame === last) state.direction = state.frame ? -1 : 1;
    state.frame = clamp(state.frame + state.direction, 0, last);
    update();
  }, 1000 / clamp(report.rate, 2, 30));
}

function step(by) {
  const count = report.moments[state.moment].numbers.length;
  setLoop(false);
  state.frame = (state.frame + by + count) % count;
  update();
}

function card({ name, seconds }) {
  const card = byId("choice").content.cloneNode(true);
  const [radio, title, time, code, button] = card.querySelectorAll("input, strong, span, code, button");
  Object.assign(radio, { value: name, onchange: () => choose(name, state.look) });
  title.textContent = name;
  time.textContent = `about ${duration(seconds)}`;
  button.onclick = () => copy(code, button);
  return card;
}

const keys = {
  ...viewerKeys(viewer),
  ",": () => step(-1),
  ".": () => step(1),
  l: () => setLoop(!state.timer),
  m: () => chooseMoment((state.moment + 1) % report.moments.length),
  s: () => choose(state.preset, looks[(looks.indexOf(state.look) + 1) % looks.length]),
  ...Object.fromEntries(report.choices.map(({ name }, index) => [index + 1, () => choose(name, state.look)])),
};

for (const { pictures } of report.moments) {
  for (const method in pictures) pictures[method] = await Promise.all(pictures[method].map(load));
}
for (const side of ["left", "right"]) {
  byId(side).append(...Object.keys(report.moments[0].pictures).map((method) => new Option(method)));
}
byId("left").onchange = update;
byId("right").onchange = () => chooseMethod(byId("right").value);
for (const radio of document.getElementsByName("look")) {
  radio.parentElement.hidden = !looks.includes(radio.value);
  radio.onchange = () => choose(state.preset, radio.value);
}
byId("looks").hidden = looks.length < 2;
report.moments.forEach(({ label }, index) => {
  byId("moments").append(element("button", { textContent: label, onclick: () => chooseMoment(index) }));
});
byId("moments").hidden = report.moments.length < 2;
byId("summary").textContent = report.summary;
byId("choices").append(...report.choices.map(card));
list("notices", report.notices);
byId("previous").onclick = keys[","];
byId("next").onclick = keys["."];
byId("loop").onclick = keys.l;
listenForKeys(keys);
choose(state.preset, state.look);
chooseMoment(0);
