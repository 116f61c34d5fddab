// Marking missed or false beats and breath boundaries on the strip.

const FIELDS = { beats: "beats_s", breaths: "onsets_s" };
const WIDTH_S = { beats: 10, breaths: 45 };
const TYPED_REACH_S = { beats: 0.15, breaths: 0.5 };

/** Seconds from "75.2", "1:15.2" or "0:01:15,2"; NaN for anything else. */
const seconds = (typed) => (
  /^(\d+:){0,2}\d+([.,]\d*)?$/.test(typed) ? typed.replace(",", ".").split(":").reduce((sum, part) => 60 * sum + Number(part), 0) : NaN
);

const mark = (time, color, width, dash) => ({ type: "line", yref: "paper", x0: time, x1: time, y0: 0, y1: 0.9, line: { color, width, dash } });

function nearest(times, time, reach) {
  const close = [...times].filter((other) => Math.abs(other - time) <= reach);
  return close.sort((a, b) => Math.abs(a - time) - Math.abs(b - time))[0];
}

export class Corrections {
  active = "";
  added = { beats: new Set(), breaths: new Set() };
  removed = { beats: new Set(), breaths: new Set() };

  constructor(form, strip) {
    this.form = form;
    this.strip = strip;
    this.buttons = document.querySelectorAll("[data-correct]");
    this.buttons.forEach((button) => button.addEventListener("click", () => this.#switchTo(button.dataset.correct)));
    const typed = form.querySelector("[data-time]");
    const toggleTyped = () => {
      const time = seconds(typed.value.trim());
      const inView = time >= strip.window[0] && time <= strip.window[1];
      typed.setCustomValidity(inView ? "" : "Give a time that the strip shows, as seconds or m:ss.");
      if (typed.reportValidity()) this.toggle(time, TYPED_REACH_S[this.active]);
      typed.value = inView ? "" : typed.value;
    };
    typed.addEventListener("input", () => typed.setCustomValidity(""));
    form.noValidate = true;
    form.querySelector("[data-toggle-time]").addEventListener("click", toggleTyped);
    typed.addEventListener("keydown", (event) => event.key === "Enter" && (event.preventDefault(), toggleTyped()));
    strip.extraShapes = () => this.#shapes();
  }

  toggle(time, reach) {
    if (!this.strip.events[this.active]) return;
    const [added, removed] = [this.added[this.active], this.removed[this.active]];
    const hit = nearest([...added, ...this.strip.events[this.active]], time, reach);
    if (hit === undefined) added.add(time);
    else if (!added.delete(hit) && !removed.delete(hit)) removed.add(hit);
    this.#tell();
    this.strip.mark();
  }

  #switchTo(events) {
    if (!this.active) this.widthBefore = this.strip.width;
    this.active = this.strip.showing = this.active === events ? "" : events;
    this.buttons.forEach((button) => button.setAttribute("aria-pressed", button.dataset.correct === this.active));
    this.form.hidden = !this.active;
    this.strip.resize(this.active ? WIDTH_S[this.active] : this.widthBefore);
  }

  #tell() {
    const count = (sets) => sets.beats.size + sets.breaths.size;
    for (const [events, field] of Object.entries(FIELDS)) {
      this.form.elements[`added_${field}`].value = [...this.added[events]].join(" ");
      this.form.elements[`removed_${field}`].value = [...this.removed[events]].join(" ");
    }
    this.form.querySelector("[data-tally]").textContent = `${count(this.added)} to add, ${count(this.removed)} to remove.`;
    this.form.querySelector("[data-apply]").disabled = count(this.added) + count(this.removed) === 0;
  }

  #shapes() {
    if (!this.active) return [];
    const removed = this.removed[this.active];
    const found = this.strip.events[this.active];
    this.form.querySelector("[data-advice]").textContent = found ? "Click a line to remove it, or elsewhere to add one." : "Zoom in to correct.";
    if (!found) return [];
    return [
      ...found.map((time) => (removed.has(time) ? mark(time, "#d55e00", 2.5, "dot") : mark(time, "rgba(11,107,122,.55)", 1))),
      ...[...this.added[this.active]].map((time) => mark(time, "#0072b2", 3)),
    ];
  }
}
