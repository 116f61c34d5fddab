// The pressure page: picking a pulse, dragging the two stretches, and choosing the baroreflex window.
import { drawn, isTyping, replaceContent, request } from "../app.js";

const byId = (id) => document.getElementById(id);
const SIDES = ["first", "second"];

/** A function that reloads one card for a query string. Only the latest request is shown. */
function loader(card, afterwards) {
  let latest;
  return async (query) => {
    latest?.abort();
    latest = new AbortController();
    try {
      const html = await (await request(`${card.dataset.url}?${query}`, { signal: latest.signal })).text();
      const focused = card.contains(document.activeElement) && document.activeElement.id;
      await replaceContent(card, html);
      if (focused) byId(focused)?.focus({ preventScroll: true });
      const states = [...document.querySelectorAll("[data-state]")].map((part) => part.dataset.state);
      history.replaceState(null, "", `${card.dataset.url.replace(/[^/]+\/$/, "")}?${states.join("&")}`);
      byId("trouble").hidden = true;
      await afterwards();
    } catch (error) {
      if (error.name !== "AbortError") Object.assign(byId("trouble"), { textContent: error.message, hidden: false });
    }
  };
}

function moveShape(chart, shape, from, to) {
  return window.Plotly.relayout(chart, { [`shapes[${shape}].x0`]: from, [`shapes[${shape}].x1`]: to });
}

function followPulses(chart) {
  const card = byId("pulse");
  const show = loader(card, () => {
    const middle = Number(card.querySelector("[data-middle]").dataset.middle);
    return moveShape(chart, 0, middle, middle);
  });
  chart.on("plotly_click", (event) => show(`at=${event.points[0].x}`));
  card.addEventListener("click", (event) => {
    const button = event.target.closest("[data-show]");
    if (button) show(button.dataset.show);
  });
  document.addEventListener("keydown", (event) => {
    const id = { ArrowLeft: "previous", ArrowRight: "next" }[event.key];
    if (id && !isTyping(event)) byId(id).click();
  });
}

function followStretches(chart) {
  const form = byId("stretches");
  const hint = byId("hint");
  const usualHint = hint.textContent;
  const ends = (side) => [form.elements[`${side}_start_s`], form.elements[`${side}_end_s`]];
  let marking = null;

  function shade(side) {
    const times = ends(side).map((input) => input.valueAsNumber);
    return moveShape(chart, 1 + SIDES.indexOf(side), ...(times.every(Number.isFinite) ? times : [0, 0]));
  }

  function setMarking(side) {
    marking = side;
    form.querySelectorAll("[data-mark]").forEach((button) => (button.ariaPressed = String(button.dataset.mark === side)));
    hint.textContent = side ? `Drag across the chart to mark the ${side} stretch.` : usualHint;
    hint.classList.toggle("active", Boolean(side));
    return window.Plotly.update(chart, { selectedpoints: null }, { dragmode: side ? "select" : "zoom", selections: [] });
  }

  form.addEventListener("click", (event) => {
    const side = event.target.dataset.mark;
    if (side) setMarking(side === marking ? null : side);
  });
  form.addEventListener("change", () => SIDES.forEach(shade));
  chart.on("plotly_selected", async (event) => {
    const side = marking;
    if (!side || !event?.range?.x) return;
    const times = event.range.x.toSorted((a, b) => a - b);
    ends(side).forEach((input, end) => (input.value = Math.max(times[end], 0).toFixed(1)));
    await setMarking(null);
    await shade(side);
  });
  SIDES.forEach(shade);
}

function followBaroreflex() {
  const card = byId("baroreflex");
  const listen = async () => {
    if (!byId("course")) return;
    const course = await drawn(byId("course"));
    course.on("plotly_click", (event) => show(`from=${event.points[0].customdata}&beats=${byId("beats").value}`));
  };
  const show = loader(card, listen);
  card.addEventListener("submit", (event) => {
    event.preventDefault();
    show(new URLSearchParams(new FormData(event.target)));
  });
  return listen();
}

function followSettings(form) {
  const { rule } = form.elements;
  const showRule = () => [...rule.options].forEach(({ value }) => {
    form.elements[value].disabled = form.elements[value].closest(".field").hidden = value !== rule.value;
  });
  rule.addEventListener("change", showRule);
  showRule();
}

if (byId("settings")) followSettings(byId("settings"));
if (byId("series")) {
  const chart = await drawn(byId("series"));
  followPulses(chart);
  followStretches(chart);
  await followBaroreflex();
  chart.dataset.ready = "";
}
