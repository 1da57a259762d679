"""Measured against predicted and guaranteed rates, for the whole sweep."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...theory.predictions.agreement import (
    AGREES,
    FASTER,
    NO_PREDICTION,
    SLOWER,
    TOLERANCE,
    TOO_SHORT,
)
from ..agreement import tally
from ..chart import GREY, Figure, Panel, Series, Ticks, guide, legend_entry, method_colours, omitted
from ..study import Study, spread

MAX_DOTS = 3000
MAX_TICKS = 6
LEAST_TICK_GAP = 0.15  # of the axis, so that labels such as 0.99999 do not touch
RATIO_REACH = (0.06, 0.25)  # of the close-up around 1: the band stays visible at the widest
BAND = "#dcefe2"
MARKS = {
    AGREES: "circle",
    FASTER: "triangle-up",
    SLOWER: "triangle-down",
    TOO_SHORT: "square",
    NO_PREDICTION: "diamond",
}
HOLLOW = (TOO_SHORT, NO_PREDICTION)
# Round rates, the roundest first.
FALLING = (
    *(1 - 10.0**-n for n in range(1, 10)),
    0.5,
    0.1,
    1e-3,
    0.8,
    0.95,
    0.98,
    0.7,
    0.995,
    0.998,
)
RISING = (
    *(1 + 10.0**-n for n in range(1, 10)),
    2,
    10,
    1e3,
    1.5,
    1.2,
    1.3,
    1.05,
    1.02,
    1.005,
    1.002,
)


def rates(study: Study) -> Iterator[Figure]:
    runs = study.ran
    colours = method_colours(runs.algorithm[runs.rate_empirical.notna()])
    runs = runs.assign(colour=runs.algorithm.map(colours))
    falling, rising = (_on_one_side(runs, "rate_predicted", sign) for sign in (-1, 1))
    compared, panels = pd.concat([falling, rising]), []
    if len(falling):
        title = f"against the prediction: {_share(falling, runs)}"
        panels.append(_square(title, falling, "rate_predicted"))
        panels.append(_close_up(falling))
    if len(rising):
        panels.append(_square(f"diverging: {_share(rising, runs)}", rising, "rate_predicted"))
    for sign, words in ((-1, "against the guarantee"), (1, "diverging, against the guarantee")):
        group = _on_one_side(runs, "rate_guaranteed", sign)
        if len(group) and (sign < 0 or rising.empty):
            panels.append(_square(f"{words}: {_share(group, runs)}", group, "rate_guaranteed"))
    caption = (
        "Rates are factors per iteration on the distance to x*. The axes are logarithmic in "
        "log(rate), so each further 9 is one step. Above the line a converging run is faster, "
        f"which a guarantee allows. A run agrees if its log(rate) is within {TOLERANCE:.0%} of the "
        "prediction's; the close-up draws a run beyond its range at the edge."
    )
    caption += _left_out(runs.drop(compared.index))
    caption += omitted(len(falling), min(len(falling), MAX_DOTS), "converging runs")
    yield Figure(
        "rates",
        "Measured against predicted and guaranteed rate",
        caption,
        panels,
        extra_legend=_legend(runs, compared, panels),
    )


def _on_one_side(runs: pd.DataFrame, column: str, sign: int) -> pd.DataFrame:
    """The runs whose measured rate and that one are both below 1, or both above."""
    both = runs[["rate_empirical", column]]
    return runs[((both > 0) & np.isfinite(both) & (np.sign(both - 1) == sign)).all(axis=1)]


def _share(group: pd.DataFrame, runs: pd.DataFrame) -> str:
    return f"{len(group):,} of {len(runs):,} runs"


def _left_out(runs: pd.DataFrame) -> str:
    if runs.empty:
        return ""
    return (
        f" Not set against a prediction, for want of two linear rates on one side of 1: "
        f"{len(runs):,} of the runs ({tally(runs.agreement)})."
    )


def _legend(runs: pd.DataFrame, compared: pd.DataFrame, panels: list[Panel]) -> list[Series]:
    """The counts are here, since a figure's file has no caption."""
    dots = [series for panel in panels for series in panel.series if series.runs]
    drawn = runs[runs.index.isin({run for series in dots for run in series.runs})]
    colours = dict(zip(drawn.algorithm, drawn.colour, strict=True))
    entries = [legend_entry(name, colour, "area") for name, colour in colours.items()]
    for word, marker in MARKS.items():
        among = drawn if word == NO_PREDICTION else compared
        total, shown = (int((group.agreement == word).sum()) for group in (runs, among))
        label = f"{word.replace('_', ' ')}: {total:,}"
        if shown < total:
            label += f" ({total - shown:,} not shown)"
        if total:
            entries.append(legend_entry(label, GREY, "points", marker))
            entries[-1].hollow = word in HOLLOW
    return entries


def rate_digits(rates: pd.Series) -> pd.Series:
    return np.log10(rates).abs()


def rate_span(*digits: pd.Series) -> tuple[float, float]:
    return min(map(min, digits)) / 1.8, max(map(max, digits)) * 1.8


def rate_ticks(span: tuple[float, float], rising: bool) -> Ticks:
    """Positions are digits per iteration, and are labelled with the rate."""
    least = LEAST_TICK_GAP * np.log(span[1] / span[0])
    middle = 10 ** (np.sqrt(span[0] * span[1]) * (1 if rising else -1))
    ticks: Ticks = []
    for rate in RISING if rising else FALLING:
        at = abs(float(np.log10(rate)))
        if span[0] <= at <= span[1] and all(abs(np.log(at / other)) > least for other, _ in ticks):
            ticks.append((at, f"{rate:.10g}"))
    if len(ticks) < 2:
        ends = (middle**power for power in (0.6, 1.6))
        places = max(2 - int(np.floor(np.log10(span[0]))), 2)
        ticks = [(abs(float(np.log10(r))), f"{r:.{places}g}") for r in ends]
    return sorted(ticks[:MAX_TICKS])


def _square(title: str, runs: pd.DataFrame, column: str) -> Panel:
    x, y = rate_digits(runs[column]), rate_digits(runs.rate_empirical)
    span = rate_span(x, y)
    ticks = rate_ticks(span, rising=runs.rate_empirical.iloc[0] > 1)
    return Panel(
        title=title,
        x_label=f"{column.removeprefix('rate_')} rate",
        y_label="measured rate",
        series=[guide(span, span, "equal rates"), *_dots(runs, x, y)],
        log_x=True,
        log_y=True,
        x_range=span,
        y_range=span,
        x_ticks=ticks,
        y_ticks=ticks,
        square=True,
    )


def _close_up(runs: pd.DataFrame) -> Panel:
    """The band is thinner than a line on the square, so it has a panel of its own."""
    x = rate_digits(runs.rate_predicted)
    ratio, span = rate_digits(runs.rate_empirical) / x, rate_span(x)
    reach = float(np.clip((ratio - 1).abs().max(), *RATIO_REACH))
    band = Series(
        np.array([*span, *span[::-1]]),
        1 + TOLERANCE * np.array([-1, -1, 1, 1]),
        f"within {TOLERANCE:.0%}",
        BAND,
        "area",
        key=BAND,
    )
    beyond = int(((ratio - 1).abs() > reach).sum())
    return Panel(
        title="close-up: above 1 is faster"
        + (f"; {beyond:,} cut off at the edge" if beyond else ""),
        x_label="predicted rate",
        y_label="log(measured) / log(predicted)",
        series=[band, guide(span, [1, 1]), *_dots(runs, x, ratio.clip(1 - reach, 1 + reach))],
        log_x=True,
        x_range=span,
        y_range=(1 - 1.1 * reach, 1 + 1.1 * reach),
        x_ticks=rate_ticks(span, rising=False),
    )


def _dots(runs: pd.DataFrame, x: pd.Series, y: pd.Series) -> Iterator[Series]:
    """The colour says the method and the marker the agreement. The rarer words lie on top."""
    differing = runs.agreement.isin([FASTER, SLOWER])
    groups = (runs[~differing], runs[differing])
    for group in (each.loc[spread(list(each.index), MAX_DOTS)] for each in groups):
        for (_, word), own in group.groupby(["algorithm", "agreement"], sort=False):
            yield Series(
                x[own.index],
                y[own.index],
                colour=own.colour.iloc[0],
                kind="points",
                marker=MARKS[word],
                hollow=word in HOLLOW,
                hover=(own.solver + " on " + own.case + ": measured " + own.rate).tolist(),
                runs=own.run_id.tolist(),
            )
