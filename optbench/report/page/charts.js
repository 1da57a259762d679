// Draws a panel of chart.py with Plotly.

const inert = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function seriesTrace(series) {
  const { x, y, colour, kind, marker } = series;
  if (kind === "area")
    return { x, y, mode: "none", fill: "toself", fillcolor: colour, hoverinfo: "skip" };
  const size = marker === "star" ? 13 : series.every && x.length > 25 ? 5 : 8;
  const hover = (series.hover.length ? series.hover : [series.label]).map(inert);
  return {
    x, y,
    mode: kind === "points" ? "markers" : marker ? "lines+markers" : "lines",
    line: { color: colour, width: series.width * 1.2, dash: series.dash, shape: kind === "steps" ? "hv" : "linear" },
    marker: {
      symbol: (marker || "circle") + (series.hollow ? "-open" : ""),
      color: colour, size, maxdisplayed: series.every || kind === "points" ? 0 : 5,
      line: { width: series.hollow ? 1.2 : 0 },
    },
    text: hover.length > 1 ? hover : hover[0],
    hoverinfo: hover[0] ? "x+y+text" : "skip",
    meta: series.runs,
  };
}

function cellTrace({ colours, texts }) {
  const palette = [...new Set(colours.flat())];
  const colorscale = palette.flatMap((c, i) => [[i / palette.length, c], [(i + 1) / palette.length, c]]);
  return {
    type: "heatmap", z: colours.map((row) => row.map((c) => palette.indexOf(c))),
    zmin: -0.5, zmax: palette.length - 0.5, colorscale, showscale: false, xgap: 2, ygap: 2,
    text: texts, texttemplate: "%{text}", textfont: { color: "#222" }, hoverinfo: "skip",
  };
}

// Left alone, Plotly crowds a short log axis with minor labels.
function logTicks(range, values) {
  const logs = (range ?? values.filter((value) => value > 0)).map(Math.log10);
  const low = logs.reduce((a, b) => Math.min(a, b), Infinity), high = logs.reduce((a, b) => Math.max(a, b), -Infinity);
  const span = high - low, plain = low > -3.5 && high < 4.5;
  return {
    dtick: span > 8 ? undefined : span > 2.2 ? 1 : span > 0.7 ? "D2" : "D1",
    exponentformat: plain ? "none" : "power", minorloglabels: "complete",
  };
}

function axis(label, log, range, names, grid, values) {
  const settings = {
    title: { text: inert(label), standoff: 6 }, type: log ? "log" : "linear", automargin: true,
    exponentformat: "power", minexponent: log ? 3 : 6, zeroline: false, showgrid: grid, gridcolor: "#ececec",
    showline: true, mirror: true, linecolor: "#aaa", nticks: 7, ...(log ? logTicks(range, values) : {}),
  };
  if (range) settings.range = log ? range.map(Math.log10) : [...range];
  if (names?.length) Object.assign(settings, { tickvals: names.map((_, i) => i), ticktext: names.map(inert) });
  return settings;
}

async function drawPanel(node, panel, openRun) {
  const isMap = panel.square && !panel.log_x;
  const grid = !panel.cells && !isMap;
  const layout = {
    margin: { l: 10, r: 12, t: 8, b: 10 }, showlegend: false, hovermode: "closest",
    font: { family: "system-ui, sans-serif", size: 12, color: "#333" },
    xaxis: axis(panel.x_label, panel.log_x, panel.x_range, panel.x_names, grid, panel.series.flatMap((s) => s.x)),
    yaxis: axis(panel.y_label, panel.log_y, panel.y_range, panel.y_names, grid, panel.series.flatMap((s) => s.y)),
    // On a phone, a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  if (panel.square) {
    Object.assign(layout.yaxis, { scaleanchor: "x", constrain: "domain" });
    layout.xaxis.constrain = "domain";
  }
  const traces = panel.cells ? [cellTrace(panel.cells)] : panel.series.map(seriesTrace);
  await Plotly.newPlot(node, traces, layout, {
    responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  });
  node.on("plotly_click", ({ points: [point] }) => {
    const ids = point.data.meta ?? [];
    if (ids.length) openRun(ids[ids.length > 1 ? point.pointIndex : 0]);
  });
}
