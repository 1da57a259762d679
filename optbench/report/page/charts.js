// Draws a panel of chart.py with Plotly.

const inert = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function seriesTrace(series) {
  const { x, y, colour, kind, marker } = series;
  if (kind === "area")
    return { x, y, mode: "none", fill: "toself", fillcolor: colour, opacity: series.opacity, hoverinfo: "skip" };
  const size = series.size * 1.3 || (marker === "star" || marker === "line-ns" ? 13 : marker === "speck" ? 4 : series.every && x.length > 25 ? 5 : 8);
  const hover = (series.hover.length ? series.hover : [series.label]).map(inert);
  return {
    x, y, opacity: series.opacity,
    mode: kind === "points" ? "markers" : marker ? "lines+markers" : "lines",
    line: { color: colour, width: series.width * 1.2, dash: series.opacity < 1 && series.dash === "dot" ? "7px,4px" : series.dash, shape: kind === "steps" ? "hv" : "linear" },
    marker: {
      symbol: (marker && marker !== "speck" ? marker : "circle") + (series.hollow ? "-open" : ""),
      color: colour, size, maxdisplayed: series.every || kind === "points" ? 0 : 5,
      line: { width: series.hollow ? 1.2 : 0 },
    },
    text: hover.length > 1 ? hover : hover[0],
    hoverinfo: series.opacity < 1 && kind === "line" ? "skip" : hover[0] ? "x+y+text" : "skip",
    meta: series.runs,
  };
}

function cellTrace({ colours, texts }) {
  const palette = [...new Set(colours.flat())];
  const colorscale = palette.flatMap((c, i) => [[i / palette.length, c], [(i + 1) / palette.length, c]]);
  return {
    type: "heatmap", z: colours.map((row) => row.map((c) => palette.indexOf(c))),
    zmin: -0.5, zmax: palette.length - 0.5, colorscale, showscale: false, xgap: 2, ygap: 2,
    text: texts.map((row) => row.map(inert)), texttemplate: "%{text}", hoverinfo: "skip",
  };
}

// A ring is as large as its cell, so it is a shape and not a marker.
function rings({ x, y, colour }) {
  return x.flatMap((_, i) => [["#fff", 5], [colour, 2]].map(([color, width]) => (
    { type: "circle", x0: x[i] - 0.47, x1: x[i] + 0.47, y0: y[i] - 0.45, y1: y[i] + 0.45, line: { color, width } })));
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
  for (const [settings, ticks] of [[layout.xaxis, panel.x_ticks], [layout.yaxis, panel.y_ticks]])
    if (ticks?.length) Object.assign(settings, { tickmode: "array", tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, text]) => text) });
  if (panel.square) {
    Object.assign(layout.yaxis, { scaleanchor: "x", constrain: "domain" });
    layout.xaxis.constrain = "domain";
  }
  const traces = panel.series.filter((s) => s.marker !== "ring").map(seriesTrace);
  if (panel.cells) {
    for (const trace of traces) {
      trace.hoverinfo = "skip";
      if (trace.marker) trace.marker.line = { color: "#fff", width: 1 };
    }
    traces.unshift(cellTrace(panel.cells));
    layout.shapes = panel.series.filter((s) => s.marker === "ring").flatMap(rings);
    layout.xaxis.range = [-0.5, panel.x_names.length - 0.5];
    layout.yaxis.range = [-0.5, panel.y_names.length - 0.5];
  }
  // Under labels of their own, positions are not the numbers that a reader sees.
  if (panel.x_ticks?.length) for (const trace of traces) trace.hoverinfo = trace.hoverinfo.replace("x+y+", "");
  await Plotly.newPlot(node, traces, layout, {
    responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  });
  node.on("plotly_click", ({ points: [point] }) => {
    const ids = point.data.meta ?? [];
    if (ids.length) openRun(ids[ids.length > 1 ? point.pointIndex : 0]);
  });
}
