// The Listen button of templates/lab/parts/listen.html. One sound plays at a time.
import { request } from "../app.js";

const audio = new Audio();
let playing = null;

function mark(button) {
  for (const [one, on] of [[playing, false], [button, true]]) {
    one?.setAttribute("aria-pressed", on);
    one?.querySelector("span").replaceChildren(on ? "■" : "▶");
  }
  playing = button;
}

async function toggle(button) {
  const holder = button.closest("[data-sound]");
  const trouble = holder.querySelector("[role=alert]");
  audio.pause();
  mark(playing === button ? null : button);
  if (!playing) return;
  try {
    // Fetched whole, because some browsers stream only from servers that answer range requests.
    const wav = await (await request(holder.querySelector("a").href)).blob();
    if (playing !== button) return;
    URL.revokeObjectURL(audio.src);
    audio.src = URL.createObjectURL(wav);
    trouble.hidden = true;
    await audio.play();
    holder.dataset.playedSeconds = audio.duration;
  } catch (error) {
    if (playing !== button || error.name === "AbortError") return;
    Object.assign(trouble, { textContent: error.message, hidden: false });
    mark(null);
  }
}

audio.addEventListener("ended", () => mark(null));
document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-sound] button");
  if (button) toggle(button);
});
