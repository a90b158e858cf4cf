/** Bringing elements up to date in place, so that the focus, a selection and what is being typed all stay. */

import { isSettled, state } from "./state.js";
import { sentence } from "./words.js";

export function set(node, properties) {
  for (const [name, value] of Object.entries(properties)) if (node[name] !== value) node[name] = value;
  return node;
}

export const setText = (node, text) => set(node, { textContent: text, hidden: !text });

export function setLines(parent, lines) {
  rows(parent, lines, (line, at) => at, () => element("li"), (row, line) => set(row, { textContent: line }));
}

export const template = (id) => () => byId(id).content.firstElementChild.cloneNode(true);

/** One child for each item, in order. If the focus was in a row that goes, the next row gets it. */
export function rows(parent, items, keyOf, make, draw) {
  const old = new Map([...parent.children].map((row) => [row.dataset.key, row]));
  const focused = document.activeElement;
  const focusedAt = [...parent.children].findIndex((row) => row.contains(focused));
  const keys = items.map((item, at) => String(keyOf(item, at)));
  const kept = new Set(keys);
  for (const [key, row] of old) if (!kept.has(key)) row.remove();
  let next = parent.firstElementChild;
  items.forEach((item, at) => {
    const row = old.get(keys[at]) ?? make(item, at);
    if (row.dataset.key === undefined) row.dataset.key = keys[at];
    if (row === next) next = next.nextElementSibling;
    else parent.insertBefore(row, next);
    draw(row, item, at);
  });
  if (focusedAt < 0 || document.activeElement === focused) return;
  const row = parent.children[Math.min(focusedAt, items.length - 1)];
  (focused.isConnected ? focused : row?.matches("button") ? row : row?.querySelector("button, input"))?.focus();
}

/** A field's value, unless the user is changing it, and its error beneath it. */
export function setField(control, value, error = "") {
  const owner = state.shelf.current ?? "";
  const isEdited = control === document.activeElement && control.dataset.edited && control.dataset.owner === owner;
  if (!isEdited && isSettled()) set(control, { value });
  if (control.dataset.owner !== owner) control.dataset.owner = owner;
  const id = `${control.id}-error`;
  const line = byId(id) ?? control.insertAdjacentElement("afterend", element("p", { id, className: "error", role: "alert" }));
  const described = [id, ...(byId(`${control.id}-help`) ? [`${control.id}-help`] : [])].join(" ");
  if (control.getAttribute("aria-describedby") !== described) control.setAttribute("aria-describedby", described);
  set(control, { ariaInvalid: String(Boolean(error)) });
  const fold = control.closest("details");
  if (error && fold && line.hidden) fold.open = true;
  setText(line, sentence(error));
}

addEventListener("input", ({ target }) => (target.dataset.edited = "yes"), true);
addEventListener("change", ({ target }) => delete target.dataset.edited, true);

/** The second click of a double-click may land on what the first has put there. Only steps are meant to repeat. */
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest("button:not(.repeats), #entries label")) return;
  event.preventDefault();
  event.stopPropagation();
}
addEventListener("click", ignoreSecondClick, true);
