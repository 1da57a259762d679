"""Convergence curves with their bounds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...model.linalg import Vector
from ..chart import GREY, INK, MAX_PANELS, Figure, Panel, Series, Styles, omitted
from ..study import Study, ranked, spread

MAX_CURVES, MAX_OF_ONE_METHOD = 10, 6
MAX_PAGES = 3
AXES = {"gap": "|f - f*|", "distance": "distance to x*", "grad_norm": "gradient norm",
        "kkt": "KKT residual"}  # fmt: skip
BOUND_REMARK = (
    "Dashed: the tightest guarantee whose hypotheses hold. A cross ends a run that diverged."
)


def convergence(study: Study) -> Iterator[Figure]:
    cases, reduced = [], False
    for case, runs in study.first_seed.groupby("case", sort=False):
        methods = runs.algorithm.nunique()
        if len(runs) > (MAX_CURVES if methods > 1 else MAX_OF_ONE_METHOD) and methods < len(runs):
            reduced, best = True, ranked(runs).drop_duplicates("algorithm").index
            runs = runs[runs.index.isin(best)] if len(best) > 1 else _some(runs)
        cases.append((case, runs))
    shown = spread(cases, MAX_PANELS * MAX_PAGES)
    caption = BOUND_REMARK + study.seed_remark + omitted(len(cases), len(shown), "problems")
    if reduced:
        caption += " Of many steps, each method's best is shown, or for one method a selection."
    for page, start in enumerate(range(0, len(shown), MAX_PANELS), 1):
        name, title = (
            ("convergence", "Convergence")
            if page == 1
            else (f"convergence_{page}", f"Convergence, part {page}")
        )
        yield _figure(study, name, title, caption, shown[start : start + MAX_PANELS], "gap")
    bounded = [c for c in cases if any("distance_bound" in study.curves[r] for r in c[1].index)]
    caption = (
        BOUND_REMARK + study.seed_remark + omitted(len(bounded), min(len(bounded), 6), "problems")
    )
    yield _figure(
        study, "distance", "Distance to the minimiser", caption, spread(bounded, 6), "distance"
    )


def by_step(study: Study) -> Iterator[Figure]:
    """The steps that `convergence` left out of its crowded panels."""
    runs = study.first_seed
    cases = runs.groupby("case").algorithm
    crowded = runs[(cases.transform("size") > MAX_CURVES) & (cases.transform("nunique") > 1)]
    groups = [
        (f"{algorithm} on {case}", _some(group))
        for (case, algorithm), group in crowded.groupby(["case", "algorithm"], sort=False)
        if len(group) > 1
    ]
    shown = spread(groups, MAX_PANELS)
    caption = BOUND_REMARK + study.seed_remark + omitted(len(groups), len(shown), "panels")
    yield _figure(study, "steps", "Each method's steps", caption, shown, "gap")


def _some(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.loc[spread(list(runs.index), MAX_OF_ONE_METHOD)]


def _figure(
    study: Study,
    name: str,
    title: str,
    caption: str,
    cases: list[tuple[str, pd.DataFrame]],
    wish: str,
) -> Figure:
    solvers = [pair for _, runs in cases for pair in zip(runs.solver, runs.algorithm, strict=True)]
    crowded = len(set(solvers)) > 14 and max(len(runs) for _, runs in cases) <= MAX_CURVES
    shaded = any(runs.algorithm.duplicated().any() for _, runs in cases)
    styles, panels = Styles(solvers, shaded), []
    for case, runs in cases:
        own = Styles(zip(runs.solver, runs.algorithm, strict=True)) if crowded else styles
        if panel := _panel(study, case, runs, wish, own):
            panels.append(panel)
    if any(runs.final_only.any() for _, runs in cases):
        caption += " OSQP and Clarabel give only their final point, drawn as iteration 1."
    leads = name == "convergence" and len(study.floored) > len(study.drawn) / 2
    return Figure(name, title, caption, panels, crowded, [] if crowded else styles.legend, leads)


def _panel(study: Study, case: str, runs: pd.DataFrame, wish: str, styles: Styles) -> Panel | None:
    curves = {run: study.curves[run] for run in runs.index}
    for quantity in (wish, "kkt", "grad_norm"):
        if any(
            np.nan_to_num(np.abs(c.get(quantity, 0.0)), posinf=0).max() for c in curves.values()
        ):
            break
    else:
        return None
    lengths = runs.iterations.clip(lower=1)
    floored = [run for run in runs.index if run in study.floored]
    slow = (runs.regime == "sublinear").mean() > 0.4 or bool(floored)
    log_x = bool(lengths.max() > 30 and (slow or lengths.max() > 15 * lengths.quantile(0.3)))
    panel = Panel(
        case, "iteration k + 1" if log_x else "iteration k", AXES[quantity], log_x=log_x, log_y=True
    )
    present = {run: curve for run, curve in curves.items() if quantity in curve}
    lost = [runs.status[run] == "diverged" for run in present]
    low, high = value_range([np.abs(c[quantity]) for c in present.values()], lost)
    panel.y_range = low, high * (30 if floored else 1)  # room for the upper bounds as well
    for run, curve in present.items():
        style, k = styles(runs.solver[run]), curve["k"] + log_x
        values = sunk(np.abs(curve[quantity]), panel.y_range[0])
        if runs.final_only[run]:
            panel.series.append(Series(k[-1:], values[-1:], kind="points", runs=[run], **style))
            continue
        panel.series.append(Series(k, values, runs=[run], **style))
        if (bound := curve.get(f"{quantity}_bound")) is not None:
            # Where curves share a colour, a hollow marker says whose bound it is.
            twin = style["marker"] if (runs.algorithm == runs.algorithm[run]).sum() > 1 else ""
            look = {"key": GREY, "marker": twin, "hollow": True, "width": 0.8 if twin else 1.1}
            panel.series.append(bound_series(k, bound, "guarantee", style["colour"], **look))
        if runs.status[run] == "diverged":
            inside = np.flatnonzero(values <= panel.y_range[1] / 2)[-1:]
            panel.series.append(
                Series(k[inside], values[inside], "diverged", INK, "points", marker="x", key=INK)
            )
    if quantity == "gap" and floored:
        floor = max(
            (c["span_floor"] for c in study.theorem_curves(floored).values()),
            key=lambda c: len(c["k"]),
        )
        k = np.array(floor["k"]) + log_x
        panel.series.append(Series(k, floor["bound"], "lower bound", INK, dash="dot", key=INK))
    return panel


def value_range(curves: list[Vector], diverged: list[bool]) -> tuple[float, float]:
    """Room for every run that stayed finite, and for the start of a divergence."""
    usable = [values[np.isfinite(values) & (values > 0)] for values in curves]
    pairs = [(values, lost) for values, lost in zip(usable, diverged, strict=True) if len(values)]
    if not pairs:
        return 0.1, 10.0
    start = max(values[0] for values, _ in pairs)
    high = max(min(values.max(), start * (1e4 if lost else 1e12)) for values, lost in pairs)
    low = max(min(values.min() for values, _ in pairs), start * 1e-34)
    low = min(low, start * 1e-16) if any((values == 0).any() for values in curves) else low
    margin = max((high / low) ** 0.05, 2.0)
    return float(low / margin), float(min(high * margin**1.5, 1e300))


def sunk(values: Vector, bottom: float) -> Vector:
    """An exact zero has no place on a log axis, so it is drawn at the lower edge."""
    return np.maximum(values, bottom)


def bound_series(k: Vector, bound: Vector, label: str, colour: str, **style: object) -> Series:
    speaks = np.isfinite(bound)
    series = Series(
        k[speaks], np.maximum(bound[speaks], 1e-300), label, colour, dash="dash", width=1.1
    )
    vars(series).update(style)
    if speaks.sum() < 0.5 * len(k) and speaks.sum() < 12:
        series.marker, series.every, series.hollow = "circle", True, True
    return series
