const byId = (id) => document.getElementById(id);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const webp = (base64) => `data:image/webp;base64,${base64}`;
const list = (id, lines) => byId(id).replaceChildren(...lines.map((textContent) => element("li", { textContent })));

function duration(seconds) {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  if (seconds < 90 * 60) return `${Math.ceil(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${(seconds / 3600).toFixed(1)} h` : `${(seconds / 86400).toFixed(1)} days`;
}

function load(base64) {
  return new Promise((resolve, reject) => {
    const image = element("img", { onload: () => resolve(image), onerror: reject });
    image.src = webp(base64);
  });
}

async function copy(code, button) {
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    getSelection().selectAllChildren(code);
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

/** Each action gets the focused element, and returns false to leave the key to the browser. */
function listenForKeys(keys) {
  addEventListener("keydown", (event) => {
    const action = keys[event.key?.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented) return;
    if (event.target.closest("dialog, input[type=text]")) return;
    if (action(event.target) !== false) event.preventDefault();
  });
}
