// The convergence curves of the chosen runs. Heights are log10 until they are drawn.

const MAX_PANELS = 6, MAX_CURVES = 60;
const GLYPHS = [..."●■▲◆▼✚✖⬟◀▶⬢★"];

function curveOf(run, quantity, cost) {
  const [iterations, costs, heights] = ["k", cost, quantity].map((name) => stored(name, run));
  const curve = { k: [], x: [], y: [], lost: field("status", run) === "diverged" };
  for (let i = 0; i < heights.length; i++) {
    if (Number.isNaN(heights[i])) continue;
    curve.k.push(iterations[i]);
    curve.x.push(cost === "seconds" ? 10 ** costs[i] : costs[i]);
    curve.y.push(heights[i]);
  }
  return curve;
}

function quantile(sorted, share) {
  const place = share * (sorted.length - 1), low = sorted[Math.floor(place)], high = sorted[Math.ceil(place)];
  if (low === high) return low;
  return Math.log10(10 ** low + (place % 1) * (10 ** high - 10 ** low));
}

// At the iterations that every run has stored, so nothing is interpolated. A run that has ended
// stays where it was, and one that diverged is above everything. The cost is the mean of those running.
function quartiles(curves) {
  const x = [], columns = [], next = curves.map(() => 0);
  const longest = curves.reduce((a, b) => (b.k.at(-1) > a.k.at(-1) ? b : a));
  for (const at of longest.k) {
    const heights = new Float64Array(curves.length);
    let spent = 0, running = 0;
    const shared = curves.every((curve, c) => {
      while (curve.k[next[c]] < at) next[c]++;
      if (next[c] === curve.k.length) {
        heights[c] = curve.lost ? Infinity : curve.y.at(-1);
        return true;
      }
      heights[c] = curve.y[next[c]];
      spent += curve.x[next[c]];
      running++;
      return curve.k[next[c]] === at;
    });
    if (!shared) continue;
    x.push(Math.max(spent / running, x.at(-1) ?? 0));
    columns.push(heights.sort());
  }
  return [0.25, 0.5, 0.75].map((share) => ({ x, y: columns.map((sorted) => quantile(sorted, share)) }));
}

function heightRange(curves) {
  let start = -Infinity, low = Infinity, high = -Infinity, exact = false;
  for (const { y } of curves) start = Math.max(start, y.find(Number.isFinite) ?? -Infinity);
  if (start === -Infinity) return [-1, 1];
  for (const { y, lost } of curves)
    for (const height of y) {
      exact ||= height === -Infinity;
      if (!Number.isFinite(height)) continue;
      low = Math.min(low, height);
      high = Math.max(high, Math.min(height, start + (lost ? 4 : 12)));
    }
  low = Math.max(exact ? Math.min(low, start - 16) : low, start - 34);
  const margin = Math.max(0.05 * (high - low), 0.3);
  return [low - margin, high + 1.5 * margin];
}

// As chart.shade.
function shade(colour, position, count) {
  const tint = count > 1 ? (position / (count - 1) - 0.5) * Math.min(0.35 * count, 1.15) : 0;
  const parts = [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16));
  const mixed = parts.map((part) => Math.round(part + Math.abs(tint) * (255 * (tint > 0) - part)));
  return `#${mixed.map((part) => part.toString(16).padStart(2, "0")).join("")}`;
}

function explorerPanel(runs) {
  const quantity = choice("quantity"), cost = choice("cost"), logX = isOn("logx");
  const curves = new Map(runs.map((run) => [run, curveOf(run, quantity, cost)]));
  const [low, high] = heightRange([...curves.values()]);
  const shift = logX && cost !== "seconds" ? 1 : 0;
  const series = [], legend = new Map();
  const add = ({ x, y }, style) => series.push({
    x: x.map((value) => value + shift),
    y: y.map((height) => 10 ** Math.min(Math.max(height, style.dash ? low - 50 : low), high + 50, 300)),
    kind: "line", dash: "solid", width: 1.5, marker: "", hover: [], label: "", runs: [], ...style });

  const together = isOn("median") ? (run) => field("solver", run) : (run) => run;
  const groups = [...groupBy(runs, together).values()];
  const byAlgorithm = groupBy(runs, (run) => field("algorithm", run));
  for (const group of groups.slice(0, MAX_CURVES)) {
    const solver = field("solver", group[0]), algorithm = field("algorithm", group[0]);
    const kin = [...new Set(byAlgorithm.get(algorithm).map((run) => field("solver", run)))];
    const colour = shade(data.colours[algorithm], kin.indexOf(solver), kin.length);
    if (!legend.has(solver)) legend.set(solver, { colour, index: legend.size % GLYPHS.length });
    const { index } = legend.get(solver);
    let curve = curves.get(group[0]);
    if (group.length > 1) {
      const [lower, middle, upper] = quartiles(group.map((run) => curves.get(run)));
      add({ x: [...lower.x, ...upper.x.toReversed()], y: [...lower.y, ...upper.y.toReversed()] },
        { kind: "area", colour: `${colour}2a` });
      curve = middle;
    }
    add(curve, {
      colour, marker: data.markers[index],
      hover: [group.length > 1 ? `${solver}, median of ${group.length}` : `${solver}, seed ${field("seed", group[0])}`],
      runs: group.length > 1 ? [] : [data.ids[group[0]]] });
    if (!isOn("bounds") || !data.series.includes(`${quantity}_bound`)) continue;
    const bounds = group.map((run) => curveOf(run, `${quantity}_bound`, cost));
    if (bounds.every((bound) => bound.x.length))
      add(group.length > 1 ? quartiles(bounds)[1] : bounds[0], { colour, dash: "dash", width: 1, hover: [`guarantee for ${solver}`] });
  }
  const text = (id) => byId(id).selectedOptions[0].text;
  const panel = { series, x_label: text("cost") + (shift ? " + 1" : ""), y_label: text("quantity"),
    log_x: logX, log_y: true, y_range: [10 ** low, 10 ** Math.min(high, 300)] };
  return { panel, legend, cut: groups.length > MAX_CURVES };
}

function legendOf(entries) {
  return element("ul", { className: "legend" }, ...[...entries].map(([solver, { colour, index }]) => {
    const key = element("span", { className: "key line" }, GLYPHS[index]);
    key.style.color = colour;
    return element("li", {}, key, solver);
  }));
}

async function showExplorer(runs, openRun) {
  for (const plot of byId("plots").querySelectorAll(".plot")) Plotly.purge(plot);
  const quantity = choice("quantity");
  const drawable = runs.filter((run) => stored(quantity, run).some((height) => !Number.isNaN(height)));
  const cases = [...groupBy(drawable, (run) => field("case", run))];
  const shown = cases.slice(0, MAX_PANELS).map(([title, own]) =>
    ({ title, node: element("div", { className: "plot" }), ...explorerPanel(own) }));
  byId("plots").replaceChildren(...shown.map(({ title, node, legend }) =>
    element("div", { className: "panel" }, element("h4", {}, title), node, legendOf(legend))));
  const series = shown.flatMap(({ panel }) => panel.series);
  byId("remark").textContent = [
    `${runs.length.toLocaleString("en")} of ${allRuns.length.toLocaleString("en")} runs chosen.`,
    drawable.length < runs.length && `${runs.length - drawable.length} of them have no such curve.`,
    cases.length > MAX_PANELS && `The first ${MAX_PANELS} of ${cases.length} problems are drawn; filter to see others.`,
    shown.some(({ cut }) => cut) && `A panel draws its first ${MAX_CURVES} curves.`,
    series.some(({ dash }) => dash === "dash") && "Dashed lines are guarantees.",
    series.some(({ kind }) => kind === "area") && "Bands span the quartiles over seeds at each iteration.",
  ].filter(Boolean).join(" ");
  await Promise.all(shown.map(({ node, panel }) => drawPanel(node, panel, openRun)));
}
