// Marking a span by hand: dragging over it, and pinning the chosen place to the report.

const PINNED_S = 7.4;

const typed = (seconds) => `${Math.floor(seconds / 60)}:${(Math.floor((seconds % 60) * 10) / 10).toFixed(1).padStart(4, "0")}`;

export function markSpans(form, strip) {
  const toggle = document.getElementById("mark-span");

  function choose([start, end]) {
    form.elements.start_s.value = typed(Math.max(start, 0));
    form.elements.end_s.value = typed(end);
    strip.span = [start, end];
    strip.mark();
  }

  function open(wanted) {
    form.hidden = !wanted;
    toggle.setAttribute("aria-pressed", wanted);
    strip.onDrag = wanted ? choose : undefined;
    strip.span = undefined;
    strip.mark();
  }

  toggle.addEventListener("click", () => open(form.hidden));
  document.getElementById("pin-strip")?.addEventListener("click", () => {
    const inView = strip.selected[1] > strip.window[0] && strip.selected[0] < strip.window[1];
    const [start, end] = inView ? strip.selected : strip.window;
    open(true);
    choose([(start + end - PINNED_S) / 2, (start + end + PINNED_S) / 2]);
    form.elements.meaning.value = "pinned";
    form.elements.note.focus();
  });
}
