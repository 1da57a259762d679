// The convergence curves of the chosen runs. Heights are log10 until they are drawn.

const MAX_PANELS = 6, MAX_CURVES = 60;

function curveOf(run, quantity, cost) {
  const [iterations, costs, heights] = ["k", cost, quantity].map((name) => stored(name, run));
  const curve = { k: [], x: [], y: [], lost: field("status", run) === "diverged" };
  for (let i = 0; i < heights.length; i++) {
    if (Number.isNaN(heights[i]) || Number.isNaN(costs[i])) continue;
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

function heightsOf(runs, quantity) {
  let low = Infinity, high = -Infinity;
  for (const run of runs) {
    const own = data.heights[storedName(quantity, run)];
    low = Math.min(low, own.low[run] ?? Infinity);
    high = Math.max(high, own.high[run] ?? -Infinity);
  }
  return low < high ? [low, high] : [-1, 1];
}

// Where there are more solvers than the longest palette has shades, neighbours share one.
function colourOf(algorithm, position, count) {
  const palettes = data.palettes[algorithm], palette = palettes[count - 1] ?? palettes.at(-1);
  return palette[Math.floor((position * palette.length) / count)];
}

// The exact curve or the slope, as the median of a group; null unless every run has that kind.
function predictionOf(group, quantity, cost) {
  for (const [suffix, dash] of [["predicted", "solid"], ["slope", "dot"]]) {
    const names = group.map((run) => `${storedName(quantity, run)}_${suffix}`);
    if (!names.every((name) => data.series.includes(name))) continue;
    const curves = group.map((run, i) => curveOf(run, names[i], cost));
    if (!curves.every((curve) => curve.k.length)) continue;
    if (group.length === 1) return { curve: curves[0], dash };
    // A prediction that has ended says nothing more, unlike a run, which stays where it is.
    const end = Math.min(...curves.map((curve) => curve.k.at(-1)));
    const cut = curves.map((curve) => ({ ...curve, k: curve.k.filter((k) => k <= end) }));
    return cut.every((curve) => curve.k.length) ? { curve: quartiles(cut)[1], dash } : null;
  }
  return null;
}

const drawOf = (run) => `seed ${field("seed", run)}` + (filters.has("repeat") ? `, repeat ${field("repeat", run)}` : "");

function explorerPanel(runs) {
  const quantity = choice("quantity"), cost = choice("cost"), logX = isOn("logx");
  const curves = new Map(runs.map((run) => [run, curveOf(run, quantity, cost)]));
  const [low, high] = heightsOf(runs, quantity);
  const shift = logX && cost !== "seconds" ? 1 : 0;
  const series = [], legend = new Map(), kinds = new Set(["measured"]);
  const add = ({ x, y }, style) => series.push({
    x: x.map((value) => value + shift),
    y: y.map((height) => 10 ** Math.min(Math.max(height, style.dash ? low - 50 : low), high + 50, 300)),
    kind: "line", dash: "solid", width: 1.5, opacity: 1, marker: "", hover: [], label: "", runs: [], ...style });

  const together = isOn("median") ? (run) => field("solver", run) : (run) => run;
  const groups = [...groupBy(runs, together).values()];
  const byAlgorithm = groupBy(runs, (run) => field("algorithm", run));
  // Shades of one hue are hard to tell apart, so a few settings of a method get a hue each.
  const solvers = [...groupBy(runs, (run) => field("solver", run)).keys()];
  const ownHues = byAlgorithm.size < solvers.length && solvers.length < data.hues.length;
  for (const group of groups.slice(0, MAX_CURVES)) {
    const solver = field("solver", group[0]), algorithm = field("algorithm", group[0]);
    const kin = [...new Set(byAlgorithm.get(algorithm).map((run) => field("solver", run)))];
    const black = data.colours[algorithm] === data.hues[0] && kin.length === 1;
    const colour = ownHues && !black ? data.hues[solvers.indexOf(solver) + 1] : colourOf(algorithm, kin.indexOf(solver), kin.length);
    if (!legend.has(solver)) legend.set(solver, { colour, marker: data.markers[legend.size % data.markers.length] });
    const { marker } = legend.get(solver);
    let curve = curves.get(group[0]);
    // A line from the start to a solver's only other point would pass for a linear rate.
    const ends = data.final_only[group[0]];
    if (ends) {
      const last = (axis) => group.map((run) => curves.get(run)[axis].at(-1));
      curve = { k: [], x: last("x"), y: last("y") };
    } else if (group.length > 1) {
      const [lower, middle, upper] = quartiles(group.map((run) => curves.get(run)));
      add({ x: [...lower.x, ...upper.x.toReversed()], y: [...lower.y, ...upper.y.toReversed()] },
        { kind: "area", colour: `${colour}2a` });
      curve = middle;
    }
    add(curve, {
      colour, marker, kind: ends ? "points" : "line", width: data.widths[algorithm] ?? 1.5,
      hover: [ends ? `${solver}, final point` : group.length > 1 ? `${solver}, median of ${group.length}` : `${solver}, ${drawOf(group[0])}`],
      runs: group.length > 1 ? [] : [data.ids[group[0]]] });
    const prediction = isOn("predictions") && predictionOf(group, quantity, cost);
    if (prediction) {
      add(prediction.curve, { colour, dash: prediction.dash, ...data.band });
      kinds.add(prediction.dash === "solid" ? "predicted curve" : "predicted slope");
    }
    const settled = group.length > 1 ? -1 : curve.k.indexOf(field("active_set_settled", group[0]));
    if (settled >= 0) {
      add({ x: [curve.x[settled]], y: [curve.y[settled]] },
        { kind: "points", marker: "line-ns", hollow: true, colour: "#222222", hover: [`active set settled for ${solver}`] });
      kinds.add("active set settled");
    }
    const proved = isOn("bounds") && quantity === "distance" ? group.map((run) => curveOf(run, "proved_bound", cost)) : [];
    if (proved.length && proved.every((bound) => bound.x.length)) {
      add(group.length > 1 ? quartiles(proved)[1] : proved[0], { colour, dash: "dashdot", width: 0.8, hover: [`proved from the code of ${solver}`] });
      kinds.add("proved");
    }
    if (!isOn("bounds") || !data.series.includes(`${quantity}_bound`)) continue;
    const bounds = group.map((run) => curveOf(run, `${quantity}_bound`, cost));
    if (!bounds.every((bound) => bound.x.length)) continue;
    add(group.length > 1 ? quartiles(bounds)[1] : bounds[0], { colour, dash: "dash", width: 1, hover: [`guarantee for ${solver}`] });
    kinds.add("guarantee");
  }
  const text = (id) => byId(id).selectedOptions[0].text;
  const panel = { series, x_label: text("cost") + (shift ? " + 1" : ""), y_label: text("quantity"),
    log_x: logX, log_y: true, y_range: [10 ** low, 10 ** high] };
  return { panel, legend, kinds, cut: groups.length > MAX_CURVES };
}

function legendOf(entries) {
  return element("ul", { className: "legend" }, ...[...entries].map(([solver, { colour, marker }]) => {
    const key = element("span", { className: "key line" }, data.glyphs[marker]);
    key.style.color = colour;
    return element("li", {}, key, solver);
  }));
}

async function showExplorer(runs, openRun) {
  for (const plot of byId("plots").querySelectorAll(".plot")) Plotly.purge(plot);
  const quantity = choice("quantity");
  const has = (name, run) => stored(name, run).some((value) => !Number.isNaN(value));
  const drawable = runs.filter((run) => has(quantity, run) && has(choice("cost"), run));
  const cases = [...groupBy(drawable, (run) => field("case", run))];
  const shown = cases.slice(0, MAX_PANELS).map(([title, own]) =>
    ({ title, node: element("div", { className: "plot" }), ...explorerPanel(own) }));
  byId("plots").replaceChildren(...shown.map(({ title, node, legend }) =>
    element("div", { className: "panel" }, element("h4", {}, title), node, legendOf(legend))));
  const series = shown.flatMap(({ panel }) => panel.series);
  for (const key of byId("kinds").children) key.hidden = !shown.some(({ kinds }) => kinds.has(key.dataset.kind));
  byId("remark").textContent = [
    `${runs.length.toLocaleString("en")} of ${allRuns.length.toLocaleString("en")} runs chosen.`,
    drawable.length < runs.length && `${runs.length - drawable.length} of them have no such curve.`,
    cases.length > MAX_PANELS && `The first ${MAX_PANELS} of ${cases.length} panels are drawn; filter to see others.`,
    shown.some(({ cut }) => cut) && `A panel draws its first ${MAX_CURVES} curves.`,
    series.some(({ kind }) => kind === "area") && `Shaded areas span the quartiles over ${filters.has("repeat") ? "seeds and repeats" : "seeds"} at each iteration.`,
  ].filter(Boolean).join(" ");
  await Promise.all(shown.map(({ node, panel }) => drawPanel(node, panel, openRun)));
}
