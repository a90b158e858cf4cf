/** The page's frame: its two tabs and its messages. Each module below draws one part of it from the state. */

import { ask } from "./asking.js";
import { set, setLines, setText } from "./drawing.js";
import { onChange, openTab, poll, state, tell, update } from "./state.js";
import { sentence } from "./words.js";
import "./shelf.js";
import "./viewing.js";
import "./playing.js";
import "./cutting.js";
import "./findings.js";
import "./settings.js";
import "./enlarging.js";
import "./queue.js";

onChange(() => {
  const { tab, shelf, queue, message, isOffline } = state;
  set(byId("welcome"), { hidden: tab !== "shelf" || shelf.videos.length > 0 });
  set(byId("workroom"), { hidden: tab !== "shelf" || !shelf.videos.length });
  set(byId("queue"), { hidden: tab !== "queue" });
  for (const name of ["shelf", "queue"]) set(byId(`to-${name}`), { ariaPressed: String(tab === name) });
  set(byId("offline"), { hidden: !isOffline });
  setText(byId("problem"), [shelf.problem, queue.problem].filter(Boolean).map(sentence).join(". "));
  set(byId("message"), { hidden: !message });
  setLines(set(byId("lines"), { className: message?.isError ? "error" : "" }), message?.lines.map(sentence) ?? []);
});

byId("to-shelf").onclick = () => openTab("shelf");
byId("to-queue").onclick = () => openTab("queue");
byId("dismiss").onclick = () => tell([]);
document.onvisibilitychange = () => update();
update({ fields: await ask("fields") });
poll();
