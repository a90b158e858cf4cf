/** The dialog that shows a finished file. */

import { answerOf, ask } from "./asking.js";
import { setText } from "./drawing.js";
import { sentence } from "./words.js";

export async function showResult({ id, name }) {
  const isPicture = !/\.(mp4|m4v|mov|mkv|webm|avi)$/i.test(name);
  const media = element(isPicture ? "img" : "video", isPicture ? { alt: name } : { controls: true, autoplay: true });
  const refuse = async () => {
    const isThere = (await fetch(`result/${id}`, { method: "HEAD" }).catch(() => null))?.ok;
    byId("screen").replaceChildren();
    setText(byId("unplayable"), isThere ? "This browser cannot show such a file. A video player can." : "The file is not there any more.");
  };
  Object.assign(media, { onerror: refuse, onloadedmetadata: () => media.videoWidth || refuse(), src: `result/${id}` });
  byId("playing").textContent = name;
  byId("screen").replaceChildren(media);
  setText(byId("unplayable"), "");
  byId("launch").onclick = () => ask("launch", { id }).catch((error) => setText(byId("unplayable"), sentence(error.message)));
  await answerOf(byId("player"));
  media.onerror = null;
  media.removeAttribute("src");
  media.load?.(); // so that it lets go of the file
  byId("screen").replaceChildren();
}
