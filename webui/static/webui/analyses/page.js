// The analysis page: picking a segment, and keeping its panel and the charts in step.
import { isTyping, replaceContent, request } from "../app.js";
import { Corrections } from "./corrections.js";
import { Strip } from "./strip.js";

const panel = document.getElementById("segment");
const trouble = document.getElementById("trouble");
const recording = document.getElementById("recording");
const shown = () => panel.firstElementChild.dataset;
const stretch = () => [Number(shown().start), Number(shown().end)];

let wanted = Number(shown().number);
let loading;

function report(error) {
  if (error.name === "AbortError") return;
  trouble.textContent = error.message;
  trouble.hidden = false;
}

const strip = recording && new Strip(recording, stretch(), report);
const corrections = recording && new Corrections(document.getElementById("corrections"), strip);

async function show(url, body) {
  loading?.abort();
  // A decision on its way to the server is never abandoned.
  loading = body ? null : new AbortController();
  try {
    const html = await (await request(url, { body, signal: loading?.signal })).text();
    const opened = [...panel.querySelectorAll("details[open][id]")].map((details) => details.id);
    const focused = panel.contains(document.activeElement) && document.activeElement.id;
    panel.style.minHeight = `${panel.offsetHeight}px`;
    const drawing = replaceContent(panel, html);
    opened.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
    trouble.hidden = true;
    wanted = Number(shown().number);
    history.replaceState(null, "", `?segment=${wanted}`);
    document.querySelectorAll("[data-decided]").forEach((count) => (count.textContent = shown().decidedCount));
    strip?.select(stretch());
    await drawing;
    panel.style.minHeight = "";
  } catch (error) {
    report(error);
  }
}

const pick = (query) => show(`${panel.dataset.url}?${query}`);

function step(by) {
  const next = Math.min(Math.max(wanted + by, 1), Number(shown().count));
  if (next !== wanted) pick(`segment=${(wanted = next)}`);
}

if (strip) {
  strip.onOverviewClick = (time) => pick(`at=${time}`);
  strip.onStripClick = (time, reach) => (corrections.active ? corrections.toggle(time, reach) : pick(`at=${time}`));
}

document.addEventListener("keydown", (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!by || isTyping(event)) return;
  event.preventDefault();
  step(by);
});
document.addEventListener("click", (event) => {
  const { pick: query, step: by } = event.target.closest("[data-pick], [data-step]")?.dataset ?? {};
  if (by) step(Number(by));
  if (!query) return;
  event.preventDefault();
  pick(query).then(() => panel.scrollIntoView({ block: "nearest" }));
});
panel.addEventListener("submit", (event) => {
  event.preventDefault();
  show(event.target.action, new FormData(event.target));
});
panel.addEventListener(
  "toggle",
  async ({ target }) => {
    if (!target.open || !target.dataset.load) return;
    const url = target.dataset.load;
    delete target.dataset.load;
    await request(url)
      .then((response) => response.text())
      .then((html) => replaceContent(target.lastElementChild, html))
      .catch(report);
  },
  true,
);
