// Synthetic signals: every setting redraws the preview, and is kept in the address.
import { acting, byId, follower, onEdit, pointAt, valuesOf } from "./live.js";
import "./sound.js";

const form = byId("settings");
const BELONGS_TO = { recording: ["channel", "harmonics"], channel: ["harmonics"] };

byId("source").addEventListener("change", (event) => {
  const values = valuesOf(form);
  for (const name of ["survey", "template", ...(BELONGS_TO[event.target.name] ?? [])]) values.delete(name);
  location.search = values;
});

function greyOutUnused() {
  const { sweep, variation, breathing_s: breathing, breaths_per_min: perMinute, hum_share: hum } = form.elements;
  const unused = {
    end_bpm: sweep.value === "constant",
    there_and_back: sweep.value === "constant",
    spread: variation.value === "none",
    beats_per_breath: !breathing.valueAsNumber || Boolean(perMinute.value),
    breaths_per_min: !breathing.valueAsNumber,
    mains_hz: !hum.valueAsNumber,
  };
  for (const [name, off] of Object.entries(unused)) form.elements[name].closest(".field").classList.toggle("unused", off);
}

async function followSettings() {
  const [showPreview, showDistributions] = ["preview", "distributions"].map((id) => follower(byId(id)));
  let listening = false;

  async function refresh({ scores = true } = {}) {
    greyOutUnused();
    const values = valuesOf(form);
    history.replaceState(null, "", `?${values}`);
    form.querySelectorAll("[data-save], [data-sound] a").forEach((link) => pointAt(link, values));
    if (scores) byId("distributions").ariaBusy = "true";
    if ((await showPreview(values)) && !listening) {
      listening = true;
      byId("rate").on("plotly_click", (event) => {
        form.elements.at_s.value = event.points[0].x;
        refresh({ scores: false });
      });
    }
    if (scores) await showDistributions(valuesOf(form));
  }

  onEdit(form, (event) => event.target.closest("#source") || refresh());
  byId("recipe").addEventListener("click", (event) => {
    const preset = JSON.parse(byId("presets").textContent)[event.target.dataset.preset];
    if (!preset) return;
    for (const [name, value] of Object.entries(preset)) {
      form.elements[name][typeof value === "boolean" ? "checked" : "value"] = value ?? "";
    }
    refresh();
  });
  acting(byId("to-library"), () => valuesOf(form));
  await refresh();
}

if (byId("preview")) await followSettings();
