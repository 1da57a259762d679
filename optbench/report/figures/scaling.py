"""Rates and costs against the step and the condition number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chart import GREY, Cells, Figure, Panel, Series, Styles, colour_of, guide, omitted
from ..study import Study, spread

MAX_PANELS = 6
MAX_DOTS = 3000
MAX_CELLS = 14  # a side
SPEEDS = ("#eaf3fb", "#c6dff2", "#9cc8e8", "#6fb0dc")
UNSOLVED, DIVERGED, ABSENT = "#e4e4e4", "#f0a878", "#ffffff"


def _with_rates(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[(runs.rate_empirical > 0) & (runs.rate_theory > 0) & np.isfinite(runs.rate_theory)]


def rates(study: Study) -> Iterator[Figure]:
    runs = _with_rates(study.drawn)
    total, runs = len(runs), runs.loc[spread(list(runs.index), MAX_DOTS)]
    falling = runs[(runs.rate_empirical < 1) & (runs.rate_theory < 1)]
    rising = runs[(runs.rate_empirical > 1) & (runs.rate_theory > 1)]
    panels = []
    for title, unit, group in (("converging", "gained", falling), ("diverging", "lost", rising)):
        if group.empty:
            continue
        digits = np.abs(np.log10(group[["rate_theory", "rate_empirical"]]))
        span = (digits.min().min() / 1.6, digits.max().max() * 1.6)
        panel = Panel(
            title,
            f"predicted digits {unit} per iteration",
            "measured",
            [guide(span, span, "as predicted")],
            True,
            True,
            span,
            span,
            square=True,
        )
        for algorithm, own in group.groupby("algorithm", sort=False):
            panel.series.append(
                Series(
                    digits.rate_theory[own.index],
                    digits.rate_empirical[own.index],
                    algorithm,
                    colour_of(algorithm),
                    "points",
                    marker="circle",
                    hover=(own.solver + " on " + own.case).tolist(),
                    runs=own.run_id.tolist(),
                )
            )
        panels.append(panel)
    caption = (
        "Digits per iteration are |log10| of the rate, on the scale of the distance to x*. A "
        "converging run above the line beats its prediction, which a worst case allows."
    )
    if apart := len(runs) - len(falling) - len(rising):
        caption += f" Not shown: {apart} runs whose two rates are not on the same side of 1."
    caption += omitted(total, len(runs), "runs")
    yield Figure("rates", "Measured against predicted rate", caption, panels)


def step_size(study: Study) -> Iterator[Figure]:
    runs = study.drawn[study.drawn.step_value.notna()]
    runs = runs[runs.groupby(["case", "scheme"]).step_value.transform("nunique") >= 3]
    runs = runs[runs.groupby(["case", "scheme"]).step.transform("nunique") >= 3]
    cases = list(runs.groupby("case", sort=False))
    shown = spread(cases, MAX_PANELS)
    styles = Styles(zip(runs.scheme, runs.algorithm, strict=True))
    rate_panels, cost_panels = [], []
    for case, group in shown:
        relative = group.step_times_L.notna().all()
        group = group.assign(t=group.step_times_L if relative else group.step_value).sort_values(
            "t"
        )
        log_x = bool(group.t.max() > 60 * group.t.min())
        x_label = "step t, in units of 1/L" if relative else "step t"
        rate = Panel(case, x_label, "rate per iteration", log_x=log_x)
        cost = Panel(case, x_label, "iterations to solve", log_x=log_x, log_y=True)
        for scheme, own in group.groupby("scheme", sort=False):
            style, fitted = styles(scheme), own[own.rate_empirical.notna()]
            rate.series += _prediction(own, style["colour"])
            rate.series.append(
                Series(
                    fitted.t,
                    fitted.rate_empirical,
                    kind="points",
                    runs=fitted.run_id.tolist(),
                    **style,
                )
            )
            medians = (
                own.assign(k=own.cost_k.where(own.solved, np.inf))
                .groupby("step")
                .agg({"t": "median", "k": "median"})
            )
            medians = medians[np.isfinite(medians.k)].sort_values("t")
            if len(medians) > 1:
                cost.series.append(Series(medians.t, medians.k.clip(lower=1), every=True, **style))
        if group.rate_empirical.notna().any():
            _mark_steps(rate, group)
            rate_panels.append(rate)
        cost_panels += [cost] if cost.series else []
    more = omitted(len(cases), len(shown), "problems")
    caption = "Markers are measured and lines predicted. Above a rate of 1 a run diverges." + more
    leads = len(runs) > len(study.drawn) / 4
    yield Figure(
        "step_size", "Rate against step size", caption, rate_panels, False, styles.legend, leads
    )
    caption = "Medians over seeds. Steps that did not solve the problem are left out." + more
    yield Figure(
        "step_cost",
        "Iterations against step size",
        caption,
        cost_panels,
        extra_legend=styles.legend,
    )


def _contracts(runs: pd.DataFrame) -> pd.DataFrame:
    """Runs whose prediction is the V, all with the same constants."""
    own = runs[runs.rate_source == "gd_contraction"]
    alike = len(own) and np.ptp(own.mu / own.L) <= 1e-9 and own.step_times_L.notna().all()
    return own if alike else own.iloc[:0]


def _prediction(runs: pd.DataFrame, colour: str) -> list[Series]:
    if len(own := _contracts(runs)) and (runs.t == runs.step_times_L).all():
        ratio = own.mu.iloc[0] / own.L.iloc[0]
        t = np.union1d(
            np.geomspace(runs.t.min(), runs.t.max(), 80),
            np.clip(2 / (1 + ratio), runs.t.min(), runs.t.max()),
        )
        predicted = np.maximum(np.abs(1 - t * ratio), np.abs(1 - t))
    else:
        medians = (
            runs.dropna(subset="rate_theory")
            .groupby("step")
            .agg({"t": "median", "rate_theory": "median"})
        )
        t, predicted = medians.sort_values("t").T.values
    return (
        [Series(t, predicted, "predicted", colour, dash="dash", width=1.1, key=GREY)]
        if len(t)
        else []
    )


def _mark_steps(panel: Panel, runs: pd.DataFrame) -> None:
    values = pd.concat([runs.rate_empirical, runs.rate_theory]).dropna()
    lowest = min(float(series.y.min()) for series in panel.series if len(series.y))
    low, high = min(lowest, 1.0), max(min(values.max(), 2.0), 1.0)
    high = max(high, runs.rate_empirical.min())
    room = 0.07 * (high - low) or 0.01
    panel.y_range = span = (low - room, high + room)
    ends = [runs.t.min(), runs.t.max()]
    panel.series.insert(0, Series(ends, [1, 1], colour="#bbbbbb", width=0.8))
    if len(own := _contracts(runs)) and (runs.t == runs.step_times_L).all():
        best = 2 / (1 + own.mu.iloc[0] / own.L.iloc[0])
        for t, label, dash in ((best, "t = 2/(L+mu)", "dot"), (2.0, "t = 2/L", "dashdot")):
            if ends[0] <= t <= 1.1 * ends[1]:
                panel.series.append(guide([t, t], span, label, dash))


def _with_kappa(study: Study) -> pd.DataFrame:
    runs = study.drawn
    if "problem.kappa" not in runs:
        return runs.iloc[:0].assign(kappa=np.nan)
    runs = runs.assign(kappa=pd.to_numeric(runs["problem.kappa"], errors="coerce"))
    return runs[(runs.kappa > 0) & ~runs.final_only]


def slopes(study: Study) -> pd.DataFrame:
    """For each shape and solver: the median iterations at each kappa, and their log-log slope."""
    runs, rows = _with_kappa(study), []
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


def conditioning(study: Study) -> Iterator[Figure]:
    fits = slopes(study)
    shapes, panels = list(fits.groupby("shape", sort=False)), []
    for shape, group in spread(shapes, MAX_PANELS):
        if len(group) > 8:  # each method's step that goes furthest, and then fastest
            order = group.assign(last=[medians.iloc[-1] for medians in group.medians])
            group = group.loc[
                order.sort_values(["unsolved", "last"])
                .drop_duplicates("algorithm")
                .index.sort_values()
            ]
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
        "Medians over seeds, with the least-squares slope. Of many steps, each method's best is "
        "shown."
    )
    if fits.unsolved.any():
        caption += " A line stops where its runs no longer solved the problem."
    caption += omitted(len(shapes), len(panels), "problems")
    yield Figure(
        "conditioning", "Iterations against condition number", caption, panels, True, leads=True
    )


def stability(study: Study) -> Iterator[Figure]:
    runs = _with_kappa(study)
    groups = []
    for (shape, scheme), group in runs[runs.step_value.notna()].groupby(
        ["shape", "scheme"], sort=False
    ):
        group = group[group.groupby("step").kappa.transform("nunique") >= 2]
        if group.step.nunique() >= 2:
            groups.append((f"{scheme} on {shape}", group))
    panels = [_map(title, group) for title, group in spread(groups, MAX_PANELS)]
    keys = (
        ("solved: iterations (darker is faster)", SPEEDS[2]),
        ("not solved", UNSOLVED),
        ("diverged", DIVERGED),
    )
    caption = "The worst outcome over seeds, and for solved cells the median iterations."
    caption += omitted(len(groups), len(panels), "maps")
    legend = [Series([], [], label, colour, "area") for label, colour in keys]
    yield Figure(
        "stability", "Stability over step and condition number", caption, panels, False, legend
    )


def _map(title: str, runs: pd.DataFrame) -> Panel:
    size = runs.step_times_L.fillna(runs.step_value).groupby(runs.step).median()
    steps = spread(size.sort_values(kind="stable").index.tolist(), MAX_CELLS)
    kappas = spread(sorted(runs.kappa.unique()), 8)
    cells, groups = Cells([], []), dict(list(runs.groupby(["step", "kappa"])))
    logs = np.log(runs[runs.solved].cost_k.clip(lower=1))
    for step in steps:
        row = []
        for group in (groups.get((step, kappa)) for kappa in kappas):
            if group is None:
                row.append((ABSENT, ""))
            elif (group.status == "diverged").any():
                row.append((DIVERGED, "div."))
            elif not group.solved.all():
                row.append((UNSOLVED, "-"))
            else:
                median = group.cost_k.median()
                speed = (logs.max() - np.log(max(median, 1))) / (logs.max() - logs.min() or 1)
                row.append(
                    (SPEEDS[min(int(speed * len(SPEEDS)), len(SPEEDS) - 1)], f"{median:.0f}")
                )
        cells.colours.append([colour for colour, _ in row])
        cells.texts.append([text for _, text in row])
    names = [f"{kappa:g}" for kappa in kappas]
    return Panel(title, "condition number kappa", "step", x_names=names, y_names=steps, cells=cells)
