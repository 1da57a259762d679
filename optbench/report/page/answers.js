// Shows the ranking, the findings and the tables that answers.py worked out for the filter.

const shownPlaces = { ranking: 0, findings: 0 };

function activeChoices() {
  const state = view();
  return [
    ...[...filters.keys()].filter((name) => state.has(name)).map((name) => [name, state.get(name)]),
    ...state.getAll("hide").map((method) => ["hide", method])];
}

const among = (choices, [name, value]) => choices.some((other) => other[0] === name && other[1] === value);

// The narrowest view that the filter lies within.
function closestView(views, active) {
  const fitting = views.filter(([choices]) => choices.every((choice) => among(active, choice)));
  return fitting.reduce((best, other) => (other[1] < best[1] ? other : best));
}

// The HTML is that of the page's own templates, in which users' text is already escaped.
function replacePart(node, html) {
  const open = new Set([...node.querySelectorAll("[data-fold][open]")].map((fold) => fold.dataset.fold));
  node.innerHTML = html;
  for (const fold of node.querySelectorAll("[data-fold]")) fold.open = open.has(fold.dataset.fold);
}

function shortfall(name, [choices, count], active) {
  const ignored = active.filter((choice) => !among(choices, choice));
  const unfair = name === "ranking" && ignored.some(([key]) => data.outcomes.includes(key));
  const why = unfair ? "A ranking has to count the failures too." : "The page does not hold this combination of filters.";
  return `Not filtered by ${ignored.map((choice) => choice.join("=")).join(", ")}: this covers ${count.toLocaleString("en")} runs. ${why}`;
}

function showAnswers(runs) {
  const active = activeChoices();
  for (const [name, { views, parts }] of Object.entries(data.answers)) {
    const closest = closestView(views, active), [, count, place] = closest;
    for (const [part, variants] of Object.entries(parts)) {
      const node = byId(`${part}-part`), notice = byId(`${part}-notice`);
      if (place !== shownPlaces[name]) replacePart(node, variants[place]);
      node.hidden = !runs.length;
      notice.hidden = count === runs.length;
      notice.textContent = notice.hidden ? "" : runs.length ? shortfall(name, closest, active) : "No run passes the filter.";
    }
    shownPlaces[name] = place;
  }
}
