// Forms marked data-step are sent without leaving the page, and buttons with data-key answer to that key.
import { isTyping, replaceContent, request } from "../app.js";

const main = document.querySelector("main");

async function send(form, button) {
  main.ariaBusy = "true";
  try {
    // `form.action` would be the buttons of that name.
    const response = await request(form.getAttribute("action"), { body: new FormData(form, button) });
    const next = new DOMParser().parseFromString(await response.text(), "text/html");
    await replaceContent(main, next.querySelector("main").innerHTML);
    history.replaceState(null, "", response.url);
    if (button?.id) document.getElementById(button.id)?.focus({ preventScroll: true });
  } catch (error) {
    const notice = document.getElementById("step-error");
    notice.textContent = error.message;
    notice.hidden = false;
    notice.scrollIntoView({ block: "nearest" });
  } finally {
    main.ariaBusy = "false";
  }
}

document.addEventListener("submit", (event) => {
  if (!event.target.matches("[data-step]")) return;
  event.preventDefault();
  if (main.ariaBusy !== "true") send(event.target, event.submitter);
});

document.addEventListener("keydown", (event) => {
  const onTile = event.target.matches(".members input") && !(event.ctrlKey || event.metaKey || event.altKey);
  // A held key must not label groups that nobody has looked at.
  if (event.repeat || (isTyping(event) && !onTile)) return;
  const accepting = event.key === "Enter" && !event.target.closest("a, button, summary");
  const button = accepting
    ? main.querySelector("[data-suggested]")
    : [...main.querySelectorAll("[data-key]")].find((one) => one.dataset.key === event.key.toLowerCase());
  if (button || accepting) event.preventDefault();
  button?.click();
});

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-tick-all]")) return;
  target.form.querySelectorAll("tbody [type=checkbox]").forEach((box) => (box.checked = target.checked));
});
