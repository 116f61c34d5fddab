// Moving through a recording with the controls of templates/lab/parts/window.html.

/** Calls `changed` whenever the view moves. The result has the view's `values`, and `centre(time)` to move it. */
export function viewWindow(changed) {
  const controls = document.getElementById("window");
  const [slider, typed] = controls.querySelectorAll("input");
  const duration = Number(controls.dataset.duration);
  const longest = Math.min(Number(controls.dataset.longest), duration);
  const usual = Math.min(Number(controls.dataset.span), longest);
  let [start, span] = [0, usual];

  function place(from, length) {
    span = Math.min(Math.max(length, usual / 32), longest);
    start = Math.max(0, Math.min(from, duration - span));
    Object.assign(slider, { max: duration - span, value: start, disabled: span >= duration });
    typed.value = Number(start.toFixed(2));
  }

  function show(from, length = span) {
    place(from, length);
    changed();
  }

  controls.addEventListener("click", (event) => {
    const { move, zoom } = event.target.dataset;
    if (move) show(start + move * span);
    if (zoom) show(start + (span * (1 - zoom)) / 2, span * zoom);
  });
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  typed.addEventListener("change", () => show(typed.valueAsNumber || 0));
  place(0, span);
  return { values: () => ({ from_s: start, span_s: span }), centre: (time) => show(time - span / 2) };
}
