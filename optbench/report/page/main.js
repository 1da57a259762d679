const openRun = (id) => changeView({ run: id });
let drawnView = null;

async function render() {
  const state = view(), runs = chosenRuns();
  showControls();
  showAnswers(runs);
  showTable(runs, openRun);
  showRun(state.get("run"));
  for (const key of ["run", "sort", "page", "view"]) state.delete(key);
  if (state.toString() === drawnView) return;
  drawnView = state.toString();
  await showExplorer(runs, openRun);
}

buildControls();
byId("close").onclick = () => byId("run").close();
byId("run").onclose = () => view().has("run") && changeView({ run: null });
for (const button of document.querySelectorAll("[data-jump]"))
  button.onclick = () => byId(button.dataset.jump).scrollIntoView();

// Figures are drawn as they come into view, so that a large report opens at once.
const watcher = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    watcher.unobserve(target);
    drawPanel(target, data.figures[target.dataset.figure][target.dataset.panel], openRun);
  }
}, { rootMargin: "400px" });

// One at a time, as Plotly cannot have a plot taken away while it draws.
let rendering = render();
addEventListener("hashchange", () => { rendering = rendering.then(render); });
await rendering;
for (const plot of document.querySelectorAll("[data-figure]")) watcher.observe(plot);
document.body.dataset.ready = "true";
