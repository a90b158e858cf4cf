/** Asking the app, and asking the user. */

export async function ask(route, body) {
  const posting = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(route, body && posting).catch(() => null);
  byId("offline").hidden = Boolean(response) && response.status !== 403;
  if (!response) throw new Error("vsr is not running");
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * A function that brings one kind of answer up to date. One request is under way at a time, and only the newest wish
 * follows it. `wish` gives the request, or null for none; `take` gets the answer or the error, and the request.
 */
export function latest(route, wish, take) {
  let asked = null;
  let running = false;
  const refresh = async () => {
    if (running) return;
    running = true;
    for (let body; (body = wish()) && JSON.stringify(body) !== asked; ) {
      asked = JSON.stringify(body);
      await take(await ask(route, body).catch((error) => ({ error: error.message })), body);
    }
    running = false;
  };
  return Object.assign(refresh, { forget: () => (asked = null) });
}

export const sentence = (line) => (/^[a-z]+[ ,;:]/.test(line) && !line.startsWith("vsr") ? line[0].toUpperCase() + line.slice(1) : line);

export function tell(lines, isError = false) {
  list("lines", lines.map(sentence));
  byId("lines").classList.toggle("error", isError);
  byId("message").hidden = !lines.length;
  if (lines.length) byId("message").scrollIntoView({ block: "nearest" });
}

/** The value of the button that closes a dialog. */
export function answerOf(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

export async function agrees(question, action) {
  byId("asked").textContent = question;
  byId("agree").textContent = action;
  return Boolean(await answerOf(byId("question")));
}
