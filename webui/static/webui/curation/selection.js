// Ticking cases in a list or a gallery. Shift ticks a whole stretch.
const bar = document.querySelector("[data-selection]");
if (bar) {
  const form = bar.closest("form");
  const boxes = [...form.querySelectorAll("[name=case]")];
  const page = form.querySelector("[data-tick-page]");
  const everything = form.elements.everything;
  let last;

  form.addEventListener("click", ({ target, shiftKey }) => {
    if (target.type !== "checkbox") return;
    const place = boxes.indexOf(target);
    let others = boxes;
    if (place >= 0) {
      others = shiftKey && last !== undefined ? boxes.slice(Math.min(last, place), Math.max(last, place) + 1) : [];
      last = place;
    }
    if (target !== everything || target.checked) others.forEach((box) => (box.checked = target.checked));

    const ticked = boxes.filter((box) => box.checked).length;
    page.checked = ticked === boxes.length;
    page.indeterminate = ticked > 0 && !page.checked;
    if (everything && !page.checked) everything.checked = false;
    const count = (everything?.checked ? Number(bar.dataset.total) : ticked).toLocaleString("en");
    bar.hidden = !ticked;
    bar.querySelector("[data-chosen]").textContent = `${count} chosen`;
    form.dataset.confirm = everything?.checked ? `Change all ${count} cases?` : "";
  });
  bar.addEventListener("click", ({ target }) => (form.elements.to_class.required = target.value === "relabel"));
}
