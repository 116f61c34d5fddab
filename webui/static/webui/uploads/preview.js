// The preview: a window on the signals that fetches its own detail, and fields that follow the choices.
import { draw, drawn, plotly, request } from "../app.js";

const form = document.getElementById("settings");
const panel = document.getElementById("signals");

function showFieldsOfSource() {
  const source = form.elements.breath_source.value;
  for (const group of form.querySelectorAll("[data-for-source]")) {
    const sensor = source.startsWith("channel:") || (source === "" && "hasSensor" in group.dataset);
    group.hidden = group.dataset.forSource !== (sensor ? "sensor" : source);
  }
}

function noteChange() {
  document.getElementById("changed").hidden = false;
}

async function followCharts() {
  const Plotly = await plotly();
  const duration = Number(panel.dataset.durationS);
  const detail = await drawn(document.getElementById("detail"));
  const overview = document.getElementById("overview");
  const failure = panel.querySelector("[role=alert]");
  let [start, end] = detail.layout.xaxis.range;
  let latest = 0;

  async function show(from, width) {
    width = Math.min(Math.max(width, 0.5), duration);
    start = Math.min(Math.max(from, 0), duration - width);
    end = start + width;
    const mine = ++latest;
    try {
      const figure = await (await request(`${panel.dataset.url}?start_s=${start}&end_s=${end}`)).json();
      if (mine === latest) await Promise.all([draw(detail, figure), markWindow()]);
      failure.hidden = true;
    } catch (error) {
      Object.assign(failure, { textContent: error.message, hidden: false });
    }
  }

  function markWindow() {
    if (!overview) return;
    const frame = { name: "window", type: "rect", x0: start, x1: end, y0: 0, y1: 1, yref: "paper", line: { color: "#17262e", width: 1 } };
    return Plotly.relayout(overview, { shapes: [...(overview.layout.shapes ?? []).filter((shape) => shape.name !== "window"), frame] });
  }

  panel.addEventListener("click", ({ target: { dataset } }) => {
    const width = end - start;
    if (dataset.move) show(start + width * dataset.move, width);
    if (dataset.zoom) show(start + (width * (1 - dataset.zoom)) / 2, width * dataset.zoom);
  });
  detail.on("plotly_relayout", ({ "xaxis.range[0]": from, "xaxis.range[1]": to }) => {
    if (from !== undefined && to !== undefined) show(from, to - from);
  });
  if (overview) {
    await drawn(overview);
    await markWindow();
    overview.on("plotly_click", ({ points }) => show(points[0].x - (end - start) / 2, end - start));
    overview.on("plotly_selected", (selection) => {
      if (!selection?.range) return;
      const [from, to] = selection.range.x.toSorted((a, b) => a - b);
      form.elements.start_s.value = Math.max(0, Math.round(from));
      form.elements.end_s.value = Math.round(Math.min(to, duration));
      noteChange();
    });
  }
  panel.dataset.ready = "";
}

if (form) {
  showFieldsOfSource();
  form.addEventListener("change", ({ target }) => {
    showFieldsOfSource();
    if (!["name", "subject", "method"].includes(target.name)) noteChange();
  });
}
if (panel) followCharts();
