// The look that all charts share.
const COLOURS = ["#1d4f9c", "#d97706", "#0f8a7a", "#a81c1c", "#7c3aed", "#566174", "#be5a9b", "#65a30d"];

function drawChart(element, traces, xTitle, yTitle, layout = {}) {
  const axis = (text, own) => ({ title: { text, standoff: 6 }, gridcolor: "#edf0f5", zeroline: false, automargin: true, ...own });
  Plotly.react(element, traces, {
    colorway: COLOURS,
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#1b2433" },
    margin: { l: 46, r: 8, t: 26, b: 30 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    ...layout,
    xaxis: axis(xTitle, layout.xaxis),
    yaxis: axis(yTitle, layout.yaxis),
  }, { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] });
}

// A chart keeps its pixel size until told, and the printed page is narrower than the window.
function fitCharts() {
  for (const element of document.querySelectorAll(".js-plotly-plot")) {
    if (element.clientWidth) Plotly.relayout(element, { autosize: true });
  }
}
matchMedia("print").addEventListener("change", fitCharts);
