// Draw a book's charts. Every exception, count and band arrives computed.
const [BLUE, ORANGE, TEAL, RED] = COLOURS;
const GREY = "#9aa4b5";
const BAND = "#64748b26";
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const SHAPES = ["circle", "diamond", "square", "triangle-up", "triangle-down", "star", "hexagon", "cross"];
const pieces = {};

function tailcheckPiece(name, encoded) {
  pieces[name] = encoded;
}

function decodeSeries(data) {
  const series = Object.fromEntries(data.series.map((name) => [name, []]));
  const columns = Object.values(series);
  for (const name of data.pieces) {
    const bytes = Uint8Array.from(atob(pieces[name]), (character) => character.charCodeAt(0));
    new Float32Array(bytes.buffer).forEach((value, i) => {
      columns[i % columns.length].push(Number.isNaN(value) ? null : value);
    });
  }
  if (data.dated) series.day = series.day.map((day) => new Date(day * 864e5).toISOString().slice(0, 10));
  return series;
}

const percent = (level) => `${+(100 * level).toFixed(3)}%`;
const curve = (x, y, name, color, more = {}) => ({ x, y, name, mode: "lines", line: { color, width: 1.2, ...more } });
const stripe = (y0, y1, fillcolor) => ({ type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, fillcolor, line: { width: 0 }, layer: "below" });
const rule = (y, color) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { color, width: 1, dash: "dash" } });
const largest = (values, least) => values.reduce((a, b) => Math.max(a, b), least);

// Plotly reads tags in a name.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const varName = (level) => `var_${String(level).slice(2).padEnd(2, "0")}`;
// Single precision blurs a level.
const reaches = (breach, level) => breach > level - 1e-6;
const BY_DAY = { hovermode: "x unified", hoverdistance: 1, yaxis: { hoverformat: ",.5~g" }, xaxis: { hoverformat: "%Y-%m-%d" } };

// Every model's VaR at the counted level. Marks grow from one model to the next, so that they nest.
// On a phone the legend has room for the marks alone, which have their lines' colours.
function compared(models, { order, level }, isNarrow) {
  const { day, loss } = models.find((model) => model.loss) ?? {};
  const hasVar = models.some((model) => model[varName(level)]);
  if (!hasVar && models.every((model) => model.pit)) return comparedPits(models, order, level);
  if (!loss) return CHARTS.losses(models[0]);
  const traces = [curve(day, loss, "loss", GREY, { width: 0.7 })];
  models.forEach((model, i) => {
    const name = plain(order[i]);
    const line = model[varName(level)];
    if (line) traces.push({ ...curve(day, line, name, COLOURS[i % COLOURS.length], { width: i ? 1.2 : 2, dash: DASHES[i % DASHES.length] }), legendgroup: name, showlegend: !isNarrow });
    const on = (_, j) => (model.pit_breach ? model.pit_breach[j] === 1 : reaches(model.breach[j], level));
    const beyond = marks(day.filter(on), (model.loss ?? loss).filter(on), name, i);
    traces.push(isNarrow ? { ...beyond, name, ...(beyond.x.length ? {} : { x: [null], y: [null] }) } : beyond);
  });
  return [[...traces, ...actualMarks(models[0])], "", "loss", structuredClone(BY_DAY)];
}

function comparedPits(models, order, level) {
  const traces = models.map(({ day, pit, breach }, i) => {
    const on = (_, j) => reaches(breach[j], level);
    return marks(day.filter(on), pit.filter(on), plain(order[i]), i);
  });
  return [traces, "", "PIT of an exception", {}];
}

function actualMarks({ day, actual_loss, actual_breach }) {
  if (!actual_breach?.includes(1)) return [];
  const on = (_, i) => actual_breach[i] === 1;
  const marker = { color: "#1b2433", symbol: "circle-open", size: 10, line: { width: 1.5 } };
  return [{ x: day.filter(on), y: actual_loss.filter(on), name: "actual P&L exception", mode: "markers", marker }];
}

function marks(x, y, name, i) {
  const marker = { color: COLOURS[i % COLOURS.length], symbol: SHAPES[i % SHAPES.length] + (i ? "-open" : ""), size: 6 + 2.5 * Math.min(i, 5), line: { width: i ? 1.2 : 0 } };
  return { x, y, name: `beyond ${name}`, legendgroup: name, mode: "markers", marker };
}

// Show the last `count` days, or all if that is 0, with the height that those days need.
function showDays(figure, day, count) {
  for (const button of figure.querySelectorAll("button")) button.setAttribute("aria-pressed", +button.dataset.days === count);
  const chart = figure.querySelector(".chart");
  if (!count) return Plotly.relayout(chart, { "xaxis.autorange": true, "yaxis.autorange": true });
  const from = day.at(-count);
  const shown = chart.data.filter((trace) => trace.visible !== "legendonly").flatMap((trace) => trace.y.filter((y, i) => y !== null && trace.x[i] >= from));
  const [low, high] = [-largest(shown.map((y) => -y), 0), largest(shown, 0)];
  const room = 0.06 * (high - low);
  const end = typeof from === "string" ? new Date(Date.parse(day.at(-1)) + count * 1e6).toISOString() : day.at(-1) + count / 100;
  return Plotly.relayout(chart, { "xaxis.range": [from, end], "yaxis.range": [low - room, high + room] });
}

function bars(x, data, xTitle, yTitle, xaxis = {}) {
  const trace = { type: "bar", x, y: data.observed, marker: { color: "#6f97d4" }, hovertemplate: `%{y}, expected ${data.expected}<extra></extra>` };
  return [[trace], xTitle, yTitle, { xaxis, shapes: [stripe(data.low, data.high, BAND), rule(data.expected, "#1b2433")] }];
}

// Each returns the arguments of drawChart, or nothing if the book lacks its data.
const CHARTS = {
  losses({ day, loss, actual_loss, pit, breach, actual_breach, ...own }) {
    const y = pit ?? loss;
    if (!y) return null;
    const traces = [pit ? { x: day, y, name: "PIT", mode: "markers", marker: { color: GREY, size: 3 } } : curve(day, y, "loss", GREY, { width: 0.7 })];
    if (actual_loss && !pit) traces.push({ ...curve(day, actual_loss, "actual loss", "#566174", { width: 0.7 }), visible: "legendonly" });
    const figures = Object.keys(own).filter((name) => /^(var|es)_/.test(name)).sort().reverse();
    figures.forEach((name, i) => {
      const [measure, tag] = name.split("_");
      const label = `${measure === "var" ? "VaR" : "ES"} ${percent(+`0.${tag}`)}`;
      traces.push(curve(day, own[name], label, measure === "es" ? TEAL : i ? "#7fa6dd" : BLUE, { dash: measure === "es" ? "dot" : i ? "dash" : "solid" }));
    });
    [...new Set(breach)].filter(Boolean).sort().forEach((level) => {
      const on = (_, i) => breach[i] === level;
      const marker = level > 0.985 ? { color: RED, symbol: "square", size: 6 } : { color: ORANGE, symbol: "triangle-up", size: 6 };
      traces.push({ x: day.filter(on), y: y.filter(on), name: `beyond ${percent(level)}`, mode: "markers", marker });
    });
    if (!pit) traces.push(...actualMarks({ day, actual_loss, actual_breach }));
    return [traces, "", pit ? "PIT" : "loss", structuredClone(BY_DAY)];
  },
  count({ day, count }, { level, zones: [amber, red] }) {
    if (!count) return null;
    const line = curve(day, count, "exceptions", BLUE, { shape: "hv" });
    const title = `exceptions at ${percent(level)}`;
    const expected = 250 * (1 - level);
    if (!amber) return [[line], "", title, { yaxis: { range: [0, largest(count, expected) + 1] }, shapes: [rule(expected, "#1b2433")], annotations: [{ text: "expected", y: expected, xref: "paper", x: 0, xanchor: "left", yanchor: "bottom", showarrow: false }] }];
    const top = largest(count, (red ?? amber) + 1) + 1;
    const zones = [[0, amber - 0.5, "#e2f3e8", "green"], [amber - 0.5, red ? red - 0.5 : top, "#fdefcb", "amber"]];
    if (red) zones.push([red - 0.5, top, "#fbe0de", "red"]);
    return [[line], "", title, {
      yaxis: { range: [0, top], showgrid: false },
      shapes: zones.map(([from, to, colour]) => stripe(from, to, colour)),
      annotations: zones.map(([, y, , text]) => ({ text, y, xref: "paper", x: 0, xanchor: "left", yanchor: "top", showarrow: false })),
    }];
  },
  evidence({ day, e_var, e_es }, { threshold }) {
    if (!e_var) return null;
    const traces = [curve(day, e_var, "VaR", BLUE)];
    if (e_es) traces.push(curve(day, e_es, "ES", TEAL, { dash: "dot" }));
    traces.push(curve([day[0], day.at(-1)], [threshold, threshold], "alarm", RED, { dash: "dash" }));
    return [traces, "", "e-value", { yaxis: { type: "log", tickformat: ".3~g", hoverformat: ".3~g" } }];
  },
  cells: ({ cells }) => cells && bars(cells.observed.map((_, i) => i + 1), cells, "levels breached", "days", { dtick: 1 }),
  histogram: ({ histogram: h }) => h && bars(h.observed.map((_, i) => (i + 0.5) / h.observed.length), h, "PIT", "days"),
  weighed({ weighed }) {
    if (!weighed) return null;
    const { edges, curves } = JSON.parse(document.getElementById("kernels").textContent);
    const [traces, ...rest] = bars(edges.slice(1).map((edge, i) => (edge + edges[i]) / 2), weighed, "PIT", "days", { range: [edges[0], 1], tickformat: ".3~%" });
    Object.assign(traces[0], { showlegend: false, marker: { color: "#b9cbe8" } });
    [...curves].sort((a, b) => a.folded - b.folded).forEach(({ x, y, names, folded }, i) => {
      const line = curve(x, y, names.join(", "), COLOURS[i % COLOURS.length], { width: 1.8, dash: DASHES[i % DASHES.length] });
      traces.push({ ...line, yaxis: "y2", visible: folded ? "legendonly" : true });
    });
    rest[2].yaxis2 = { title: { text: "weight" }, overlaying: "y", side: "right", rangemode: "tozero", tickmode: "linear", dtick: 0.25, showgrid: false, zeroline: false, automargin: true };
    return [traces, ...rest];
  },
  memory: ({ memory }) => memory && bars(memory.observed.map((_, i) => i + 1), memory, "lag", "correlation"),
  tail: ({ tail }) => tail && [[
    { ...curve(tail.levels, tail.low, "low", GREY, { width: 0 }), showlegend: false },
    { ...curve(tail.levels, tail.high, "95% band", GREY, { width: 0 }), fill: "tonexty", fillcolor: BAND },
    curve(tail.levels, tail.expected, "expected", "#1b2433", { dash: "dash", width: 1 }),
    curve(tail.levels, tail.observed, "observed", BLUE, { width: 2 }),
  ], "level", "days beyond the level", { hovermode: "x unified" }],
  spacings({ spacings }) {
    if (!spacings) return null;
    const ends = [1, spacings.expected.at(-1)];
    const points = { x: spacings.expected, y: spacings.observed, name: "spacing", mode: "markers", marker: { color: BLUE, size: 5 } };
    const log = { type: "log", tickvals: [1, 3, 10, 30, 100, 300, 1000] };
    return [[curve(ends, ends, "correct", "#1b2433", { dash: "dash", width: 1 }), points],
      `expected days between ${percent(spacings.level)} exceptions`, "observed days", { showlegend: false, xaxis: log, yaxis: log }];
  },
};

function drawLead(figure, models, data) {
  const chart = models.length > 1 ? compared(models, data, figure.clientWidth < 560) : CHARTS.losses(models[0]);
  figure.hidden = !chart;
  if (!chart) return;
  const element = figure.querySelector(".chart");
  // On a phone the legend takes several rows, which must not come out of the plot's height.
  if (element.clientWidth < 560) element.style.height = `${300 + 12 * models.length}px`;
  drawChart(element, ...chart);
  const { day } = models[0];
  const buttons = figure.querySelectorAll("button");
  for (const button of buttons) button.addEventListener("click", () => showDays(figure, day, +button.dataset.days));
  // Several lines can be told apart only over a short span.
  if (buttons.length) showDays(figure, day, models.length > 1 ? 250 : day.length > 1000 ? 1000 : 0);
}

function showBook(section) {
  if (section.dataset.drawn) return;
  section.dataset.drawn = "yes";
  const data = JSON.parse(section.querySelector("script").textContent);
  const series = decodeSeries(data);
  const select = section.querySelector("select");
  const models = data.order.map((name) => {
    const model = data.names.indexOf(name);
    const own = Object.entries(series).map(([key, values]) => [key.replace(new RegExp(`^${model}\\.`), ""), values]);
    return { ...Object.fromEntries(own), ...data.models[model] };
  });
  drawLead(section.querySelector(".lead"), models, data);
  const draw = () => {
    const given = models[select?.selectedIndex ?? 0];
    for (const element of section.querySelectorAll(".charts .chart")) {
      const chart = CHARTS[element.dataset.chart](given, data);
      element.parentElement.hidden = !chart;
      if (chart) drawChart(element, ...chart);
    }
  };
  select?.addEventListener("change", draw);
  draw();
}

function showBooks() {
  const sections = [...document.querySelectorAll(".book")];
  if (!document.querySelector(".one-at-a-time")) return sections.forEach(showBook);
  const wanted = document.getElementById(location.hash.slice(1));
  const shown = wanted?.closest(".book") ?? document.querySelector(".book.shown") ?? sections[0];
  sections.forEach((section) => section.classList.toggle("shown", section === shown));
  showBook(shown);
  if (!wanted?.closest(".book")) return;
  // The browser looked for it while it was still hidden.
  wanted.tabIndex = -1;
  wanted.focus({ preventScroll: true });
  wanted.scrollIntoView();
}

// Paper gets every book in the file, and a chart can be drawn only where it has a size.
addEventListener("beforeprint", () => {
  document.querySelector(".one-at-a-time")?.classList.add("printing");
  document.querySelectorAll(".book").forEach(showBook);
  for (const details of document.querySelectorAll(".printed:not([open])")) details.open = details.dataset.opened = "yes";
});
addEventListener("afterprint", () => {
  document.querySelector(".printing")?.classList.remove("printing");
  for (const details of document.querySelectorAll("[data-opened]")) {
    details.open = false;
    delete details.dataset.opened;
  }
});
addEventListener("DOMContentLoaded", showBooks);
addEventListener("hashchange", showBooks);
