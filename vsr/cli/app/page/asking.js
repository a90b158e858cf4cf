/** Asking the app, and asking the user. */

const PAUSE = 1000; // milliseconds

async function request(route, body, signal) {
  const posting = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(route, { ...posting, signal }).catch((error) => {
    throw signal?.aborted ? error : new Error("vsr is not running");
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(answer.error), { code: answer.code });
}

export const ask = async (route, body, signal) => (await request(route, body, signal)).json();

/** For a request that a newer one ends. If this one is still wanted, the newer was another window's. */
export async function insist(route, body, signal) {
  for (;;) {
    try {
      return await ask(route, body, signal);
    } catch (error) {
      if (error.code !== "overtaken") throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, PAUSE * (1 + Math.random())));
  }
}

/** The objects of an answer that has one on each line. */
export async function* askForLines(route, body, signal) {
  const reader = (await request(route, body, signal)).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", piece; !(piece = await reader.read()).done; ) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

/** A function that takes a key and some work. It runs the work if the key is new, and aborts the work before it. */
export function newest() {
  let last = null;
  let controller = null;
  return (key, work) => {
    if (key === last) return;
    last = key;
    controller?.abort();
    controller = new AbortController();
    if (key) queueMicrotask(work.bind(null, controller.signal));
  };
}

/** The value that a dialog is closed with. */
export function answerOf(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}

/** `answers` has each button's text by its value. Cancelling gives an empty one. */
export function choice(question, answers, about = []) {
  byId("asked").textContent = question;
  list("about", about);
  const buttons = Object.entries({ "": "Cancel", ...answers }).map(([value, textContent]) => element("button", { value, textContent }));
  byId("answers").replaceChildren(...buttons);
  return answerOf(byId("question"));
}
