"""Single runs with the prediction laid on their curve."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...store.labels import factor_text
from ...theory.predictions.agreement import AGREES, FASTER, NO_PREDICTION, SLOWER, TOO_SHORT
from ..chart import GREY, INK, MAX_PANELS, Figure, Panel, Series, colour_of, guide, omitted
from ..curves import Curve
from ..study import Study, spread
from .convergence import (
    AXES,
    PREDICTION_REMARK,
    PROVED_LABEL,
    PROVED_REMARK,
    bound_series,
    predicted_series,
    proved_series,
    sunk,
    value_range,
)

MAX_CANDIDATES = 400  # among which a varied dozen is sought
MAX_OF_ONE_PAIR = 2  # of a method and a family; further panels would only repeat these
LEADS_FROM = 0.9  # the share of runs with a prediction at which a sweep is about predictions
BOUND_ROOM = 1e3  # how far the axis is stretched to bring a guarantee into view
OUTCOMES = {
    AGREES: ": agrees",
    FASTER: ": faster than predicted",
    SLOWER: ": slower than predicted",
    TOO_SHORT: ": too short to compare rates",
    NO_PREDICTION: "",
}
URGENCY = {SLOWER: 0, FASTER: 1, AGREES: 2, TOO_SHORT: 2, NO_PREDICTION: 2}


def predictions(study: Study) -> Iterator[Figure]:
    runs = study.drawn[[bool(_quantity(study.curves[run])) for run in study.drawn.index]]
    # What is predicted of a stochastic method is its mean, which has a figure of its own.
    runs = runs[(runs.iterations > 1) & (runs.configuration_id == "")]
    shown, seeds = _varied(runs), runs.seed.nunique() > 1
    caption = (
        f"One run a panel. {PREDICTION_REMARK} Dashed: the tightest guarantee, a worst case over "
        "all problems of the class. Runs that are slower or faster than predicted are chosen "
        "first. Long curves are thinned, so a fast oscillation keeps its envelope but not its "
        "period."
    )
    caption += f"{PROVED_REMARK}." if shown.rate_proved.notna().any() else ""
    yield Figure(
        "predictions",
        "Measured, predicted and guaranteed",
        caption + omitted(len(runs), len(shown), "such runs"),
        [_panel(run, study.curves[run.run_id], seeds) for _, run in shown.iterrows()],
        legend_in_panels=True,
        leads=len(runs) > LEADS_FROM * len(study.drawn),
    )


def _quantity(curve: Curve) -> str:
    """Rates are those of the distance, so that is drawn wherever it is predicted."""
    predicted = (
        name
        for name in ("distance", "gap", "kkt", "grad_norm")
        if name in curve and {f"{name}_predicted", f"{name}_slope"} & curve.keys()
    )
    return next(predicted, "")


def _varied(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that differ from their prediction, then as many families and methods as fit."""
    ordered = runs.loc[runs.agreement.map(URGENCY).sort_values(kind="stable").index]
    pool = ordered.groupby(["family", "algorithm"]).head(MAX_OF_ONE_PAIR)
    waiting = spread(list(pool.itertuples()), MAX_CANDIDATES)
    families, methods, pairs = Counter[str](), Counter[str](), Counter[tuple[str, str]]()
    chosen: list[str] = []
    while waiting and len(chosen) < MAX_PANELS:
        ranks = [
            (
                URGENCY[run.agreement],
                pairs[run.family, run.algorithm],
                families[run.family] + methods[run.algorithm],
                run.agreement != AGREES,
            )
            for run in waiting
        ]
        run = waiting.pop(ranks.index(min(ranks)))
        chosen.append(run.run_id)
        families[run.family] += 1
        methods[run.algorithm] += 1
        pairs[run.family, run.algorithm] += 1
    return runs[runs.index.isin(chosen)]


def _panel(run: pd.Series, curve: Curve, seeds: bool) -> Panel:
    # An exponent is that of the gap, so it may only be written beside the gap.
    log_x = bool(run.exponent_predicted > 0 or run.regime == "sublinear")
    on_gap = log_x and bool({"gap_predicted", "gap_slope"} & curve.keys())
    quantity, colour = "gap" if on_gap else _quantity(curve), colour_of(run.algorithm)
    bound = curve.get(f"{quantity}_bound")
    k, values = curve["k"] + log_x, np.abs(curve[quantity])
    low, high = value_range([values], [run.status == "diverged"])
    if bound is not None:
        high = float(np.clip(2 * np.nanmin(bound), high, BOUND_ROOM * high))
    seed = f" seed={run.seed}" if seeds else ""
    panel = Panel(
        title=f"{run.solver} on {run.case}{seed}{OUTCOMES[run.agreement]}",
        x_label="iteration k + 1" if log_x else "iteration k",
        y_label=AXES[quantity],
        log_x=log_x,
        log_y=True,
        y_range=(low, high),
    )
    label = _with_figure("measured", run.rate, quantity)
    panel.series.append(Series(k, sunk(values, low), label, colour, runs=[run.run_id]))
    for series in predicted_series(k, curve, quantity, colour):
        series.label, series.key = _with_figure(series.label, run.prediction, quantity), ""
        if quantity != "gap" and run.rate_predicted > 0 and abs(run.power_predicted) > 0:
            series.label += f", times k^{-run.power_predicted:.2g}".removesuffix("^1")
        panel.series.append(series)
    if bound is not None:
        label = _with_figure("guarantee", run.guarantee, quantity)
        panel.series.append(bound_series(k, bound, label, GREY))
    if quantity == "distance" and "proved_bound" in curve:
        label = _with_figure(PROVED_LABEL, factor_text(run.rate_proved), quantity)
        panel.series.append(proved_series(k, curve, label, INK))
    if run.active_set_settled >= 0:
        label = f"active set settled at k = {run.active_set_settled:.0f}"
        panel.series.append(guide([run.active_set_settled + log_x] * 2, [low, high], label))
        panel.series[-1].key = ""
    return panel


def _with_figure(label: str, figure: str, quantity: str) -> str:
    """A factor is that of the distance and an exponent that of the gap, whatever is drawn."""
    if figure == "-":
        return label
    if figure[0].isdigit():
        return f"{label}: {'distance ' if quantity == 'gap' else ''}rate {figure}"
    return f"{label}: {'gap ' if figure.startswith('k') and quantity != 'gap' else ''}{figure}"
