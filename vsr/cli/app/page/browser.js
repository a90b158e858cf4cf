/** The dialog for this computer's folders. */

import { answerOf, ask } from "./asking.js";
import { set, setText } from "./drawing.js";
import { counted, sentence } from "./words.js";

const dialog = byId("browser");
const showsAll = byId("every").firstElementChild;
const ticked = new Set(); // in any folder
let folder = null;
let withFiles = true;
let taken = [];
let pressed = null; // where a double-click began

function take(paths) {
  taken = [...new Set(paths)];
  dialog.close();
}

function drawTicks() {
  set(byId("take-files"), { disabled: !ticked.size, textContent: ticked.size ? `Open ${counted(ticked.size, "ticked file")}` : "Open the ticked files" });
}

function fileRow(path) {
  const box = element("input", { type: "checkbox", checked: ticked.has(path) });
  box.onchange = () => drawTicks(ticked[box.checked ? "add" : "delete"](path));
  box.onkeydown = (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    take([...ticked, path]);
  };
  const label = element("label", { ondblclick: () => label.contains(pressed) && take([...ticked, path]) });
  label.append(box);
  return label;
}

function row({ name, path, kind }) {
  const item = element("li");
  item.appendChild(kind === "folder" ? element("button", { onclick: () => go(path, true) }) : fileRow(path)).append(element("bdi", { textContent: name }));
  return item;
}

function draw() {
  const wanted = ({ kind }) => kind === "folder" || (withFiles && (kind === "media" || showsAll.checked));
  const rows = folder.entries.filter(wanted).map(row);
  const remark = folder.more ? `and ${folder.more} more` : rows.length ? "" : withFiles ? "No videos here" : "No folders here";
  byId("entries").replaceChildren(...rows, element("li", { className: "small", textContent: remark }));
  byId("path").value = folder.path;
  const place = ({ name, path }) => element("button", { textContent: name, onclick: () => go(path, true) });
  byId("places").replaceChildren(...folder.places.map(place));
}

/** Whether it went well. */
async function enter(route, body) {
  setText(byId("unreadable"), "");
  try {
    folder = await ask(route, body);
  } catch (error) {
    setText(byId("unreadable"), sentence(error.message));
    return false;
  }
  draw();
  return true;
}

async function go(path, movesFocus = false) {
  const went = await enter("browse", { path });
  if (went && movesFocus) (byId("entries").querySelector("button, input") ?? byId("up")).focus();
  return went;
}

/** The paths that the user takes: files or a folder, or a folder alone. None if the dialog is cancelled. */
export async function browse(files, start = folder?.path) {
  if (dialog.open) return [];
  [withFiles, taken] = [files, []];
  ticked.clear();
  drawTicks();
  byId("asking-for").textContent = files ? "Choose videos, or the folder, DVD or card that holds them" : "Where to save";
  set(byId("take-folder"), { textContent: files ? "Open all in this folder" : "Save in this folder", className: files ? "" : "primary" });
  byId("take-files").hidden = byId("every").hidden = !files;
  byId("making").hidden = files;
  if (!(await go(start)) && start) await go(null);
  await answerOf(dialog);
  return taken;
}

showsAll.onchange = draw;
dialog.onmousedown = ({ detail, target }) => void (detail === 1 && (pressed = target));
byId("up").onclick = () => go(folder?.parent);
byId("going").onsubmit = async (event) => {
  event.preventDefault();
  if ((await go(byId("path").value)) && withFiles && folder.file) take([...ticked, folder.file]);
};
byId("making").onsubmit = async (event) => {
  event.preventDefault();
  if (!(await go(byId("path").value)) || !(await enter("new-folder", { path: folder.path, name: byId("new-name").value }))) return;
  byId("new-name").value = "";
  byId("take-folder").focus();
};
byId("take-nothing").onclick = () => take([]);
byId("take-files").onclick = () => take(ticked);
byId("take-folder").onclick = async () => (await go(byId("path").value)) && take([...ticked, (withFiles && folder.file) || folder.path]);
