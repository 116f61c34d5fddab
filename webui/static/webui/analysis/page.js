// The analysis page: picking a segment, and keeping its cards and the charts in step.
import { isTyping, replaceContent, request } from "../app.js";
import "../lab/sound.js";
import { Corrections } from "./corrections.js";
import { markSpans } from "./spans.js";
import { Strip } from "./strip.js";

const panel = document.getElementById("segment");
const bench = panel.parentElement;
const trouble = document.getElementById("trouble");
const overview = document.getElementById("overview");
const shown = () => panel.firstElementChild.dataset;
const stretch = () => [Number(shown().start), Number(shown().end)];

let wanted = Number(shown().number);
let latest;

function report(error) {
  if (error.name === "AbortError") return;
  trouble.textContent = error instanceof TypeError ? "The server does not answer; try again in a moment." : error.message;
  trouble.hidden = false;
  trouble.scrollIntoView({ block: "nearest" });
}

const strip = overview && new Strip(document.getElementById("window"), overview, stretch(), report);
const corrections = overview && new Corrections(document.getElementById("corrections"), strip);
if (document.getElementById("span")) markSpans(document.getElementById("span"), strip);

function replaceCards(html) {
  const opened = [...panel.querySelectorAll("details[open][id]")].map((details) => details.id);
  const focused = panel.contains(document.activeElement) && document.activeElement.id;
  bench.style.minHeight = `${bench.offsetHeight}px`;
  const drawing = replaceContent(panel, html);
  opened.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
  wanted = Number(shown().number);
  history.replaceState(null, "", `?segment=${wanted}`);
  document.querySelectorAll("[data-decided]").forEach((count) => (count.textContent = shown().decidedCount));
  document.getElementById("spoken").textContent = `${panel.querySelector("h2").textContent}: ${shown().label || "unfamiliar"}`;
  strip?.select(stretch());
  drawing.catch(report).finally(() => (bench.style.minHeight = ""));
}

let refreshing;

/** A decision changes what counts. The totals wait for a lull, since decisions often come in quick succession. */
function refreshAfterDecision() {
  strip.reload();
  clearTimeout(refreshing);
  const turn = (refreshing = setTimeout(async () => {
    const totals = document.createElement("template");
    try {
      totals.innerHTML = await (await request("?part=totals")).text();
      if (turn !== refreshing) return;
      for (const part of totals.content.querySelectorAll("[data-for]")) {
        await replaceContent(document.getElementById(part.dataset.for), part.innerHTML);
      }
      await strip.redrawOverview(JSON.parse(totals.content.querySelector("script").textContent));
    } catch (error) {
      report(error);
    }
  }, 400));
}

/** Fetch the cards. Only the latest request is shown, but a decision on its way is never abandoned. */
async function show(url, body) {
  latest?.abort();
  const { signal } = (latest = new AbortController());
  panel.ariaBusy = true;
  try {
    const html = await (await request(url, { body, signal: body ? undefined : signal })).text();
    trouble.hidden = true;
    if (!signal.aborted) replaceCards(html);
    if (body && strip) refreshAfterDecision();
  } catch (error) {
    if (!signal.aborted) wanted = Number(shown().number);
    report(error);
  }
  if (!signal.aborted) panel.ariaBusy = false;
}

const pick = (query) => show(`${panel.dataset.url}?${new URLSearchParams(query)}`);
const decide = (form, pressed) => show(form.action, new FormData(form, pressed));

function step(by) {
  const next = Math.min(Math.max(wanted + by, 1), Number(shown().count));
  if (next !== wanted) pick({ segment: (wanted = next) });
}

async function acceptAndMoveOn() {
  const form = panel.querySelector("form:has([data-acceptable])");
  if (!form || panel.ariaBusy === "true") return;
  const number = wanted;
  form.elements.label.value = shown().label;
  await decide(form);
  if (wanted === number && panel.querySelector(".notice.success")) step(1);
}

const undo = ({ repeat }) => repeat || document.getElementById("undo")?.click();

const KEYS = {
  ArrowLeft: ({ shiftKey }) => (shiftKey ? pick({ segment: wanted, previous: shown().counted }) : step(-1)),
  ArrowRight: ({ shiftKey }) => (shiftKey ? pick({ segment: wanted, next: shown().counted }) : step(1)),
  "+": () => strip.resize(strip.width / 2),
  "=": () => strip.resize(strip.width / 2),
  "-": () => strip.resize(strip.width * 2),
  a: ({ repeat }) => repeat || acceptAndMoveOn(),
  u: undo,
  U: undo,
  A: ({ repeat }) => repeat || acceptAndMoveOn(),
};

if (strip) {
  strip.onOverviewClick = (at) => pick({ at });
  strip.onStripClick = (at, reach) => (corrections.active ? corrections.toggle(at, reach) : pick({ at }));
  document.addEventListener("keydown", (event) => {
    if (!KEYS[event.key] || isTyping(event)) return;
    event.preventDefault();
    KEYS[event.key](event);
  });
}

document.addEventListener("click", async (event) => {
  const control = event.target.closest("[data-pick], [data-step], [data-next], [data-zoom]");
  if (!control || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const { step: by, next, zoom } = control.dataset;
  if (by) return step(Number(by));
  if (zoom) return strip.resize(strip.width * Number(zoom));
  if (next !== undefined) return pick({ segment: wanted, next });
  const fromAfar = !panel.contains(control);
  await pick(control.search ?? control.dataset.pick);
  (fromAfar ? bench.firstElementChild : document.getElementById("overlay")).scrollIntoView({ block: "nearest" });
});
panel.addEventListener("submit", (event) => {
  if (!event.target.matches(".decision")) return;
  event.preventDefault();
  if (panel.ariaBusy !== "true") decide(event.target, event.submitter);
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
