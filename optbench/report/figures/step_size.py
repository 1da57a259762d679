"""The rate and the cost against a fixed step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...theory.predictions.agreement import TOO_SHORT
from ..chart import GREY, SPECK, Figure, Panel, Series, Style, Styles, band, guide, omitted
from ..curves import EXACT
from ..phrases import listed
from ..step_curve import StepCurve, step_curve
from ..study import Study, spread

MAX_PANELS, MAX_SEEDS = 6, 9
ALIKE = 1e-6  # rates that differ by less are the same but for rounding
ONE_STEP = 1.01  # a range of best steps this narrow is named as one


def step_size(study: Study) -> Iterator[Figure]:
    runs = study.drawn[study.drawn.step_value.notna()]
    # A run that ends on a noise floor has no rate.
    noisy = runs[(runs.noise_floor_predicted > 0) & ~runs.solved]
    runs = runs.assign(rate_empirical=runs.rate_empirical.drop(noisy.index))
    runs = runs[runs.groupby(["case", "scheme"]).step_value.transform("nunique") >= 3]
    runs = runs[runs.groupby(["case", "scheme"]).step.transform("nunique") >= 3]
    cases = list(runs.groupby("case", sort=False))
    shown = spread(cases, MAX_PANELS)
    styles = Styles(zip(runs.scheme, runs.algorithm, strict=True))
    rate_panels, cost_panels = [], []
    unsolved: list[str] = []
    for case, group in shown:
        # A step that multiplies Newton's direction has nothing to do with L.
        newtonian = (group.n_hessian > 0) & ~group.step.str.contains("L")
        relative = group.step_times_L.notna().all() and not newtonian.all()
        steps = group.step_times_L if relative else group.step_value
        group = group.assign(t=steps).sort_values("t")
        log_x = bool(group.t.max() > 60 * group.t.min())
        x_label = "step t, in units of 1/L" if relative else "step t"
        rate = Panel(case, x_label, "rate per iteration", log_x=log_x)
        cost = Panel(case, x_label, "iterations to solve", log_x=log_x, log_y=True)
        curves: dict[str, StepCurve] = {}
        for scheme, own in group.groupby("scheme", sort=False):
            style = styles(scheme)
            first = own[own.seed == own.seed.min()]
            if curve := step_curve(first):
                curves[scheme] = curve
                rate.series.append(_predicted(curve, style["colour"]))
            rate.series += [*_guaranteed(first, curve, style["colour"]), *_measured(own, style)]
            medians = (
                own.assign(k=own.cost_k.where(own.solved, np.inf))
                .groupby("step")
                .agg({"t": "median", "k": "median"})
            )
            if lost := list(medians.sort_values("t").query("k == inf").index):
                unsolved.append(f"{scheme} at {listed(lost)}" + f" on {case}" * (len(cases) > 1))
            medians = medians[np.isfinite(medians.k)].sort_values("t")
            if len(medians):
                cost.series.append(Series(medians.t, medians.k.clip(lower=1), every=True, **style))
        if group.rate_empirical.notna().any():
            rate.y_range = span = _height(rate, group)
            exact = any(study.curves[run].keys() & set(EXACT) for run in group.index)
            rate.series += _marks(curves, styles, span, "/L" if relative else "", exact)
            steps = np.concatenate([series.x for series in rate.series])
            ends = np.array([steps.min(), steps.max()])
            rate.series.insert(0, Series(ends, np.ones(2), colour="#bbbbbb", width=0.8))
            rate_panels.append(rate)
        cost_panels += [cost] if any(len(series.x) > 1 for series in cost.series) else []
    more = omitted(len(cases), len(shown), "problems")
    caption = (
        "Markers are measured. The pale band is the rate predicted for this instance; where it is "
        "broken, only the steps that were run are predicted. The guarantee is a worst case, known "
        "at its dots and joined by straight dashes. Both are the first seed's. Above a rate of 1 "
        "the error grows. Off a quadratic the prediction holds near x*, which a long step may "
        "never reach." + more
    )
    leads = len(runs) - len(noisy) > len(study.drawn) / 4
    yield Figure(
        "step_size",
        "Rate against step size",
        caption,
        rate_panels,
        legend_in_panels=True,
        extra_legend=styles.legend,
        leads=leads,
    )
    caption = (
        f"Medians over {study.draws}. Steps that did not solve the problem are left out." + more
    )
    yield Figure(
        "step_cost",
        "Iterations against step size",
        caption,
        cost_panels,
        extra_legend=styles.legend,
        notes=[f"Not solved, so not drawn: {'; '.join(unsolved)}."] if unsolved else [],
    )


def _some_seeds(runs: pd.DataFrame) -> pd.DataFrame:
    """For each step the fastest, the slowest and a few between."""
    steps = runs.sort_values("rate_empirical", kind="stable").groupby("step")
    kept = [run for _, group in steps for run in spread(list(group.index), MAX_SEEDS)]
    return runs[runs.index.isin(kept)]


def _measured(runs: pd.DataFrame, style: Style) -> Iterator[Series]:
    """Seeds with other predictions are pale, since the band does not speak of them."""
    by_step = runs.groupby("step").rate_predicted
    differ = (by_step.max() - by_step.min() > ALIKE).any()
    runs = runs.dropna(subset="rate_empirical")
    aside = (runs.seed != runs.seed.min()) & differ
    short = runs.agreement == TOO_SHORT

    def dots(chosen: pd.DataFrame, label: str) -> Series:
        chosen = _some_seeds(chosen)
        series = Series(
            chosen.t, chosen.rate_empirical, kind="points", runs=chosen.run_id.tolist(), **style
        )
        return replace(series, label=label)

    if (usual := ~aside & ~short).any():
        yield dots(runs[usual], style["label"] and f"{style['label']}, measured")
    if (~aside & short).any():
        label = f"{style['label'] or 'measured'}, too short to compare"
        yield replace(dots(runs[~aside & short], label), hollow=True)
    if aside.any():
        yield replace(dots(runs[aside], "other seeds"), opacity=0.3, key=GREY)


def _predicted(curve: StepCurve, colour: str) -> Series:
    if curve.continuous:
        return band(curve.t, curve.rate, "predicted", colour)
    joined = band(curve.t, curve.rate, "predicted at the steps run", colour, "dot")
    known = np.isfinite(curve.rate)
    if (known[1:] & known[:-1]).any():
        return joined
    return replace(joined, kind="points", marker="star")


def _guaranteed(runs: pd.DataFrame, curve: StepCurve | None, colour: str) -> list[Series]:
    """The line breaks at a step for which no theorem gives a rate."""
    t, rate = runs.t.to_numpy(), runs.rate_guaranteed.to_numpy()
    if np.isnan(rate).all():
        return []
    if curve and curve.continuous and curve.best:
        # A chord over the corner would make a sharp guarantee look loose there.
        after = int(np.searchsorted(t, curve.best[0]))
        sharp = np.isclose(rate, runs.rate_predicted, rtol=ALIKE)
        was_run = np.isclose(t, curve.best[0], rtol=ONE_STEP - 1).any()
        if 0 < after < len(t) and sharp[after - 1] and sharp[after] and not was_run:
            t, rate = np.insert(t, after, curve.best[0]), np.insert(rate, after, np.nan)
    elif len(unstable := np.flatnonzero((rate[:-1] < 1) & (rate[1:] > 1)) + 1):
        # Nor may a chord pass for the limit of stability, where no curve shows the true one.
        t, rate = np.insert(t, unstable, t[unstable]), np.insert(rate, unstable, np.nan)
    line = Series(t, rate, "guaranteed", colour, dash="dash", width=1.1, key=GREY)
    return [replace(line, marker=SPECK, every=True)]


def _height(panel: Panel, runs: pd.DataFrame) -> tuple[float, float]:
    """From the lowest rate to a little above 1, since a steep divergence would flatten the rest."""
    values = np.concatenate([series.y for series in panel.series])
    low = min(float(np.nanmin(values)), 1.0)
    measured = min(runs.rate_empirical.max(), max(3 - 2 * low, 1.5))
    high = max(min(np.nanmax(values), 2 - low), measured, 1.0, runs.rate_empirical.min())
    room = 0.07 * (high - low) or 0.01
    return low - room, high + room


def _marks(
    curves: dict[str, StepCurve], styles: Styles, span: tuple[float, float], unit: str, exact: bool
) -> Iterator[Series]:
    """Each method's best step and, if there is room, the step at which it starts to diverge.

    Unless the prediction is `exact`, the best step may be too long to get near x* at all.
    """
    best = "best step" if exact else "best step near x*"
    for scheme, curve in curves.items():
        if curve.best:
            low, high = curve.best
            steps = [low] if high < ONE_STEP * low else [low, high]
            words = best if curve.continuous else "best of the steps run (predicted)"
            whose = f" for {scheme}" if len(curves) > 1 else ""
            label = f"{words}{whose}: {' to '.join(f'{t:.4g}{unit}' for t in steps)}"
            for t in steps:
                line = guide([t, t], span, label)
                yield replace(
                    line, colour=styles(scheme)["colour"], key=styles(scheme)["colour"], width=1.3
                )
        if len(curves) == 1 and np.isfinite(curve.limit):
            label = f"unstable beyond {curve.limit:.4g}{unit}"
            yield guide([curve.limit] * 2, span, label, "dashdot")
