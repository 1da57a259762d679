"""Iterations against the condition number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chart import GREY, Dash, Figure, Panel, Series, Style, Styles, guide, omitted
from ..phrases import listed
from ..study import Study, spread

MAX_PANELS, MAX_LINES = 6, 8
ENDINGS = {"max_iter": "hit max_iter", "timeout": "timed out", "diverged": "diverged"}
STOPPED = "hollow: stopped unsolved"


def with_kappa(study: Study) -> pd.DataFrame:
    runs = study.drawn
    if "problem.kappa" not in runs:
        return runs.iloc[:0].assign(kappa=np.nan)
    runs = runs.assign(kappa=pd.to_numeric(runs["problem.kappa"], errors="coerce"))
    return runs[(runs.kappa > 0) & ~runs.final_only]


GUIDES: list[tuple[float, str, Dash]] = [(1, "slope 1", "dot"), (0.5, "slope 1/2", "dashdot")]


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
    """The report's own, which needs a slope."""
    if len(fits := slopes(study)):
        yield _figure(study, fits)


def any_conditioning(study: Study) -> Iterator[Figure]:
    yield _figure(study, slopes(study))


def _figure(study: Study, fits: pd.DataFrame) -> Figure:
    runs = with_kappa(study)
    shapes = [pair for pair in runs.groupby("shape", sort=False) if pair[1].kappa.nunique() > 1]
    fitted = [pair for pair in shapes if pair[0] in set(fits["shape"])]
    panels, notes = [], []
    for shape, group in spread(fitted or shapes, MAX_PANELS):
        own = fits[fits["shape"] == shape]
        if (total := group.solver.nunique()) > MAX_LINES:
            best = one_for_each_method(own)
            others = group[~group.algorithm.isin(best.algorithm)].drop_duplicates("algorithm")
            group = group[group.solver.isin([*best.solver, *others.solver])]
            notes += ["One setting of each method is shown."] * (group.solver.nunique() < total)
        panels.append(_panel(shape, group, dict(zip(own.solver, own.slope, strict=True))))
    if len(silent := study.drawn.solver[study.drawn.final_only]):
        notes.append(f"Not drawn, as only the final point is known: {listed(silent)}.")
    caption = (
        "Medians over seeds, with the least-squares slope through the solved ones. A hollow "
        "marker is where the runs were stopped unsolved, so the true count is higher."
    )
    caption = " ".join([caption, *dict.fromkeys(notes)])
    return Figure(
        "conditioning",
        "Iterations against condition number",
        caption + omitted(len(shapes), len(panels), "problems"),
        panels,
        legend_in_panels=True,
        leads=True,
        notes=notes,
    )


def _panel(shape: str, runs: pd.DataFrame, fitted: dict[str, float]) -> Panel:
    styles = Styles(zip(runs.solver, runs.algorithm, strict=True))
    panel = Panel(shape, "condition number kappa", "iterations to solve", log_x=True, log_y=True)
    for solver, own in runs.groupby("solver", sort=False):
        panel.series += _solver_series(own, styles(solver), solver, fitted.get(solver))
    kappas = np.array([runs.kappa.min(), runs.kappa.max()])
    panel.x_range = kappas[0] / 1.25, kappas[1] * 1.25
    firsts = [s.y[0] for s in panel.series if s.kind == "line" and len(s.x) and s.x[0] == kappas[0]]
    start = 1.6 * max(firsts, default=1.0)
    for power, label, dash in GUIDES:
        panel.series.append(guide(kappas, start * (kappas / kappas[0]) ** power, label, dash))
    return panel


def _solver_series(
    runs: pd.DataFrame, style: Style, solver: str, slope: float | None
) -> Iterator[Series]:
    """The line through what it solved, with a word on each kappa that it did not."""
    counts = runs.cost_k.clip(lower=1)
    medians = counts.where(runs.solved, np.inf).groupby(runs.kappa).median()
    solved = medians[np.isfinite(medians)]
    lost = runs[~runs.solved & ~runs.kappa.isin(solved.index)]
    endings = lost.status.map(ENDINGS).fillna("not solved")
    endings = endings.groupby(lost.kappa).agg(lambda words: words.mode().iloc[0])
    remarks = [] if slope is None else [f"slope {slope:.2f}"]
    for words, at in endings.groupby(endings, sort=False):
        remarks.append(f"{words} at kappa={listed([f'{kappa:g}' for kappa in at.index], 3)}")
    style["label"] = ": ".join(filter(None, [solver, "; ".join(remarks)]))
    yield Series(solved.index, solved, every=True, **style)
    stopped = counts[lost.index[lost.status.isin(["max_iter", "timeout"])]]
    if len(stopped := stopped.groupby(lost.kappa).median()):
        style["label"] = STOPPED
        yield Series(stopped.index, stopped, kind="points", hollow=True, key=GREY, size=9, **style)
