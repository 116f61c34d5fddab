// Draws the charts of an exported report, which has Plotly inside it and no server behind it.
for (const chart of document.querySelectorAll("[data-chart]")) {
  const { data, layout } = JSON.parse(chart.querySelector("script").textContent);
  Plotly.newPlot(chart, data, layout, { responsive: true, displayModeBar: false }).then(() => (chart.dataset.drawn = ""));
}
