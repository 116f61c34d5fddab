// The Summary tab: marking phases by dragging across the chart, and moving landmarks by clicking in theirs.
import { drawn } from "../app.js";

const byId = (id) => document.getElementById(id);

function clock(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60];
  return parts.slice(parts[0] ? 0 : 1).map((part, at) => String(part).padStart(at ? 2 : 1, "0")).join(":");
}

function addPhase(times = []) {
  const total = byId("id_form-TOTAL_FORMS");
  const number = Number(total.value);
  byId("phase-rows").insertAdjacentHTML("beforeend", byId("new-phase").innerHTML.replaceAll("__prefix__", number));
  total.value = number + 1;
  const [name, ...ends] = byId("phase-rows").lastElementChild.querySelectorAll("input[type=text]");
  times.forEach((time, end) => (ends[end].value = clock(time)));
  if (times.length) name.value = `Phase ${number + 1}`;
  byId("phase-editor").open = true;
  name.focus({ preventScroll: true });
  name.select();
  name.scrollIntoView({ block: "nearest" });
}

const chart = await drawn(byId("course"));
chart.on("plotly_selected", (event) => {
  if (!event?.range?.x) return;
  const [x0, x1] = event.range.x.toSorted((a, b) => a - b);
  const line = { color: "#0b6b7a", width: 1, dash: "dash" };
  const marked = { type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor: "rgba(11,107,122,.1)", line };
  window.Plotly.update(chart, { selectedpoints: null }, { selections: [], shapes: [...(chart.layout.shapes ?? []), marked] });
  addPhase([x0, x1]);
});
// A finger must still scroll the page, so there the chart takes drags only while the phases are being changed.
if (matchMedia("(pointer: coarse)").matches) {
  const follow = () => window.Plotly.relayout(chart, { dragmode: byId("phase-editor").open && "select" });
  byId("phase-editor").addEventListener("toggle", follow);
  byId("drag-hint").textContent = "and then drag across the chart";
  await follow();
}
for (const manoeuvre of document.querySelectorAll(".manoeuvre:has(.chart)")) {
  let field;
  manoeuvre.addEventListener("focusin", ({ target }) => target.matches("input[type=text]") && (field = target));
  (await drawn(manoeuvre.querySelector(".chart"))).on("plotly_click", ({ points: [{ x }] }) => {
    if (!field) return;
    const tenths = Math.round(10 * x);
    field.value = `${clock(Math.floor(tenths / 10))}.${tenths % 10}`;
    field.focus({ preventScroll: true });
  });
}
byId("add-phase").addEventListener("click", () => addPhase());
chart.dataset.ready = "";
