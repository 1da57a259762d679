// The convergence curves of the chosen runs. Heights are log10 until they are drawn.

const MAX_PANELS = 6, MAX_CURVES = 60;
const GLYPHS = [..."●■▲◆▼✚✖⬟◀▶⬢★"];

function curveOf(run, quantity) {
  const cost = choice("cost"), heights = stored(quantity, run);
  const costs = stored(cost, run).map((value) => (cost === "seconds" ? 10 ** value : value));
  const kept = heights.flatMap((height, i) => (Number.isNaN(height) ? [] : [i]));
  const only = (values) => kept.map((i) => values[i]);
  return { k: only(stored("k", run)), x: only(costs), y: only(heights), lost: field("status", run) === "diverged" };
}

function quantile(sorted, share) {
  const place = share * (sorted.length - 1), low = sorted[Math.floor(place)], high = sorted[Math.ceil(place)];
  if (low === high) return low;
  return Math.log10(10 ** low + (place % 1) * (10 ** high - 10 ** low));
}

// At the iterations that every run has stored, so nothing is interpolated. A run that has ended
// stays where it was, and one that diverged is above everything. The cost is the mean of those running.
function quartiles(curves) {
  const places = curves.map(({ k }) => new Map(k.map((iteration, i) => [iteration, i])));
  const x = [], columns = [];
  for (const at of [...new Set(curves.flatMap(({ k }) => k))].sort((a, b) => a - b)) {
    if (!curves.every(({ k }, c) => at > k.at(-1) || places[c].has(at))) continue;
    const costs = curves.flatMap((curve, c) => (places[c].has(at) ? [curve.x[places[c].get(at)]] : []));
    x.push(Math.max(costs.reduce((a, b) => a + b) / costs.length, x.at(-1) ?? 0));
    const heights = curves.map(({ y, lost }, c) => y[places[c].get(at)] ?? (lost ? Infinity : y.at(-1)));
    columns.push(heights.sort((a, b) => a - b));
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
  const curves = new Map(runs.map((run) => [run, curveOf(run, quantity)]));
  const [low, high] = heightRange([...curves.values()]);
  const shift = logX && cost !== "seconds" ? 1 : 0;
  const series = [], legend = new Map();
  const add = ({ x, y }, style) => series.push({
    x: x.map((value) => value + shift),
    y: y.map((height) => 10 ** Math.min(Math.max(height, style.dash ? low - 50 : low), high + 50, 300)),
    kind: "line", dash: "solid", width: 1.5, marker: "", marked: [], hover: [], label: "", runs: [], ...style });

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
    const visible = curve.y.findLastIndex((height) => height < high);
    const marked = [0.5, 0.75, 0.9].map((share) => Math.floor((share + (index % 5) * 0.02) * visible));
    add(curve, {
      colour, marker: data.markers[index], marked: [...marked, visible],
      hover: [group.length > 1 ? `${solver}, median of ${group.length}` : `${solver}, seed ${field("seed", group[0])}`],
      runs: group.length > 1 ? [] : [data.ids[group[0]]] });
    if (!isOn("bounds") || !data.series.includes(`${quantity}_bound`)) continue;
    const bounds = group.map((run) => curveOf(run, `${quantity}_bound`));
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
  const drawable = runs.filter((run) => stored(choice("quantity"), run).some((height) => !Number.isNaN(height)));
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
