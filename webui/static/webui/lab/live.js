// How the lab's pages talk to webui/lab/answers.py: parts that follow their settings, and forms that act in place.
import { draw, request } from "../app.js";

export const byId = (id) => document.getElementById(id);
export const valuesOf = (form) => new URLSearchParams(new FormData(form));

function complain(section, sentence) {
  Object.assign(section.querySelector("[data-trouble]"), { textContent: sentence, hidden: !sentence });
}

/**
 * A function that brings `section` up to date for a query and gives the answer, or null if it was refused or
 * overtaken. One request is under way at a time, so a dragged slider cannot flood the server.
 */
export function follower(section, prepare = () => {}) {
  let latest = null;
  let queue = Promise.resolve();

  async function load(query) {
    if (query !== latest) return null;
    try {
      const answer = await (await request(`${section.dataset.url}?${query}`)).json();
      if (query !== latest) return null;
      prepare(answer);
      const focused = document.activeElement.id;
      for (const [id, html] of Object.entries(answer.html)) byId(id).innerHTML = html;
      if (focused && document.activeElement === document.body) byId(focused)?.focus({ preventScroll: true });
      await Promise.all(Object.entries(answer.figures).map(([id, figure]) => draw(byId(id), figure)));
      complain(section, "");
      section.classList.remove("stale");
      return answer;
    } catch (error) {
      if (query !== latest) return null;
      complain(section, error.message);
      section.classList.add("stale");
      return null;
    } finally {
      if (query === latest) section.ariaBusy = "false";
    }
  }

  return (values) => {
    const query = (latest = new URLSearchParams(values));
    section.ariaBusy = "true";
    return (queue = queue.then(() => load(query)));
  };
}

/** Call `action` once the typing in `form` pauses. Enter does not leave the page. */
export function onEdit(form, action) {
  let timer;
  form.addEventListener("input", (event) => {
    clearTimeout(timer);
    timer = setTimeout(() => action(event), 150);
  });
  if (form.method !== "post") form.addEventListener("submit", (event) => event.preventDefault());
}

/** Give a link the page's settings, on top of the query that it came with. */
export function pointAt(link, values) {
  link.dataset.plain ??= link.href;
  const url = new URL(link.dataset.plain);
  for (const [name, value] of values) url.searchParams.set(name, value);
  link.href = url;
}

function tell(form, kind, sentence, link) {
  form.querySelector("[data-outcome]")?.remove();
  const notice = Object.assign(document.createElement("p"), { className: `notice ${kind}`, textContent: sentence });
  notice.dataset.outcome = "";
  notice.setAttribute("role", kind === "error" ? "alert" : "status");
  if (link) notice.append(" ", Object.assign(document.createElement("a"), { href: link, textContent: "Open the library" }));
  form.append(notice);
}

/** Post `form` without leaving the page, so that a refusal loses nothing. `more` gives further values. */
export function acting(form, more = () => [], otherwise = () => {}) {
  form?.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    const body = new FormData(form, event.submitter);
    for (const [name, value] of more()) body.set(name, value);
    form.querySelector("[data-outcome]")?.remove();
    form.ariaBusy = "true";
    try {
      const answer = await (await request(form.getAttribute("action"), { body })).json();
      if (answer.go) location.assign(answer.go);
      else if ("go" in answer) location.reload();
      else if (answer.message) tell(form, "success", answer.message, answer.link);
      else otherwise(answer);
    } catch (error) {
      tell(form, "error", error.message);
    }
    form.ariaBusy = "false";
  });
}

// A download that may be refused is fetched first, so that the reason shows in the page.
document.addEventListener("click", async (event) => {
  const link = event.target.closest("a[data-save]");
  if (!link) return;
  event.preventDefault();
  try {
    const response = await request(link.href);
    const download = response.headers.get("Content-Disposition").match(/filename="(.*)"/)[1];
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    complain(link.closest("[data-url]"), error.message);
  }
});
