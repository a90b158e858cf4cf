/** The options, as values by name. One that is left at its default is left out. */

import { ask } from "./asking.js";

const controls = [];

function control({ choices, switch: isSwitch, default: usual, example }) {
  if (isSwitch) return element("input", { type: "checkbox" });
  if (!choices) return element("input", { type: "text", placeholder: usual ?? example ?? "", spellcheck: false });
  const select = element("select");
  select.append(new Option(usual ?? "default", ""), ...choices.filter((word) => word !== usual).map((word) => new Option(word)));
  return select;
}

export async function mountSettings(onChange) {
  const { fields, presets } = await ask("fields");
  for (const name of presets.names) {
    const [label, isUsual] = [name === presets.names.at(-1) ? `${name}, and slowest` : name, name === presets.default];
    byId("preset").append(new Option(label[0].toUpperCase() + label.slice(1), isUsual ? "" : name, isUsual, isUsual));
  }
  for (const field of fields) {
    const id = `option-${field.name}`;
    const input = Object.assign(control(field), { id, name: field.name });
    input.setAttribute("aria-describedby", `${id}-help`);
    const row = byId("further").appendChild(element("div", { className: "field" }));
    const help = element("p", { id: `${id}-help`, className: "small", textContent: field.help });
    row.append(element("label", { htmlFor: id, textContent: field.flag.slice(2) }), input, help);
    controls.push(input);
  }
  byId("form").onsubmit = (event) => event.preventDefault();
  byId("form").onchange = onChange;
  byId("sharpness").oninput = () => {
    byId("amount").value = byId("sharpness").value;
    onChange();
  };
}

export function readValues() {
  const [kind, size] = byId("size").value.split(" ");
  const pairs = [
    [kind, size],
    ["preset", byId("preset").value],
    ["sharpness", Number(byId("sharpness").value) && byId("sharpness").value],
    ...controls.map((input) => [input.name, input.type === "checkbox" ? input.checked : input.value.trim()]),
  ];
  return Object.fromEntries(pairs.filter(([, value]) => value));
}
