// Dragging over a wave to make a wavelet of it, and the bank's forms.
import { acting, byId, follower, onEdit, valuesOf } from "./live.js";
import { viewWindow } from "./window.js";

async function followSample(form) {
  const strip = byId("strip");
  const channel = byId("channel").value;
  const ends = [form.elements.start_s, form.elements.end_s];
  const marked = () => ends.map((input) => input.valueAsNumber);
  const style = { type: "rect", yref: "paper", y0: 0, y1: 1, fillcolor: "#d55e0026", line: { width: 1, color: "#d55e00" } };
  let excluded = [];

  function shapes() {
    const [x0, x1] = marked();
    return x1 > x0 ? [...excluded, { ...style, x0, x1 }] : excluded;
  }

  const showStrip = follower(byId("signal"), ({ figures: { strip: { layout } } }) => {
    excluded = layout.shapes;
    layout.shapes = shapes();
  });
  const showWavelet = follower(form, () => (byId("made").hidden = false));
  const view = viewWindow(() => showStrip({ channel, ...view.values() }));

  async function refresh() {
    if (strip.layout) await window.Plotly.relayout(strip, { shapes: shapes(), selections: [] });
    if (marked().every(Number.isFinite)) await showWavelet([...valuesOf(form), ["channel", channel]]);
  }

  onEdit(form, (event) => event.target.name === "name" || refresh());
  acting(form, () => [["channel", channel]]);
  if (await showStrip({ channel, ...view.values() })) {
    strip.on("plotly_selected", (event) => {
      if (!event?.range?.x) return;
      const { from_s: from, span_s: span } = view.values();
      const decimals = Math.max(0, 4 - Math.ceil(Math.log10(span)));
      const times = event.range.x.map((time) => Math.min(Math.max(time, from), from + span)).sort((a, b) => a - b);
      // Rounded down, so that a drag to the edge stays within the recording.
      ends.forEach((input, end) => (input.value = Math.floor(times[end] * 10 ** decimals) / 10 ** decimals));
      refresh();
    });
  }
  await refresh();
  strip.dataset.ready = "";
}

acting(byId("import"));
acting(byId("search"));
if (byId("sample")) await followSample(byId("sample"));
