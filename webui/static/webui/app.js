// What every page gets: charts, job progress and small conveniences. Page scripts import from here.

let plotlyLoading;

/** Plotly, loaded only by pages that draw. */
export function plotly() {
  plotlyLoading ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = new URL("../plotly/plotly.min.js", import.meta.url);
    script.onload = () => resolve(window.Plotly);
    script.onerror = reject;
    document.head.append(script);
  });
  return plotlyLoading;
}

const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
};

const TICK_ROOM_PX = 52;

/** The layout, with as many of an axis's evenly spaced ticks as there is room for. */
function withRoomForTicks(layout, widthPx) {
  const { tickvals, ticktext, range, meta } = layout.xaxis ?? {};
  if (meta !== "even ticks" || tickvals.length < 2 || !widthPx) return layout;
  const step = tickvals[1] - tickvals[0];
  const stepPx = ((widthPx - layout.margin.l - layout.margin.r) * step) / (range[1] - range[0]);
  const kept = (_, place) => Math.round(tickvals[place] / step) % Math.ceil(TICK_ROOM_PX / stepPx) === 0;
  return { ...layout, xaxis: { ...layout.xaxis, tickvals: tickvals.filter(kept), ticktext: ticktext.filter(kept) } };
}

/** Draw or redraw a figure in an element. */
export async function draw(element, figure) {
  const Plotly = await plotly();
  await Plotly.react(element, figure.data, withRoomForTicks(figure.layout, element.clientWidth), { ...CONFIG, ...figure.config });
  element.dataset.drawn = "";
  return element;
}

/** The element of a {% chart %} once it is drawn, so that `.on("plotly_click", ...)` works. */
export function drawn(element) {
  element.drawing ??= draw(element, JSON.parse(element.querySelector("script").textContent));
  return element.drawing;
}

/** Draw the charts under `root`. Those in a closed <details> wait until it opens and has a width. */
export function drawCharts(root = document) {
  const shown = [...root.querySelectorAll("[data-chart]")].filter((chart) => !chart.closest("details:not([open])"));
  return Promise.all(shown.map(drawn));
}

/** Fetch from this site; with `body` (FormData or URLSearchParams) it posts. Throws the server's sentence. */
export async function request(url, { body, signal } = {}) {
  const headers = { "X-Requested-With": "fetch", "X-CSRFToken": document.body.dataset.csrf };
  const response = await fetch(url, { method: body ? "POST" : "GET", body, signal, headers });
  if (response.redirected && new URL(response.url).pathname.startsWith("/sign-in")) location.reload();
  if (!response.ok) {
    const answer = await response.json().catch(() => ({}));
    throw new Error(answer.error ?? `The server answered ${response.status}; reload the page and try again.`);
  }
  return response;
}

/** A table that scrolls sideways must take the focus, or the keyboard cannot reach its far columns. */
function reachByKeyboard(root = document) {
  for (const box of root.querySelectorAll("main, .scroll, .card.flush, pre")) if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
}

/** Replace an element's content with HTML that the server rendered, and draw its charts. */
export function replaceContent(element, html) {
  element.querySelectorAll("[data-drawn]").forEach((chart) => window.Plotly.purge(chart));
  element.innerHTML = html;
  reachByKeyboard(element);
  return drawCharts(element);
}

/** Whether a key press belongs to a form control or to the browser rather than to the page's shortcuts. */
export function isTyping(event) {
  return event.ctrlKey || event.metaKey || event.altKey || Boolean(event.target.closest?.("input, select, textarea, audio"));
}

async function followJob(panel) {
  // A reload would cancel the link that the user has just followed. A download stays here, so the wait ends.
  let leftAt = 0;
  addEventListener("beforeunload", () => (leftAt = Date.now()));
  for (let pause = 200; ; pause = Math.min(pause * 1.3, 2000)) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    const job = await request(panel.dataset.job).then((response) => response.json()).catch(() => null);
    if (job && !job.pending && Date.now() - leftAt > 10_000) return location.reload();
    if (job) panel.querySelector("progress").value = job.progress;
    panel.querySelector("[data-job-message]").textContent = job ? job.message : "The server does not answer; still trying";
  }
}

document.addEventListener("toggle", (event) => drawCharts(event.target), true);
document.addEventListener("click", (event) => {
  if (event.target.closest("[data-back]")) history.back();
  if (event.target.closest("[data-print]")) print();
  document.querySelectorAll(".menu[open]").forEach((menu) => (menu.open = menu.contains(event.target)));
});
document.addEventListener("keydown", (event) => {
  const menu = event.key === "Escape" && document.querySelector(".menu[open]");
  if (!menu) return;
  menu.open = false;
  menu.firstElementChild.focus();
});
document.addEventListener("change", (event) => event.target.closest("[data-submit-on-change]") && event.target.form.requestSubmit());
document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});
document.querySelectorAll("[data-job]").forEach(followJob);
addEventListener("resize", () => reachByKeyboard());
reachByKeyboard();
drawCharts();
