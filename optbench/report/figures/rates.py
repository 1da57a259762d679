"""Measured against predicted rate, for the whole sweep."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..chart import Figure, Panel, Series, colour_of, guide, omitted
from ..study import Study, spread

MAX_DOTS = 3000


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
