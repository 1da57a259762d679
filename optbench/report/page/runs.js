// The table of runs, and the window that opens one.

const PAGE = 20;
const COLUMNS = { case: "problem", solver: "method", seed: "seed", ...(filters.has("repeat") && { repeat: "repeat" }),
  status: "status", iterations: "iterations",
  gap: "gap", seconds: "seconds", rate: "measured rate", prediction: "predicted", agreement: "agreement",
  guarantee: "guaranteed", verdict: "verdict" };
// Columns of text that sort, and are aligned, as the number behind them.
const SORTED_BY = { rate: "rate_empirical", prediction: "rate_predicted", guarantee: "rate_guaranteed" };

function formatted(value, digits = 3) {
  if (typeof value !== "number") return value ?? "";
  if (Number.isInteger(value) && Math.abs(value) < 1e10) return String(value);
  const plain = Math.abs(value) >= 1e-3 && Math.abs(value) < 1e6;
  return plain ? String(Number(value.toPrecision(digits))) : value.toExponential(digits - 1).replace(/\.?0+e/, "e");
}

function sortedRuns(runs) {
  const wanted = view().get("sort") ?? "", name = wanted.replace(/^-/, ""), sign = wanted[0] === "-" ? -1 : 1;
  if (!Object.hasOwn(COLUMNS, name)) return runs;
  const key = SORTED_BY[name] ?? name;
  const order = key in data.texts ? data.texts[key].levels.toSorted(natural) : null;
  const rank = order && new Map(order.map((level, i) => [level, i]));
  const valueOf = (run) => (rank ? rank.get(field(key, run)) : key === "gap" ? field(key, run) && Math.abs(field(key, run)) : field(key, run));
  return runs.toSorted((a, b) => (valueOf(a) === null) - (valueOf(b) === null) || sign * (valueOf(a) - valueOf(b)));
}

function showTable(runs, openRun) {
  const sort = view().get("sort"), last = Math.max(Math.ceil(runs.length / PAGE) - 1, 0);
  const page = Math.min(Math.max(parseInt(view().get("page")) || 0, 0), last);
  const classOf = (name) => (name in data.numbers || name in SORTED_BY ? "number" : "");
  byId("run-table").tHead.replaceChildren(element("tr", {}, ...Object.entries(COLUMNS).map(([name, title]) =>
    element("th", { className: classOf(name), onclick: () => changeView({ sort: sort === name ? `-${name}` : name, page: null }) },
      element("button", { type: "button" }, title + ({ [name]: " ▲", [`-${name}`]: " ▼" }[sort] ?? ""))))));
  byId("run-table").tBodies[0].replaceChildren(...sortedRuns(runs).slice(page * PAGE, (page + 1) * PAGE).map((run) => {
    const open = () => openRun(data.ids[run]);
    return element("tr", { tabIndex: 0, onclick: open, onkeydown: (event) => event.key === "Enter" && open() },
      ...Object.keys(COLUMNS).map((name) => element("td",
        { className: ["status", "agreement", "verdict"].includes(name) ? field(name, run) : classOf(name) },
        formatted(field(name, run), 3))));
  }));
  byId("position").textContent = `page ${page + 1} of ${last + 1}`;
  Object.assign(byId("previous"), { disabled: page === 0, onclick: () => changeView({ page: page - 1 }) });
  Object.assign(byId("next"), { disabled: page === last, onclick: () => changeView({ page: page + 1 }) });
}

const facts = (entries) => element("dl", { className: "facts" },
  ...entries.filter(([, value]) => ![null, "", "-"].includes(value)).map(([name, value]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, formatted(value, 6)))));

function checkOf(row) {
  const { checks } = data, verdict = decoded(checks.verdict, row), ratio = checks.ratio[row];
  const [name, kind, statement, hypotheses, citation] = decoded(checks.theorem, row);
  const outcome = verdict === "no_bound" ? "not judged" : verdict;
  const details = [ratio !== null && `worst ratio ${formatted(ratio, 4)}`, decoded(checks.reason, row)];
  return element("p", { className: `check ${verdict === "no_bound" ? verdict : ""}` },
    element("span", {}, element("b", {}, name), ` (${kind}): `, element("b", { className: verdict }, outcome),
      ...details.filter(Boolean).map((text) => `; ${text}`)),
    element("span", { className: "file" }, statement),
    element("span", {}, `Hypotheses: ${hypotheses || "none"}. ${citation}`));
}

function showRun(id) {
  const run = data.ids.indexOf(id), dialog = byId("run");
  if (run < 0) return dialog.close();
  const of = (name) => field(name, run);
  const settings = Object.entries(data.config).filter(([, column]) => decoded(column, run) !== null);
  const command = ["optbench run", ...settings.map(([, column]) => column.overrides[column.codes[run]])].filter(Boolean);
  const idle = (row) => decoded(data.checks.verdict, row) === "no_bound";
  const rows = data.checks.run.flatMap((owner, row) => (owner === run ? [row] : [])).sort((a, b) => idle(a) - idle(b));
  const span = (from, to) => (of(from) === null ? null : `${formatted(of(from), 6)} to ${formatted(of(to), 6)}`);
  byId("run-body").replaceChildren(
    element("h2", { id: "run-title" }, `${of("solver")} on ${of("case")}`),
    element("p", { className: "caption" }, [`Run ${id}`, `${of("status")}: ${of("reason")}`, of("note")].filter(Boolean).join(" · ")),
    facts([["verdict", of("verdict")], ["iterations", of("iterations")], ["f", formatted(of("f"), 12)],
      ["f*", formatted(of("f_star"), 12)], ["gap", of("gap")], ["distance", of("distance")], ["KKT residual", of("kkt")],
      ["last point", of("point")], ["L", of("L")], ["mu", of("mu")], ["active set settled at k", of("active_set_settled")]]),
    element("h3", {}, "Rates"),
    facts([["regime", of("regime")], ["measured rate", of("rate")],
      ["its interval", span("rate_low", "rate_high")], ["fitted on k", span("rate_from", "rate_to")],
      ["predicted rate", of("prediction")], ["times", of("power_predicted") ? `k^${formatted(-of("power_predicted"), 2)}` : null],
      ["worst on quadratics", of("rate_quadratic")], ["proved from the code", of("rate_proved")],
      ["guaranteed rate", of("guarantee")], ["guaranteed by", of("rate_guaranteed") === null ? null : of("rate_source")]]),
    element("p", { className: "check" },
      element("span", {}, element("b", { className: of("agreement") }, of("agreement")), of("agreement_reason") && `: ${of("agreement_reason")}`),
      element("span", {}, of("prediction_source") && `Predicted from ${of("prediction_source")}.`)),
    element("h3", {}, "Repeat it"), element("pre", {}, command.join(" ")),
    element("h3", {}, "Theorems"), ...(rows.length ? rows.map(checkOf) : ["None was examined."]),
    element("h3", {}, "Config"), facts(settings.map(([key, column]) => [key, decoded(column, run)])));
  if (!dialog.open) dialog.showModal();
}
