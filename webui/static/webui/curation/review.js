// The review queue by keyboard, without reloading the page.
import { replaceContent, request } from "../app.js";

const review = document.getElementById("review");
const trouble = document.getElementById("trouble");

async function show(url, body) {
  // Keys are ignored until the next proposal is drawn, so that none is decided unseen.
  if (review.ariaBusy === "true") return;
  review.ariaBusy = "true";
  try {
    await replaceContent(review, await (await request(url, { body })).text());
    trouble.hidden = true;
    const { proposal } = review.querySelector("[data-proposal]").dataset;
    history.replaceState(null, "", proposal ? `?proposal=${proposal}` : location.pathname);
    const spoken = [...review.querySelectorAll("[data-speak]")].map((part) => part.textContent);
    document.getElementById("spoken").textContent = spoken.join(". ");
  } catch (error) {
    trouble.textContent = error.message;
    trouble.hidden = false;
  }
  review.ariaBusy = "false";
}

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const field = event.target.closest("select, input:not([type=checkbox])");
  if (field) {
    if (event.key !== "Enter" && event.key !== "Escape") return;
    event.preventDefault();
    if (event.key === "Enter" && field.id === "to-class") document.getElementById("approve").click();
    if (event.key === "Escape" && field.id === "to-class") field.value = field.querySelector("[selected]").value;
    return field.blur();
  }
  const control = review.querySelector(`[data-key~="${CSS.escape(event.key.toLowerCase())}"]`);
  if (!control || (event.repeat && !control.matches("a"))) return;
  event.preventDefault();
  if (control.matches("select, input:not([type=checkbox])")) control.focus();
  else control.click();
});
review.addEventListener("click", (event) => {
  const link = event.target.closest("[data-go]");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  show(link.href);
});
review.addEventListener("submit", (event) => {
  event.preventDefault();
  show(event.target.action, new FormData(event.target, event.submitter));
});
