"""Iterations against the condition number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chart import Figure, Panel, Series, Styles, guide, omitted
from ..study import Study, spread

MAX_PANELS, MAX_LINES = 6, 8


def with_kappa(study: Study) -> pd.DataFrame:
    runs = study.drawn
    if "problem.kappa" not in runs:
        return runs.iloc[:0].assign(kappa=np.nan)
    runs = runs.assign(kappa=pd.to_numeric(runs["problem.kappa"], errors="coerce"))
    return runs[(runs.kappa > 0) & ~runs.final_only]


def slopes(study: Study) -> pd.DataFrame:
    """For each shape and solver: the median iterations at each kappa, and their log-log slope."""
    runs, rows = with_kappa(study), []
    runs = runs.assign(k=runs.cost_k.clip(lower=1).where(runs.solved, np.inf))
    for (shape, solver, algorithm), group in runs.groupby(
        ["shape", "solver", "algorithm"], sort=False
    ):
        medians = group.groupby("kappa").k.median()
        solved = medians[np.isfinite(medians)]
        if len(solved) >= 2:
            slope = np.polyfit(np.log(solved.index), np.log(solved), 1)[0]
            rows.append(
                (
                    shape,
                    solver,
                    algorithm,
                    solved,
                    round(slope, 2) + 0.0,
                    len(medians) - len(solved),
                )
            )
    names = ["shape", "solver", "algorithm", "medians", "slope", "unsolved"]
    fits = pd.DataFrame(rows, columns=names)
    # Two points make a poor line, so they are used only where nothing has more.
    longest = fits.medians.map(len).groupby(fits["shape"]).transform("max")
    return fits[longest > 2] if (longest > 2).any() else fits


def one_for_each_method(fits: pd.DataFrame) -> pd.DataFrame:
    """Of the steps that solve the most: the textbook's, or else the fastest at the end."""
    order = fits.assign(
        unusual=~fits.solver.str.fullmatch(r"\S+( 1/L)?"), last=[m.iloc[-1] for m in fits.medians]
    )
    best = order.sort_values(["unsolved", "unusual", "last"]).drop_duplicates("algorithm")
    return fits.loc[best.index.sort_values()]


def conditioning(study: Study) -> Iterator[Figure]:
    fits = slopes(study)
    shapes, panels = list(fits.groupby("shape", sort=False)), []
    for shape, group in spread(shapes, MAX_PANELS):
        group = one_for_each_method(group) if len(group) > MAX_LINES else group
        styles = Styles(zip(group.solver, group.algorithm, strict=True))
        panel = Panel(
            shape, "condition number kappa", "iterations to solve", log_x=True, log_y=True
        )
        for fit in group.itertuples():
            style = styles(fit.solver)
            style["label"] = f"{fit.solver}: slope {fit.slope:.2f}"
            panel.series.append(Series(fit.medians.index, fit.medians, every=True, **style))
        kappas = np.array([min(s.x[0] for s in panel.series), max(s.x[-1] for s in panel.series)])
        start = 1.6 * max(s.y[0] for s in panel.series if s.x[0] == kappas[0])
        for power, label, dash in ((1, "slope 1", "dot"), (0.5, "slope 1/2", "dashdot")):
            panel.series.append(guide(kappas, start * (kappas / kappas[0]) ** power, label, dash))
        panels.append(panel)
    caption = (
        "Medians over seeds, with the least-squares slope. A crowded panel has one step a method."
    )
    if fits.unsolved.any():
        caption += " A line stops where its runs no longer solved the problem."
    caption += omitted(len(shapes), len(panels), "problems")
    yield Figure(
        "conditioning", "Iterations against condition number", caption, panels, True, leads=True
    )
