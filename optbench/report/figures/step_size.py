"""The rate and the cost against a fixed step."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chart import GREY, Figure, Panel, Series, Styles, guide, omitted
from ..study import Study, spread

MAX_PANELS, MAX_SEEDS = 6, 9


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
            style, fitted = styles(scheme), _some_seeds(own.dropna(subset="rate_empirical"))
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
    caption = (
        "Markers are measured, over the range of the seeds. Lines are predicted: by a theorem "
        "where one applies, or else from the Hessian. Above a rate of 1 a run diverges." + more
    )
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


def _some_seeds(runs: pd.DataFrame) -> pd.DataFrame:
    """For each step the fastest, the slowest and a few between."""
    steps = runs.sort_values("rate_empirical", kind="stable").groupby("step")
    kept = [run for _, group in steps for run in spread(list(group.index), MAX_SEEDS)]
    return runs[runs.index.isin(kept)]


def _mu_over_l(runs: pd.DataFrame) -> float | None:
    """What fixes the V, if it is these runs' prediction and they agree on it."""
    own = runs[runs.rate_source == "gd_contraction"]
    ratios = own.mu / own.L
    alike = len(own) and np.ptp(ratios) <= 1e-9 and (runs.t == runs.step_times_L).all()
    return ratios.iloc[0] if alike else None


def _prediction(runs: pd.DataFrame, colour: str) -> list[Series]:
    if (ratio := _mu_over_l(runs)) is not None:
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
    low, high = min(lowest, 1.0), max(min(values.max(), max(3 - 2 * lowest, 1.5)), 1.0)
    high = max(high, runs.rate_empirical.min())
    room = 0.07 * (high - low) or 0.01
    panel.y_range = span = (low - room, high + room)
    ends = [runs.t.min(), runs.t.max()]
    panel.series.insert(0, Series(ends, [1, 1], colour="#bbbbbb", width=0.8))
    if (ratio := _mu_over_l(runs)) is not None:
        best = 2 / (1 + ratio)
        for t, label, dash in ((best, "t = 2/(L+mu)", "dot"), (2.0, "t = 2/L", "dashdot")):
            if ends[0] <= t <= 1.1 * ends[1]:
                panel.series.append(guide([t, t], span, label, dash))
