// The library's map: more cases after a zoom, and the signal of the case that is clicked or reached by key.
import { draw, drawn, plotly, replaceContent, request } from "../app.js";

const card = document.getElementById("map-card");
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const pending = {};
let picked;

/** Only the latest request of each kind is answered. A failure is told in the caption. */
async function latest(kind, query, use) {
  pending[kind]?.abort();
  const { signal } = (pending[kind] = new AbortController());
  try {
    await use(await request(`${card.dataset[kind]}?${new URLSearchParams(query)}`, { signal }));
  } catch (error) {
    if (!signal.aborted) document.getElementById("map-caption").textContent = error.message;
  }
}

function refill(map, change) {
  if (!Object.keys(change).some((name) => /^[xy]axis/.test(name))) return;
  const [left, right] = map.layout.xaxis.range;
  const [bottom, top] = map.layout.yaxis.range;
  const whole = map.layout.xaxis.autorange;
  latest("points", whole ? {} : { left, right, bottom, top }, async (response) => {
    const { data, caption } = await response.json();
    await draw(map, { data, layout: map.layout });
    document.getElementById("map-caption").textContent = caption;
  });
}

async function pick(map, point) {
  picked = point;
  const ring = { type: "circle", xsizemode: "pixel", ysizemode: "pixel", x0: -9, x1: 9, y0: -9, y1: 9, line: { width: 2 } };
  latest("case", { case: point.id }, async (response) => replaceContent(document.getElementById("map-case"), await response.text()));
  (await plotly()).relayout(map, { shapes: [{ ...ring, xanchor: point.x, yanchor: point.y }] });
}

/** The nearest shown point that lies more in this direction than beside it. */
function neighbour(map, [dx, dy]) {
  const middle = (axis) => (axis.range[0] + axis.range[1]) / 2;
  const from = picked ?? { x: middle(map.layout.xaxis), y: middle(map.layout.yaxis) };
  let best;
  for (const trace of map.data.filter((one) => one.visible !== "legendonly")) {
    trace.customdata.forEach((id, row) => {
      const [x, y] = [trace.x[row], trace.y[row]];
      const distance = Math.hypot(x - from.x, y - from.y);
      const ahead = (x - from.x) * dx + (y - from.y) * dy > 0.7 * distance;
      if ((ahead || !picked) && !(best?.distance <= distance)) best = { id, x, y, distance };
    });
  }
  return best;
}

if (card) {
  const map = await drawn(document.getElementById("map"));
  map.tabIndex = 0;
  map.on("plotly_relayout", (change) => refill(map, change));
  map.on("plotly_click", ({ points: [point] }) => pick(map, { id: point.customdata, x: point.x, y: point.y }));
  map.addEventListener("keydown", (event) => {
    if (!(event.key in DIRECTIONS)) return;
    event.preventDefault();
    const point = neighbour(map, DIRECTIONS[event.key]);
    if (point) pick(map, point);
  });
}
