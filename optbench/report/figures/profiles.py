"""Performance and data profiles."""

from collections.abc import Iterator

import numpy as np

from ..chart import Figure, Panel, Series, Styles, omitted
from ..contests import Contest, Steps, data_profile, performance_profile
from ..study import COSTS, Study, spread

MAX_CONTESTS, MAX_SOLVERS, MAX_STEPS = 3, 50, 400
SOLVED = (
    "Solved means that the stopping test held or, with stop.tol=0, that the residual fell by 1e6. "
    "Any other ending is a failure, so a curve's height at the right is its success rate."
)


def _chosen(study: Study) -> tuple[list[Contest], Styles, str]:
    fit = [
        c
        for c in study.contests
        if c.instances > 1 and c.runs.solver.nunique() > 1 and c.runs.solved.any()
    ]
    shown = ([contest for contest in fit if contest.instances > 2] or fit)[:MAX_CONTESTS]
    styles = Styles(
        pair for c in shown for pair in zip(c.runs.solver, c.runs.algorithm, strict=True)
    )
    remark = omitted(len(fit), len(shown), "sets of problems")
    if any(c.runs.solver.nunique() > MAX_SOLVERS for c in shown):
        remark += f" A panel shows at most {MAX_SOLVERS} solvers."
    return shown, styles, SOLVED + remark


def performance(study: Study) -> Iterator[Figure]:
    shown, styles, caption = _chosen(study)
    panels = []
    for contest in shown:
        for cost in ("calls", "seconds"):
            costs = contest.costs(cost)
            if costs.shape[1] > 1 and np.isfinite(costs.values).any():
                curves = dict(zip(costs, performance_profile(costs.values), strict=True))
                panels.append(
                    _panel(
                        contest.title, f"{COSTS[cost]}, as a multiple of the best", curves, styles
                    )
                )
    caption = (
        "Dolan and Moré's profiles: the share of instances solved within a factor of the best "
        f"solver. {caption}"
    )
    yield Figure(
        "performance_profile", "Performance profiles", caption, panels, False, styles.legend
    )


def data(study: Study) -> Iterator[Figure]:
    shown, styles, caption = _chosen(study)
    panels = []
    for contest in shown:
        costs = contest.costs("calls")
        if costs.size and np.isfinite(costs.values).any():
            dims = contest.runs.groupby(["case", "seed"]).dim.max().loc[costs.index].to_numpy(float)
            curves = dict(zip(costs, data_profile(costs.values, dims), strict=True))
            panels.append(_panel(contest.title, "oracle calls / (n + 1)", curves, styles))
    caption = f"Moré and Wild's profiles: the share of instances solved within a budget. {caption}"
    yield Figure("data_profile", "Data profiles", caption, panels, False, styles.legend)


def _panel(title: str, x_label: str, curves: dict[str, Steps], styles: Styles) -> Panel:
    levels = np.concatenate([x for x, _ in curves.values()])
    low, high = levels.min() / 1.1, levels.max() * 2
    panel = Panel(
        title, x_label, "share solved", log_x=True, x_range=(low, high), y_range=(-0.03, 1.03)
    )
    for solver in spread(list(curves), MAX_SOLVERS):
        x, y = curves[solver]
        at = spread(range(len(x)), MAX_STEPS)
        shares = [0.0, *y[at], y[-1] if len(y) else 0.0]
        panel.series.append(Series([low, *x[at], high], shares, kind="steps", **styles(solver)))
    return panel
