// The view is the URL's fragment, so that it can be bookmarked and sent.

const view = () => new URLSearchParams(location.hash.slice(1));

function changeView(changes) {
  const next = view();
  for (const [key, value] of Object.entries(changes)) {
    next.delete(key);
    for (const entry of [value].flat()) if (entry !== null && entry !== "") next.append(key, entry);
  }
  // An empty fragment would scroll to the top.
  location.hash = next.toString() || "view=all";
}

const natural = (a, b) =>
  parseFloat(a) - parseFloat(b) || a.localeCompare(b, "en", { numeric: true });

// Filters: name -> a coded column. A config key filters only the runs that have it.
const filters = new Map(data.filters.map((name) =>
  [name, name === "problem" ? data.texts.family : data.config[name] ?? data.texts[name]]));

function chosenRuns() {
  const state = view();
  const hidden = new Set(state.getAll("hide"));
  const active = [...filters].filter(([name]) => state.has(name)).map(([name, column]) => [column, state.get(name)]);
  return allRuns.filter(
    (run) => !hidden.has(field("algorithm", run)) &&
      active.every(([column, wanted]) => [wanted, null].includes(decoded(column, run))));
}

const SWITCHES = { predictions: true, bounds: true, median: true, logx: false };
const isOn = (name) => (view().has(name) ? view().get(name) === "on" : SWITCHES[name]);
const CHOICES = { quantity: data.numbers.f_star.some((v) => v !== null) ? "gap" : "kkt",
  cost: data.passes.first ? "passes" : "k" };

function choice(name) {
  const wanted = view().get(name);
  return [...byId(name).options].some((option) => option.value === wanted) ? wanted : CHOICES[name];
}

function buildControls() {
  for (const [name, column] of filters) {
    const levels = column.levels.filter((level) => level !== null).sort(natural);
    const select = element("select", { name, onchange: () => changeView({ [name]: select.value, page: null }) },
      new Option("all", ""), ...levels.map((level) => new Option(level, level)));
    byId("filters").append(element("label", {}, name, select));
  }
  for (const name of data.texts.algorithm.levels) {
    const box = element("input", { type: "checkbox", value: name });
    const key = element("span", { className: "key line" });
    key.style.color = box.style.accentColor = data.colours[name];
    byId("methods").append(element("label", { className: "chip" }, box, key, name));
  }
  byId("methods").onchange = () => changeView({
    hide: [...byId("methods").querySelectorAll("input:not(:checked)")].map((box) => box.value), page: null });
  for (const name in SWITCHES) byId(name).onchange = () => changeView({ [name]: byId(name).checked ? "on" : "off" });
  for (const name in CHOICES) byId(name).onchange = () => changeView({ [name]: byId(name).value });
  byId("median").parentElement.hidden = !filters.has("seed") && !filters.has("repeat");
  if (!data.passes.any) byId("cost").querySelector("[value=passes]").remove();
  byId("reset").onclick = () => { location.hash = "view=all"; };
}

function showControls() {
  const state = view();
  byId("filtered").textContent = activeChoices().map((choice) => choice.join("=")).join(", ");
  for (const select of byId("filters").querySelectorAll("select")) select.value = state.get(select.name) ?? "";
  for (const box of byId("methods").querySelectorAll("input")) box.checked = !state.getAll("hide").includes(box.value);
  for (const name in SWITCHES) byId(name).checked = isOn(name);
  for (const name in CHOICES) byId(name).value = choice(name);
}
