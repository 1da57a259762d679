"""Convergence curves with their predictions and guarantees."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.linalg import Vector
from ..chart import (
    GREY,
    INK,
    MAX_HUES,
    MAX_PANELS,
    TICK_ACROSS,
    Figure,
    Panel,
    Series,
    Style,
    Styles,
    band,
    legend_entry,
    omitted,
)
from ..costs import Cost, cost_of
from ..curves import Curve
from ..seeds import over_seeds
from ..study import Study, ranked, spread

MAX_CURVES, MAX_OF_ONE_METHOD = 10, 6
MAX_PAGES = 3
MAX_DISTANCE_PANELS = 6
# Beside more runs than this, a proved bound is drawn only if it gets this far below the guarantee.
FEW_RUNS, SHARPER = 2, 0.1
AXES = {
    "gap": "|f - f*|",
    "distance": "distance to x*",
    "grad_norm": "gradient norm",
    "kkt": "KKT residual",
}
PREDICTION_REMARK = (
    "A pale band is the prediction for this very instance, which ignores rounding: unbroken, the "
    "exact curve; broken, only the final slope, with its height fitted to the run."
)
BOUND_REMARK = (
    f"Solid lines are measured. {PREDICTION_REMARK} Dashed: the tightest guarantee whose "
    "hypotheses hold. A cross ends a run that diverged."
)
PROVED_LABEL = "proved from the code"
PROVED_REMARK = " Dash-dotted: the bound that is proved from the method's code, for the whole class"
EXACT_LABEL, SLOPE_LABEL, MEAN_LABEL = "predicted curve", "predicted slope", "predicted mean"
MEASURED = replace(legend_entry("measured", GREY), key=GREY)
SEED_LABEL, SEED_OPACITY = "seeds: median, quartiles", 0.18
SEED_REMARK = (
    " Over several seeds, lines are medians and the shaded area lies between the quartiles."
)


class Case(NamedTuple):
    """The runs of one panel, and what was left out of it."""

    title: str
    runs: pd.DataFrame
    note: str = ""


def convergence(study: Study) -> Iterator[Figure]:
    cases = _cases(study)
    shown = spread(cases, MAX_PANELS * MAX_PAGES)
    caption = BOUND_REMARK + omitted(len(cases), len(shown), "problems")
    for page, start in enumerate(range(0, len(shown), MAX_PANELS), 1):
        name = "convergence" if page == 1 else f"convergence_{page}"
        title = "Convergence" if page == 1 else f"Convergence, part {page}"
        figure = _figure(study, name, title, caption, shown[start : start + MAX_PANELS], "gap")
        if len(shown) > MAX_PANELS:
            figure.notes.append(f"Part {page} of {math.ceil(len(shown) / MAX_PANELS)}.")
        yield figure
    theory = {"distance_bound", "proved_bound", "distance_predicted", "distance_slope"}
    yield _distance(study, cases, theory)


def any_distance(study: Study) -> Iterator[Figure]:
    yield _distance(study, _cases(study), {"distance"})


def _distance(study: Study, cases: list[Case], wanted: set[str]) -> Figure:
    fit = [c for c in cases if any(wanted & study.curves[run].keys() for run in c.runs.index)]
    shown = spread(fit, MAX_DISTANCE_PANELS)
    caption = BOUND_REMARK + omitted(len(fit), len(shown), "problems")
    return _figure(study, "distance", "Distance to the minimiser", caption, shown, "distance")


def _cases(study: Study) -> list[Case]:
    cases = []
    for case, runs in study.drawn.groupby("case", sort=False):
        methods, solvers = runs.algorithm.nunique(), runs.solver.nunique()
        if methods == 1:
            cases.append(_some(case, runs))
        elif solvers > max(MAX_CURVES, methods):
            note = "Each method's best setting is shown."
            cases.append(Case(case, runs[runs.solver.isin(_best_of_each(runs))], note))
        else:
            cases.append(Case(case, runs))
    return cases


def _best_of_each(runs: pd.DataFrame) -> list[str]:
    """By the median over seeds of the place that a solver's runs take."""
    order = ranked(runs).assign(place=np.arange(len(runs)))
    places = order.groupby(["algorithm", "solver"]).place.median().sort_values(kind="stable")
    return list(places.reset_index().drop_duplicates("algorithm").solver)


def by_step(study: Study) -> Iterator[Figure]:
    """The steps that `convergence` left out of its crowded panels."""
    cases = study.drawn.groupby("case")
    crowded = cases.solver.transform("nunique") > MAX_CURVES
    yield _steps(study, study.drawn[crowded & (cases.algorithm.transform("nunique") > 1)])


def any_steps(study: Study) -> Iterator[Figure]:
    yield _steps(study, study.drawn)


def _steps(study: Study, runs: pd.DataFrame) -> Figure:
    groups = [
        _some(f"{algorithm} on {case}", group)
        for (case, algorithm), group in runs.groupby(["case", "algorithm"], sort=False)
        if group.solver.nunique() > 1
    ]
    shown = spread(groups, MAX_PANELS)
    caption = BOUND_REMARK + omitted(len(groups), len(shown), "panels")
    return _figure(study, "steps", "Each method's steps", caption, shown, "gap")


def _some(title: str, runs: pd.DataFrame) -> Case:
    """Of one method's settings: the best, and an even selection of the others."""
    solvers = list(runs.solver.unique())
    if len(solvers) <= MAX_HUES:
        return Case(title, runs)
    best = _best_of_each(runs)
    kept = best + spread([name for name in solvers if name not in best], MAX_OF_ONE_METHOD - 1)
    note = f"{len(kept)} of {len(solvers):,} settings are shown, with the best."
    return Case(title, runs[runs.solver.isin(kept)], note)


def _figure(
    study: Study,
    name: str,
    title: str,
    caption: str,
    cases: list[Case],
    wish: str,
) -> Figure:
    own_solvers = [dict(zip(c.runs.solver, c.runs.algorithm, strict=True)) for c in cases]
    solvers = [pair for own in own_solvers for pair in own.items()]
    crowded = len(set(solvers)) > 14 and max(map(len, own_solvers)) <= MAX_CURVES
    shaded = any(len(set(own.values())) < len(own) for own in own_solvers)
    styles, panels = Styles(solvers, shaded), []
    for case, own in zip(cases, own_solvers, strict=True):
        looks = Styles(own.items()) if crowded else styles
        if panel := _panel(study, case.title, case.runs, wish, looks):
            panels.append(panel)
    notes = list(dict.fromkeys(case.note for case in cases if case.note))
    caption = " ".join([caption, *notes])
    if any(series.kind == "area" for panel in panels for series in panel.series):
        caption += SEED_REMARK.replace("seeds", study.draws)
    if any(series.label == PROVED_LABEL for panel in panels for series in panel.series):
        caption += f"{PROVED_REMARK}; in a crowded panel, only where it beats the guarantee."
    if any(case.runs.final_only.any() for case in cases):
        caption += " A solver that gives only its final point has it drawn at its own count."
    leads = name == "convergence" and len(study.floored) > len(study.drawn) / 2
    return Figure(
        name,
        title,
        caption,
        panels,
        legend_in_panels=crowded,
        extra_legend=[*([] if crowded else styles.legend), MEASURED],
        leads=leads,
        notes=notes,
    )


def _panel(study: Study, case: str, runs: pd.DataFrame, wish: str, styles: Styles) -> Panel | None:
    curves = {run: study.curves[run] for run in runs.index}
    for quantity in (wish, "kkt", "grad_norm"):
        sizes = (np.abs(curve.get(quantity, 0.0)) for curve in curves.values())
        if any(np.nan_to_num(size, posinf=0).max() for size in sizes):
            break
    else:
        return None
    cost = cost_of(study, runs)
    lengths = (runs.passes if cost is Cost.PASSES else runs.solver_iterations).clip(lower=1)
    floored = [run for run in runs.index if run in study.floored]
    # The regime of a stochastic run is much a matter of chance.
    slow = (runs.regime[runs.configuration_id == ""] == "sublinear").mean() > 0.4 or bool(floored)
    log_x = bool(lengths.max() > 30 and (slow or lengths.max() > 15 * lengths.quantile(0.3)))
    panel = Panel(case, cost.label(log_x), AXES[quantity], log_x=log_x, log_y=True)
    present = {run: curve for run, curve in curves.items() if quantity in curve}
    lost = [runs.status[run] == "diverged" for run in present]
    low, high = value_range([np.abs(c[quantity]) for c in present.values()], lost)
    panel.y_range = low, high * (30 if floored else 1)  # room for the upper bounds as well
    solvers = runs.loc[list(present)].groupby("solver", sort=False)
    for solver, own in solvers:
        # Where curves share a hue, a hollow marker says whose bound it is.
        kin = runs.solver[runs.algorithm == own.algorithm.iloc[0]].nunique() > 1
        twin = kin and len(solvers) > MAX_HUES
        panel.series += _solver_series(
            study, panel, own, quantity, cost, styles(solver), twin, len(solvers)
        )
    if quantity == "gap" and floored and cost is Cost.ITERATIONS:
        floor = max(
            (
                own[name]
                for run, own in study.theorem_curves(floored).items()
                for name in study.floored[run]
            ),
            key=lambda c: len(c["k"]),
        )
        k, bound = np.array(floor["k"], float) + log_x, np.array(floor["bound"])
        panel.series.append(Series(k, bound, "lower bound", INK, dash="dot", key=INK))
    return panel


def _solver_series(
    study: Study,
    panel: Panel,
    runs: pd.DataFrame,
    quantity: str,
    cost: Cost,
    style: Style,
    twin: bool,
    solvers: int,
) -> Iterator[Series]:
    """One solver's curve, or its median over seeds, with what theory says of it."""
    assert panel.y_range is not None
    (bottom, top), colour, first = panel.y_range, style["colour"], runs.iloc[0]
    lost = (runs.status == "diverged").tolist()
    curves = [study.curves[run] for run in runs.index]
    if first.final_only:  # a point for each seed, since nothing is known on the way
        k, values = np.array([(curve["k"][-1], abs(curve[quantity][-1])) for curve in curves]).T
        ends = cost.along(k, curves, panel.log_x), sunk(values, bottom)
        yield Series(*ends, kind="points", runs=list(runs.index), **style)
        return
    curve, quartiles = over_seeds(curves, lost, quantity)
    k, values = cost.along(curve["k"], curves, panel.log_x), sunk(np.abs(curve[quantity]), bottom)
    if 0 < sum(lost) < len(lost) and style["label"]:
        style["label"] += f": {sum(lost)}/{len(lost)} diverged"
    yield Series(k, values, runs=[first.run_id], **style)
    if quartiles:
        out = cost.along(quartiles.k, curves, panel.log_x)
        along = np.concatenate([out, out[::-1]])
        label = SEED_LABEL.replace("seeds", "runs") if study.repeated else SEED_LABEL
        edges = sunk(np.concatenate([quartiles.low, quartiles.high[::-1]]), bottom)
        yield Series(along, edges, label, colour, "area", opacity=SEED_OPACITY, key=GREY)
    for series in predicted_series(k, curve, quantity, colour):
        yield replace(series, label=MEAN_LABEL) if first.configuration_id else series
    if (settled := runs.active_set_settled.astype(float).median(skipna=False)) >= 0:
        at = np.flatnonzero(curve["k"] >= settled)[:1]
        yield _settled_mark(k[at], values[at], first.solver)
    if (bound := curve.get(f"{quantity}_bound")) is not None:
        marker = style["marker"] if twin else ""
        look = {"key": GREY, "marker": marker, "hollow": True, "width": 0.8 if twin else 1.1}
        yield bound_series(k, bound, "guarantee", colour, **look)
    if quantity == "distance" and _shows_proof(curve, solvers):
        yield proved_series(k, curve, PROVED_LABEL, colour, key=GREY)
    if 2 * sum(lost) >= len(lost):
        inside = np.flatnonzero(values <= top / 2)[-1:]
        yield Series(k[inside], values[inside], "diverged", INK, "points", marker="x", key=INK)


def predicted_series(k: Vector, curve: Curve, quantity: str, colour: str) -> list[Series]:
    """The exact curve, the slope, or nothing. Neither has a say in the range of the axes."""
    exact = f"{quantity}_predicted" in curve
    values = curve.get(f"{quantity}_predicted" if exact else f"{quantity}_slope")
    if values is None:
        return []
    known = np.isfinite(values)
    label = EXACT_LABEL if exact else SLOPE_LABEL
    heights = np.maximum(values[known], 1e-300)
    return [band(k[known], heights, label, colour, "solid" if exact else "dot")]


def _shows_proof(curve: Curve, runs: int) -> bool:
    if "proved_bound" not in curve:
        return False
    guarantee = curve.get("distance_bound", [np.nan])[-1]
    return runs <= FEW_RUNS or not curve["proved_bound"][-1] >= SHARPER * guarantee


def proved_series(k: Vector, curve: Curve, label: str, colour: str, key: str = "") -> Series:
    return bound_series(k, curve["proved_bound"], label, colour, dash="dashdot", width=0.9, key=key)


def _settled_mark(k: Vector, height: Vector, solver: str) -> Series:
    label = "active set settled"
    hover = [f"{label} for {solver}"]
    return Series(
        k, height, label, INK, "points", marker=TICK_ACROSS, hollow=True, key=INK, hover=hover
    )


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
