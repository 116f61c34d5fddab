// The overview of a whole recording, and the strip that shows a window of it in detail.
import { draw, drawn, plotly, request } from "../app.js";

const CLICK_REACH_PX = 9;
const NARROWEST_S = 2;

const band = ([x0, x1], fillcolor, color = fillcolor) => (
  { type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor, line: { width: 1, color } }
);

/** The time under the pointer, and how many seconds count as "on" it. */
function pointedAt(chart, event) {
  const { left, width } = chart.querySelector(".nsewdrag").getBoundingClientRect();
  const [start, end] = chart.layout.xaxis.range;
  const share = Math.min(Math.max((event.clientX - left) / width, 0), 1);
  return [start + share * (end - start), (CLICK_REACH_PX * (end - start)) / width];
}

export class Strip {
  events = { beats: [], breaths: [] };
  /** What is being corrected ("beats" or "breaths"), and further shapes to draw. */
  showing = "";
  extraShapes = () => [];
  /** While it is set, a drag chooses a span for it instead of moving the window. `span` is drawn. */
  onDrag;
  span;

  constructor(root, overview, selected, report) {
    this.url = root.dataset.url;
    this.limits = [Number(root.dataset.start), Number(root.dataset.end)];
    this.chart = root.querySelector("#strip");
    this.selected = selected;
    this.report = report;
    this.overview = drawn(overview).then(() => this.#listenTo(overview));
    this.chart.addEventListener("pointerdown", (event) => this.#pressed(event));
    this.#show(selected, Number(root.dataset.width) / (root.clientWidth < 500 ? 2 : 1), 0.3);
  }

  get width() {
    return this.window[1] - this.window[0];
  }

  select(stretch) {
    // Stepping off one side turns the page; a jump puts its target in the middle.
    const step = stretch[0] - this.selected[0];
    const place = Math.abs(step) > this.width / 2 ? 0.5 : 0.5 - 0.3 * Math.sign(step);
    this.selected = stretch;
    const hidden = stretch[0] < this.window[0] || stretch[1] > this.window[1];
    if (hidden) this.#show(stretch, this.width, place);
    else this.mark();
  }

  resize(width) {
    const inView = this.selected[1] > this.window[0] && this.selected[0] < this.window[1];
    this.#show(inView ? this.selected : this.window, width);
  }

  async mark() {
    if (!this.shapes) return;
    const chosen = this.showing ? [] : [band(this.selected, "rgba(11,107,122,.09)", "#0b6b7a")];
    const span = this.span ? [band(this.span, "rgba(213,94,0,.14)", "#d55e00")] : [];
    const shapes = [...this.shapes, ...chosen, ...span, ...this.extraShapes()];
    await (await plotly()).relayout(this.chart, { shapes, dragmode: this.onDrag ? false : "pan" });
  }

  async reload() {
    this.loading?.abort();
    const { signal } = (this.loading = new AbortController());
    const query = new URLSearchParams({ start: this.window[0], end: this.window[1], show: this.showing });
    this.chart.ariaBusy = true;
    try {
      const { figure, ...events } = await (await request(`${this.url}?${query}`, { signal })).json();
      const shapes = figure.layout.shapes;
      await draw(this.chart, figure);
      if (!this.shapes) this.chart.on("plotly_relayout", (change) => this.#panned(change));
      this.events = events;
      this.shapes = shapes;
      await this.mark();
    } catch (error) {
      this.report(error);
    }
    if (!signal.aborted) this.chart.ariaBusy = false;
  }

  async redrawOverview(figure) {
    const overview = await this.overview;
    this.overviewShapes = figure.layout.shapes;
    overview.style.minHeight = `${figure.layout.height}px`;
    await draw(overview, figure);
    await this.#frame(this.window);
  }

  /** Move the window so that the middle of a stretch lies at `place`, from 0 (left) to 1 (right). */
  #show([start, end], width, place = 0.5) {
    const [first, last] = this.limits;
    width = Math.min(Math.max(width, NARROWEST_S), last - first);
    const left = Math.min(Math.max((start + end) / 2 - place * width, first), last - width);
    this.window = [left, left + width];
    this.#frame(this.window);
    this.reload();
  }

  async #frame(stretch) {
    const [Plotly, overview] = await Promise.all([plotly(), this.overview]);
    this.overviewShapes ??= overview.layout.shapes ?? [];
    Plotly.relayout(overview, { shapes: [...this.overviewShapes, band(stretch, "rgba(11,107,122,.09)", "#0b6b7a")] });
  }

  /** A click on the overview picks a segment, and a drag chooses the window. */
  #listenTo(overview) {
    let from;
    const dragged = (event) => {
      const [time, reach] = pointedAt(overview, event);
      return Math.abs(time - from) > reach && [Math.min(from, time), Math.max(from, time)];
    };
    overview.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      [from] = pointedAt(overview, event);
      overview.setPointerCapture(event.pointerId);
    });
    overview.addEventListener("pointermove", (event) => dragged(event) && this.#frame(dragged(event)));
    overview.addEventListener("pointerup", (event) => {
      const stretch = dragged(event);
      if (stretch) this.onDrag?.(stretch);
      if (stretch) this.#show(stretch, (stretch[1] - stretch[0]) * (this.onDrag ? 1.3 : 1));
      else if (from !== undefined) this.onOverviewClick(from);
    });
    overview.addEventListener("lostpointercapture", () => {
      from = undefined;
      this.#frame(this.window);
    });
    return overview;
  }

  #panned(change) {
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    const range = this.chart.layout.xaxis.range;
    this.#show(range, range[1] - range[0]);
  }

  /** Plotly covers the chart during a press, and the clicks that it makes up for a touch have no position. */
  #pressed(down) {
    if (down.button || !down.target.closest(".nsewdrag")) return;
    const [from] = pointedAt(this.chart, down);
    const drag = (event) => this.onDrag?.([from, pointedAt(this.chart, event)[0]].sort((a, b) => a - b));
    const dragged = (event) => Math.abs(event.clientX - down.clientX) >= 5 && event.buttons && drag(event);
    document.removeEventListener("pointermove", this.dragged);
    document.addEventListener("pointermove", (this.dragged = dragged));
    const released = (up) => {
      document.removeEventListener("pointermove", dragged);
      const moved = Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY);
      if (up.pointerId === down.pointerId && moved < 5) this.onStripClick(...pointedAt(this.chart, down));
    };
    document.removeEventListener("pointerup", this.released);
    document.addEventListener("pointerup", (this.released = released), { once: true });
  }
}
