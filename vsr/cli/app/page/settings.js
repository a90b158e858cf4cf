/** The fields: those for all videos, those for the one that is shown, and the rest of the options for experts. */

import { browse } from "./browser.js";
import { set, setField } from "./drawing.js";
import { current, isSettled, onChange, setAll, setValue, setVideo, state } from "./state.js";

const MEANINGS = {
  tv: "Plays on a television, a phone and in a browser.",
  archive: "Loses nothing, and cuts nothing off. The files are very large.",
  custom: "Your own size and kind of file. Repairs are off until you switch them on.",
};
const controls = new Map(["preset", "sharpness", "title", "date"].map((name) => [name, byId(name)]));

function addExpertField({ name, flag, help, choices, example }) {
  const id = `option-${name}`;
  const control = element(choices ? "select" : "input", choices ? { id } : { id, type: "text", placeholder: example ?? "", spellcheck: false });
  if (choices) control.append(new Option("default", ""), ...choices.map((word) => new Option(word)));
  const row = byId(state.fields.of_one_video.includes(name) ? "expert-own" : "expert-all").appendChild(element("div", { className: "field" }));
  row.append(element("label", { htmlFor: id, textContent: flag.slice(2) }), control, element("p", { id: `${id}-help`, className: "small", textContent: help }));
  controls.set(name, control);
}

function mount() {
  state.fields.for_experts.forEach(addExpertField);
  for (const [name, control] of controls) control.onchange = () => setValue(name, control.type === "range" && !Number(control.value) ? null : control.value.trim());
}

onChange(() => {
  if (!byId("expert-all").children.length) mount();
  const [video, { choices }] = [current(), state.shelf];
  if (!video) return;
  const [values, errors] = [{ sharpness: "0", ...choices.values, ...video.values }, video.errors ?? {}];
  for (const [name, control] of controls) setField(control, values[name] ?? "", errors[name]);
  for (const name of ["size", "format"]) setField(byId(name), choices[name], errors[name]);
  setField(byId("name"), video.name, errors.name);
  if (isSettled()) for (const radio of byId("purposes").elements) set(radio, { checked: radio.value === choices.purpose });
  set(byId("meaning"), { textContent: MEANINGS[choices.purpose] });
  set(byId("custom"), { hidden: choices.purpose !== "custom" });
  set(byId("folder"), { textContent: choices.folder || video.folder });
  set(byId("beside"), { hidden: !choices.folder });
  set(byId("own"), { hidden: !video.used });
  set(byId("label"), { textContent: video.label });
  for (const name of ["title", "date"]) set(byId(name).parentElement, { hidden: Boolean(video.extension) });
});

byId("purposes").onchange = ({ target }) => setAll({ purpose: target.value });
for (const name of ["size", "format"]) byId(name).onchange = () => setAll({ [name]: byId(name).value });
byId("name").onchange = () => setVideo({ name: byId("name").value.trim() });
byId("beside").onclick = () => setAll({ folder: "" }).then(() => byId("move").focus());
byId("move").onclick = async () => {
  const [folder] = await browse(false, state.shelf.choices.folder || current().folder);
  if (folder) setAll({ folder });
};
