/** The dialog for this computer's folders. */

import { answerOf, ask, sentence } from "./asking.js";

const showsAll = byId("every").firstElementChild;
const ticked = () => [...byId("entries").querySelectorAll(":checked")].map((box) => box.value);
let folder = null;
let withFiles = true;

function row({ name, path, kind }) {
  const text = element("bdi", { textContent: name });
  const control = kind === "folder" ? element("button", { onclick: () => go(path, true) }) : element("label");
  if (kind !== "folder") control.append(element("input", { type: "checkbox", value: path }));
  control.append(text);
  const item = element("li");
  item.append(control);
  return item;
}

function draw() {
  const wanted = ({ kind }) => kind === "folder" || (withFiles && (kind === "media" || showsAll.checked));
  const rows = folder.entries.filter(wanted).map(row);
  const remark = folder.more ? `and ${folder.more} more` : rows.length ? "" : withFiles ? "No videos here" : "No folders here";
  byId("entries").replaceChildren(...rows, element("li", { className: "small", textContent: remark }));
  byId("take-files").disabled = true;
}

async function go(path, movesFocus = false) {
  byId("unreadable").hidden = true;
  try {
    folder = await ask("browse", { path });
  } catch (error) {
    Object.assign(byId("unreadable"), { textContent: sentence(error.message), hidden: false });
    if (!folder && path) await go(null);
    return;
  }
  byId("path").value = folder.path;
  const place = ({ name, path }) => element("button", { textContent: name, onclick: () => go(path, true) });
  byId("places").replaceChildren(...folder.places.map(place));
  draw();
  if (movesFocus) (byId("entries").querySelector("button, input") ?? byId("up")).focus();
}

/** The paths that the user takes: files or a folder, or a folder alone. None if the dialog is cancelled. */
export async function browse(files, start = folder?.path) {
  withFiles = files;
  byId("purpose").textContent = files ? "Choose videos, or the folder, DVD or card that holds them" : "Where to save";
  byId("take-folder").textContent = files ? "Open all in this folder" : "Save in this folder";
  byId("take-files").hidden = byId("every").hidden = !files;
  await go(start);
  const taken = await answerOf(byId("browser"));
  return !taken || !folder ? [] : taken === "folder" ? [folder.path] : ticked();
}

showsAll.onchange = draw;
byId("entries").onchange = () => (byId("take-files").disabled = !ticked().length);
byId("up").onclick = () => go(folder?.parent);
byId("going").onsubmit = (event) => {
  event.preventDefault();
  go(byId("path").value);
};
