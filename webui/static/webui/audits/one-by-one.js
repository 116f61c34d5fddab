// Labelling by keyboard. Each next case takes the place of the last, so that Plotly loads once.
import { drawCharts, isTyping, replaceContent, request } from "../app.js";

const [step, trouble, announced] = ["step", "trouble", "announced"].map((id) => document.getElementById(id));

/** Until the next case is drawn the step is inert, so that no key answers a case that was not seen. */
async function untilDrawn(work) {
  step.inert = true;
  const failure = await work().then(() => "", (error) => error.message);
  Object.assign(trouble, { textContent: failure, hidden: !failure });
  const signal = step.querySelector(".signal");
  if (signal) signal.scrollLeft = (signal.scrollWidth - signal.clientWidth) / 2;
  step.inert = false;
}

function go(url, body) {
  return untilDrawn(async () => {
    const response = await request(url, { body });
    const next = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("step");
    if (!next) return location.assign(response.url);
    await replaceContent(step, next.innerHTML);
    step.querySelector(".signal")?.scrollIntoView({ block: "nearest" });
    history.replaceState(null, "", response.url);
    announced.textContent = step.querySelector("h1").textContent;
  });
}

document.addEventListener("keydown", (event) => {
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  const control = step.querySelector(`[data-key="${CSS.escape(key)}"]`);
  if (!control || step.inert || event.repeat || isTyping(event)) return;
  if (key === "Enter" && event.target.closest("a, button, summary")) return;
  event.preventDefault();
  control.click();
});
step.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-key^=Arrow]");
  if (!link) return;
  event.preventDefault();
  go(link.href);
});
step.addEventListener("submit", (event) => {
  if (!event.target.matches("[data-in-place]")) return;
  event.preventDefault();
  go(event.target.action, new FormData(event.target, event.submitter));
});
untilDrawn(() => drawCharts(step));
