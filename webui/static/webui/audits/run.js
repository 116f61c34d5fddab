// A click on a cell of a confusion matrix opens the cases in it.
import { drawn } from "../app.js";

for (const holder of document.querySelectorAll("[data-cells]")) {
  const chart = await drawn(holder.querySelector("[data-chart]"));
  const { labels } = chart.layout.meta;
  chart.on("plotly_click", ({ points: [cell] }) => {
    location.href = `${holder.dataset.cells}&${new URLSearchParams({ truth: labels[cell.y], first: labels[cell.x] })}`;
  });
  holder.dataset.ready = "";
}
