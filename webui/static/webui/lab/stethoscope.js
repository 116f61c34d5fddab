// The stethoscope: choosing a peak, and loading a spectrum.
import { acting, byId, follower, onEdit, pointAt, valuesOf } from "./live.js";
import "./sound.js";

const form = byId("settings");
const show = follower(form);
let listening = false;

async function refresh() {
  const values = valuesOf(form);
  history.replaceState(null, "", `?${values}`);
  form.querySelectorAll("[data-sound] a").forEach((link) => pointAt(link, values));
  if ((await show(values)) && !listening) {
    listening = true;
    byId("whole").on("plotly_click", (event) => choose(event.points[0].x));
    byId("whole").dataset.ready = "";
  }
}

function choose(position) {
  form.elements.at.value = position;
  return refresh();
}

/** A file that can be read in two ways brings a question, whose answer goes with the next try. */
function ask({ question, option, choices }) {
  const answer = byId("answer");
  if (answer.name && answer.name !== option) {
    answer.after(Object.assign(document.createElement("input"), { type: "hidden", name: answer.name, value: answer.value }));
  }
  answer.replaceChildren(...Object.entries(choices).map(([value, meaning]) => new Option(meaning, value)));
  Object.assign(answer, { name: option, disabled: false });
  answer.labels[0].textContent = `${question} Choose, and load again.`;
  byId("question").hidden = false;
}

byId("file").addEventListener("change", () => {
  byId("question").querySelectorAll("input").forEach((earlier) => earlier.remove());
  Object.assign(byId("answer"), { name: "", disabled: true });
  byId("question").hidden = true;
});
byId("peak-list").addEventListener("click", (event) => event.target.dataset.at && choose(event.target.dataset.at));
onEdit(form, refresh);
acting(byId("load"), undefined, ask);
acting(byId("to-library"), () => valuesOf(form));
await refresh();
