"""Performance and data profiles."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ...store.labels import short
from ..chart import Figure, Panel, Series, Styles
from ..contests import Contest, Steps, data_profile, performance_profile
from ..entries import setting_text
from ..phrases import counted, listed
from ..ranking import COSTS
from ..study import Study, spread

MAX_SETS = 3  # of problems; each is drawn in all of its settings
MAX_CONTESTS = 6  # with two panels each, they fill a page
MAX_SOLVERS, MAX_STEPS = 50, 400
SOLVED = (
    "Solved means that the stopping test held or, with stop.tol=0, that the residual fell by 1e6. "
    "Any other ending is a failure, so a curve's height at the right is its success rate."
)


def _chosen(study: Study) -> list[Contest]:
    fit = [
        c
        for c in study.contests
        if c.instances > 1 and c.runs.solver.nunique() > 1 and c.runs.solved.any()
    ]
    fit = [contest for contest in fit if contest.instances > 2] or fit
    sets = list(dict.fromkeys(map(_set_of, fit)))[:MAX_SETS]
    return [contest for contest in fit if _set_of(contest) in sets][:MAX_CONTESTS]


def _set_of(contest: Contest) -> tuple[str, frozenset[str]]:
    return contest.ranking.problems, frozenset(contest.runs.solver)


def _styles(shown: list[Contest]) -> Styles:
    return Styles(pair for c in shown for pair in zip(c.runs.solver, c.runs.algorithm, strict=True))


def _costs_to_draw(contest: Contest, costs: Iterable[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    for cost in costs:
        table = contest.costs(cost)
        if table.shape[1] > 1 and np.isfinite(table.values).any():
            yield cost, table


def _omissions(study: Study, shown: list[Contest], by_calls: list[Contest]) -> list[str]:
    """Every solver and every ranking that the figure lacks, and why."""
    lines = []
    if silent := [name for c in by_calls for name in c.runs.solver[c.runs.final_only]]:
        lines.append(f"no count of oracle calls, so shown by seconds only: {listed(silent)}")
    if absent := [name for contest in shown for name in contest.ranking.absent]:
        lines.append(f"skipped on every instance of a panel, so not in it: {listed(absent)}")
    if (most := max((c.runs.solver.nunique() for c in shown), default=0)) > MAX_SOLVERS:
        lines.append(f"a panel shows the {MAX_SOLVERS} best of up to {most:,} solvers")
    others = [c for c in study.contests if not any(c is drawn for drawn in shown)]
    for contest in others:
        if not contest.runs.solved.any() and _set_of(contest) in map(_set_of, shown):
            lines.append(f"nothing was solved at {setting_text(contest.ranking.setting)}")
    if others:
        lines.append(f"not drawn: {counted(len(others), 'other ranking')}; see tables/solvers.csv")
    seen = {name for contest in shown for name in (*contest.runs.solver, *contest.ranking.absent)}
    if unseen := [entry.solver for entry in study.runs.entry if entry.solver not in seen]:
        lines.append(f"not run on these instances: {listed(unseen, 3)}")
    return lines


def _figure(
    name: str, title: str, caption: str, panels: list[Panel], styles: Styles, omissions: list[str]
) -> Figure:
    notes = [f"{line[0].upper()}{line[1:]}." for line in omissions]
    caption = " ".join([caption, SOLVED, *notes])
    return Figure(name, title, caption, panels, extra_legend=styles.legend, notes=notes)


def performance(study: Study) -> Iterator[Figure]:
    shown, panels, by_calls = _chosen(study), [], []
    styles = _styles(shown)
    for contest in shown:
        for cost, costs in _costs_to_draw(contest, ("calls", "seconds")):
            curves = dict(zip(costs, performance_profile(costs.values), strict=True))
            label = f"{COSTS[cost]}, as a multiple of the best"
            panels.append(_panel(contest, label, curves, styles))
            by_calls += [contest] * (cost == "calls")
    caption = (
        "Dolan and Moré's profiles: the share of instances solved within a factor of the best "
        "solver."
    )
    omissions = _omissions(study, shown, by_calls)
    yield _figure("performance_profile", "Performance profiles", caption, panels, styles, omissions)


def data(study: Study) -> Iterator[Figure]:
    """By oracle calls, and by seconds too where some solver has no count of those."""
    shown, panels, by_calls = _chosen(study), [], []
    styles = _styles(shown)
    for contest in shown:
        for cost, costs in _costs_to_draw(contest, dict.fromkeys(("calls", contest.ranking.cost))):
            dims = contest.runs.groupby(["case", "seed"]).dim.max().loc[costs.index].to_numpy(float)
            label = "oracle calls / (n + 1)"
            if cost == "seconds":  # a budget of time does not grow with n
                dims, label = np.zeros(len(costs)), "seconds"
            curves = dict(zip(costs, data_profile(costs.values, dims), strict=True))
            panels.append(_panel(contest, label, curves, styles))
            by_calls += [contest] * (cost == "calls")
    caption = "Moré and Wild's profiles: the share of instances solved within a budget."
    omissions = _omissions(study, shown, by_calls)
    yield _figure("data_profile", "Data profiles", caption, panels, styles, omissions)


def _panel(contest: Contest, x_label: str, curves: dict[str, Steps], styles: Styles) -> Panel:
    ranking = contest.ranking
    # The setting comes first, so that no shortening of a long title can take it away.
    title = ": ".join(filter(None, [setting_text(ranking.setting), ranking.problems]))
    kappas = contest.runs.get("problem.kappa")
    if kappas is not None and kappas.notna().all() and kappas.nunique() == 1:
        title += (
            ""
            if re.search("(kappa|eigenvalues)=", title)
            else f", kappa={short(float(kappas.iloc[0]))}"
        )
    best = {row.solver for row in ranking.standings[:MAX_SOLVERS]}
    levels = np.concatenate([x for x, _ in curves.values()])
    low, high = levels.min() / 1.1, levels.max() * 2
    panel = Panel(
        title, x_label, "share solved", log_x=True, x_range=(low, high), y_range=(-0.03, 1.03)
    )
    for solver in filter(best.__contains__, curves):
        x, y = curves[solver]
        at = spread(range(len(x)), MAX_STEPS)
        costs = np.array([low, *x[at], high])
        shares = np.array([0.0, *y[at], y[-1] if len(y) else 0.0])
        panel.series.append(Series(costs, shares, kind="steps", **styles(solver)))
    return panel
