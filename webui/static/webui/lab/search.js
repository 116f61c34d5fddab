// A search's page: the candidates over time, the signal with its scalograms, and the inverse transform.
import { draw } from "../app.js";
import { Events } from "./events.js";
import { acting, byId, follower, onEdit, pointAt, valuesOf } from "./live.js";
import { viewWindow } from "./window.js";

const [FOUND, CONFIRMED, BELOW, VIEW] = ["#d55e00", "#009e73", "#b4c0c6", "#0b6b7a"];
const MOST_POINTS = 2500;
const MOST_SHADES = 400;

const matches = JSON.parse(byId("matches").textContent);
const viewer = byId("transform");
const inverseForm = byId("inverse").querySelector("form");
let drawn = { shapes: [], channels: [] };
let repainting = false;

const events = new Events(matches, repaint, (row) => {
  byId("channel").value = matches.channels[matches.best[row]];
  view.centre(events.middle(row));
});
const view = viewWindow(showView);
const viewValues = () => ({ channel: byId("channel").value, ...view.values() });
const showTransform = follower(byId("viewer"), (answer) => {
  const { layout } = answer.figures.transform;
  drawn = { shapes: layout.shapes, channels: answer.drawn };
  layout.shapes = eventShades();
});
const showInverse = follower(byId("inverse"));

function inView() {
  const { from_s: from, span_s: span } = view.values();
  return events.found.filter((row) => matches.ends_s[row] > from && matches.starts_s[row] < from + span);
}

/** Each event is shaded on the channel where it matches best. */
function eventShades() {
  const shades = inView().slice(0, MOST_SHADES).map((row) => {
    const place = drawn.channels.indexOf(matches.channels[matches.best[row]]);
    const fillcolor = events.ticked.has(row) ? CONFIRMED : FOUND;
    const [x0, x1] = [matches.starts_s[row], matches.ends_s[row]];
    return { type: "rect", yref: `y${place > 0 ? place + 1 : ""} domain`, y0: 0, y1: 1, x0, x1, fillcolor, opacity: 0.22, line: { width: 0 } };
  });
  return [...drawn.shapes, ...shades];
}

function drawCandidates() {
  const { scores, frame } = matches;
  const groups = [[BELOW, [...scores.keys()].filter((row) => scores[row] < events.threshold)],
    [FOUND, events.found.filter((row) => !events.ticked.has(row))], [CONFIRMED, events.confirmed]];
  const data = groups.map(([color, all]) => {
    const step = Math.ceil(all.length / MOST_POINTS);
    const rows = all.filter((_, place) => place % step === 0);
    const marker = { color, size: scores.length > 600 ? 4 : 7 };
    const [x, y] = [rows.map((row) => events.middle(row)), rows.map((row) => scores[row])];
    return { type: "scatter", mode: "markers", x, y, marker, hovertemplate: "%{y:.3f} at %{x:.2f} s<extra></extra>" };
  });
  const { from_s: from, span_s: span } = view.values();
  const shapes = [
    { type: "rect", yref: "paper", y0: 0, y1: 1, x0: from, x1: from + span, fillcolor: VIEW, opacity: 0.12, line: { width: 1, color: VIEW } },
    { type: "line", xref: "paper", x0: 0, x1: 1, y0: events.threshold, y1: events.threshold, line: { color: FOUND, width: 1, dash: "dash" } },
  ];
  return draw(byId("candidates"), { ...frame, data, layout: { ...frame.layout, shapes } });
}

function repaint() {
  pointAt(byId("events-csv"), [["threshold", events.threshold]]);
  if (repainting) return;
  repainting = true;
  requestAnimationFrame(() => {
    repainting = false;
    drawCandidates();
    if (viewer.layout) window.Plotly.relayout(viewer, { shapes: eventShades() });
  });
}

function refreshInverse() {
  const values = [...Object.entries(viewValues()), ...valuesOf(inverseForm)];
  pointAt(inverseForm.querySelector("[data-save]"), values);
  if (byId("inverse").open) showInverse(values);
}

function showView() {
  drawCandidates();
  refreshInverse();
  return showTransform(viewValues());
}

events.refresh();
byId("channel").addEventListener("change", showView);
byId("inverse").addEventListener("toggle", refreshInverse);
onEdit(inverseForm, refreshInverse);
byId("uses").querySelectorAll("form").forEach((form) => acting(form, () => [["events", events.confirmed.join(",")]]));
(await drawCandidates()).on("plotly_click", (event) => view.centre(event.points[0].x));
if (events.found.length && !inView().length) view.centre(events.middle(events.found[0]));
if (await showView()) {
  viewer.on("plotly_click", ({ points: [{ x }] }) => {
    const row = inView().find((one) => matches.starts_s[one] <= x && x <= matches.ends_s[one]);
    if (row !== undefined) events.toggle(row);
  });
}
viewer.dataset.ready = "";
