// The overview of a whole recording, and the strip that shows a window of it in detail.
import { draw, drawn, plotly, request } from "../app.js";

const SEGMENTS_IN_VIEW = 13;
const CLICK_REACH_PX = 9;

const band = ([x0, x1], fillcolor) => ({ type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, fillcolor, line: { width: 0 } });

/** The time under the pointer, and how many seconds count as "on" it; null outside the plot. */
function pointedAt(chart, event) {
  const plots = [...chart.querySelectorAll(".nsewdrag")].map((area) => area.getBoundingClientRect());
  const { left, width } = plots[0] ?? {};
  const share = (event.clientX - left) / width;
  if (!(share >= 0 && share <= 1)) return null;
  const [start, end] = chart.layout.xaxis.range;
  return [start + share * (end - start), (CLICK_REACH_PX * (end - start)) / width];
}

export class Strip {
  events = { beats: [], breaths: [] };
  /** Which signal to show below ("beats" or "breaths"), and further shapes to draw. */
  showing = "";
  extraShapes = () => [];

  constructor(root, selected, report) {
    this.url = root.dataset.stripUrl;
    this.limits = [Number(root.dataset.start), Number(root.dataset.end)];
    this.chart = root.querySelector("#strip");
    this.overview = root.querySelector("#overview");
    this.selected = selected;
    this.report = report;
    this.chart.addEventListener("click", (event) => this.#clicked(this.chart, event, this.onStripClick));
    this.overview.addEventListener("click", (event) => this.#clicked(this.overview, event, this.onOverviewClick));
    root.querySelectorAll("[data-zoom]").forEach((button) => {
      button.addEventListener("click", () => this.resize(this.width * Number(button.dataset.zoom)));
    });
    this.#centre(selected, Math.max(10, SEGMENTS_IN_VIEW * (selected[1] - selected[0])));
  }

  get width() {
    return this.window[1] - this.window[0];
  }

  select(stretch) {
    this.selected = stretch;
    if (stretch[0] < this.window[0] || stretch[1] > this.window[1]) this.#centre(stretch, this.width);
    else this.mark();
  }

  resize(width) {
    const inView = this.selected[1] > this.window[0] && this.selected[0] < this.window[1];
    this.#centre(inView ? this.selected : this.window, Math.max(2, width));
  }

  async mark() {
    const [Plotly, overview] = await Promise.all([plotly(), drawn(this.overview)]);
    this.overviewShapes ??= overview.layout.shapes ?? [];
    Plotly.relayout(overview, { shapes: [...this.overviewShapes, band(this.window, "rgba(11,107,122,.14)")] });
    if (!this.shapes) return;
    const chosen = this.showing ? [] : [band(this.selected, "rgba(11,107,122,.12)")];
    await Plotly.relayout(this.chart, { shapes: [...this.shapes, ...chosen, ...this.extraShapes()] });
  }

  #centre([start, end], width) {
    const [first, last] = this.limits;
    width = Math.min(width, last - first);
    const left = Math.min(Math.max((start + end - width) / 2, first), last - width);
    this.window = [left, left + width];
    this.#load();
  }

  async #load() {
    this.loading?.abort();
    const { signal } = (this.loading = new AbortController());
    const query = new URLSearchParams({ start: this.window[0], end: this.window[1], show: this.showing });
    try {
      const { figure, ...events } = await (await request(`${this.url}?${query}`, { signal })).json();
      this.events = events;
      const shapes = figure.layout.shapes;
      await draw(this.chart, figure);
      if (!this.shapes) this.chart.on("plotly_relayout", (change) => this.#panned(change));
      this.shapes = shapes;
      await this.mark();
      this.chart.dataset.showing = this.showing;
    } catch (error) {
      this.report(error);
    }
  }

  #panned(change) {
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    const range = this.chart.layout.xaxis.range;
    this.#centre(range, range[1] - range[0]);
  }

  #clicked(chart, event, handle) {
    // Plotly sends a click of its own after the browser's when nothing covered the chart.
    const repeated = event.timeStamp - (this.clickedAt ?? -Infinity) < 60;
    this.clickedAt = event.timeStamp;
    const pointed = pointedAt(chart, event);
    if (pointed && !repeated) handle(...pointed);
  }
}
