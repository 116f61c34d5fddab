// The candidates of a search: which reach the threshold, which are confirmed, and their list.
import { request } from "../app.js";
import { byId } from "./live.js";

const ROWS_A_PAGE = 13;

export class Events {
  /** `changed` is called after every change, and `visit` with the number of an event that is asked for. */
  constructor(matches, changed, visit) {
    this.matches = matches;
    this.changed = changed;
    const kept = JSON.parse(byId("review").textContent);
    this.ticked = new Set(kept.ticked);
    this.threshold = kept.threshold ?? matches.threshold;
    this.page = 0;
    this.saved = { ticked: new Set(this.ticked), threshold: this.threshold };
    addEventListener("beforeunload", (event) => this.unsaved() && event.preventDefault());

    const on = (id, type, action) => byId(id).addEventListener(type, (event) => { action(event.target); this.refresh(); });
    on("threshold", "input", (slider) => (this.threshold = slider.valueAsNumber));
    on("suggested", "click", () => (this.threshold = matches.threshold));
    on("confirm-all", "click", () => this.found.forEach((row) => this.ticked.add(row)));
    on("confirm-none", "click", () => this.ticked.clear());
    on("order", "change", () => (this.page = 0));
    byId("events").addEventListener("click", (event) => {
      const { page, tick, show } = event.target.dataset;
      if (page) this.page += Number(page);
      if (page) this.list();
      if (tick) this.toggle(Number(tick));
      if (show) visit(Number(show));
    });
  }

  middle(row) {
    return (this.matches.starts_s[row] + this.matches.ends_s[row]) / 2;
  }

  /** Only what reaches the threshold counts, so nothing out of sight is acted on. */
  get confirmed() {
    return this.found.filter((row) => this.ticked.has(row));
  }

  toggle(row) {
    if (!this.ticked.delete(row)) this.ticked.add(row);
    this.refresh();
  }

  /** What the server does not know yet, or null. */
  unsaved() {
    const beyond = (rows, others) => [...rows].filter((row) => !others.has(row)).join(",");
    const threshold = this.threshold === this.saved.threshold ? "" : String(this.threshold);
    const changes = { ticked: beyond(this.ticked, this.saved.ticked), unticked: beyond(this.saved.ticked, this.ticked), threshold };
    return Object.values(changes).some(Boolean) ? changes : null;
  }

  /** One request is under way at a time, so changes arrive in order. What fails goes with the next change. */
  async save() {
    const panel = byId("events");
    if ("saving" in panel.dataset) return;
    panel.dataset.saving = "";
    try {
      for (let changes; (changes = this.unsaved()); ) {
        const sent = { ticked: new Set(this.ticked), threshold: this.threshold };
        await request(panel.dataset.review, { body: new URLSearchParams(changes) });
        this.saved = sent;
      }
      byId("unsaved").hidden = true;
    } catch (error) {
      Object.assign(byId("unsaved"), { hidden: false, textContent: `Your last changes are not saved. ${error.message}` });
    }
    delete panel.dataset.saving;
  }

  refresh() {
    const { scores } = this.matches;
    this.found = [...scores.keys()].filter((row) => scores[row] >= this.threshold);
    this.save();
    const counted = (count) => `${count.toLocaleString("en")} event${count === 1 ? "" : "s"}`;
    const { length: confirmed } = this.confirmed;
    byId("threshold").value = this.threshold;
    byId("threshold-value").value = this.threshold.toFixed(3);
    byId("count").textContent = `${counted(this.found.length)} found`;
    byId("confirmed").textContent = confirmed ? `${counted(confirmed)} confirmed` : "Confirm events to use them";
    byId("uses").querySelectorAll("button").forEach((button) => (button.disabled = !confirmed));
    this.list();
    this.changed();
  }

  list() {
    const { scores } = this.matches;
    const sign = { time: 0, best: -1, worst: 1 }[byId("order").value];
    const ordered = sign ? this.found.toSorted((a, b) => sign * (scores[a] - scores[b])) : this.found;
    const pages = Math.max(1, Math.ceil(ordered.length / ROWS_A_PAGE));
    this.page = Math.max(0, Math.min(this.page, pages - 1));
    const focused = document.activeElement.id;
    const shown = ordered.slice(this.page * ROWS_A_PAGE, (this.page + 1) * ROWS_A_PAGE);
    byId("rows").replaceChildren(...shown.map((row) => this.tableRow(row)));
    if (focused) byId(focused)?.focus({ preventScroll: true });
    byId("page").textContent = `${this.page + 1} of ${pages}`;
    byId("page").parentElement.hidden = pages === 1;
  }

  tableRow(row) {
    const { scores, channels, best } = this.matches;
    const at = `${this.middle(row).toFixed(2)} s`;
    const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
    const box = make("input", { type: "checkbox", id: `tick-${row}`, checked: this.ticked.has(row), ariaLabel: `Confirm the event at ${at}` });
    const link = make("button", { type: "button", className: "link", textContent: at });
    box.dataset.tick = link.dataset.show = row;
    const line = make("tr");
    for (const content of [box, link, ...(channels.length > 1 ? [channels[best[row]]] : []), scores[row].toFixed(3)]) {
      line.insertCell().append(content);
    }
    line.lastChild.className = "number";
    return line;
  }
}
