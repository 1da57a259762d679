"""One number for each cell of a grid over two keys."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ...model.linalg import Rows
from ...support.errors import InputError
from ..chart import INK, RING, Cells, Figure, Panel, Scale, Series, legend_entry, omitted
from ..grids import Grid, candidates, grids_of, is_crossed, predicted_rates, settings_of
from ..selection import column_named
from ..study import Study, spread

MAX_PANELS = 6
CMAP = "viridis_r"  # the lowest, which is the best, is the brightest
# What a run spent says nothing unless it solved its problem.
COSTS = {
    "iterations": "cost_k",
    "seconds": "cost_seconds",
    "calls": "cost_calls",
    **{name: name for name in ("n_value", "n_gradient", "n_hessian")},
}
HIGHER_IS_BETTER = ("exponent", "order", "exponent_predicted", "order_predicted")
LOG_FROM = 8.0  # the ratio of the extremes, from which the colours are logarithmic
TIE = 1e-6  # relative: momentum gives a whole range of steps one rate, up to rounding
UNSTABLE = 1 - 1e-9  # a predicted rate of 1 does not converge either
CORNER = 0.3  # from the centre of a cell: a star there leaves the number readable
BOUNDARY, ABSENT, SOME = "#d7191c", "#ffffff", "*"
# By the commonest ending: the mark, the colour and the words of the legend.
FAILURES = {
    "diverged": ("\N{MULTIPLICATION SIGN}", "#f6d5c3", "diverged"),
    "failed": ("!", "#bdbdbd", "failed"),
    "unsolved": ("\N{EN DASH}", "#e4e4e4", "not solved"),
}


def heatmap(study: Study) -> Iterator[Figure]:
    """The report's own, if two numeric keys were swept against each other."""
    settings = settings_of(study)
    for x, y in candidates(study, settings, numeric=True):
        if grids := list(filter(is_crossed, grids_of(study, settings, x, y, numeric=True))):
            yield _figure(study, settings, grids, x, y, None, CMAP)
            return


def heatmap_of(
    study: Study, x: str | None, y: str | None, value: str | None, cmap: str | None
) -> Figure:
    """A key that is not given is chosen as the report would."""
    settings = settings_of(study)
    x, y = (key and column_named(key, settings.columns) for key in (x, y))
    if x and x == y:
        raise InputError(f"a heatmap needs two different keys, but x and y are both {x}")
    swept = [key for key in settings if settings[key].nunique() > 1]
    hint = f"these vary: {', '.join(swept) or 'none'}"
    for key in filter(None, (x, y)):
        if key not in swept:
            raise InputError(f"a heatmap needs two swept keys, and {key} has one value; {hint}")
    if x and y:
        if grids := grids_of(study, settings, x, y, numeric=False):
            return _figure(study, settings, grids, x, y, value, cmap or CMAP)
        raise InputError(f"no run has both {x} and {y}")
    for numeric in (True, False):
        pairs = candidates(study, settings, numeric)
        for across, up in [*pairs, *(pair[::-1] for pair in pairs)]:
            if x in (None, across) and y in (None, up):
                grids = list(filter(is_crossed, grids_of(study, settings, across, up, numeric)))
                if grids:
                    return _figure(study, settings, grids, across, up, value, cmap or CMAP)
    raise InputError(f"a heatmap needs two keys that were swept against each other; {hint}")


def _figure(
    study: Study,
    settings: pd.DataFrame,
    grids: list[Grid],
    x: str,
    y: str,
    value: str | None,
    cmap: str,
) -> Figure:
    shown = spread(grids, MAX_PANELS)
    runs = pd.concat([grid.runs for grid in shown])
    value = _value(study, runs, value)
    tables = [grid.medians(_values(grid.runs, value)) for grid in shown]
    seeds = max(grid.runs.groupby(["row", "column"]).size().max() for grid in shown)
    label = value + (
        f", median of {seeds} {'runs' if study.repeated else 'seeds'}" if seeds > 1 else ""
    )
    scale = _scale(np.concatenate([table.ravel() for table in tables]), label, cmap)
    panels = []
    for grid, table in zip(shown, tables, strict=True):
        cells, keys = _cells(grid, table, scale, value)
        marks = [*_best(grid, table, value), *_predicted(predicted_rates(grid, settings, x, y))]
        panel = Panel(_title(grid, x, y), x, y, [*marks, *keys], cells=cells)
        panels.append(replace(panel, x_names=grid.x_names, y_names=grid.y_names))
    caption = (
        f"Each cell shows {label}. A run that did not solve its problem counts as infinitely "
        "costly, so a cell has a cost only if most of its seeds solved it. Predictions are of the "
        "final rate, which need not give the fewest iterations."
    )
    # Tuning is what such a sweep is for, unless an axis changes the problem.
    tunes = not any(key.startswith(("problem", "stop.")) for key in (x, y))
    return Figure(
        "heatmap",
        f"{value} over {x} and {y}",
        caption + omitted(len(grids), len(shown), "maps"),
        panels,
        leads=tunes and len(runs) > len(study.ran) / 2,
    )


def _value(study: Study, runs: pd.DataFrame, value: str | None) -> str:
    if value is None:
        if not runs.solved.any():
            return "kkt" if runs.kkt.notna().any() else "grad_norm"
        return "seconds" if runs.final_only.any() else "iterations"
    numeric = study.results.runs.select_dtypes("number")
    value = column_named(value, [*numeric, "calls"], "numeric column")
    if value in COSTS and value != "seconds" and runs.final_only.any():
        raise InputError(f"a solver that shows only its final point has no {value}; use seconds")
    if runs[COSTS.get(value, value)].isna().all():
        raise InputError(f"none of these runs has a value for {value}")
    return value


def _values(runs: pd.DataFrame, value: str) -> pd.Series:
    """A failure is as bad as can be, so that it pulls the median and is never the best."""
    if value in COSTS:
        return runs[COSTS[value]].astype(float).where(runs.solved, np.inf)
    values = runs[value].abs() if value == "gap" else runs[value].astype(float)
    worst = -np.inf if value in HIGHER_IS_BETTER else np.inf
    return values.mask(runs.status.isin(["diverged", "failed"]), worst)


def _scale(values: Rows, label: str, cmap: str) -> Scale:
    """One for all panels, so that their colours can be compared."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    least = float(finite[finite > 0].min(initial=np.inf))
    if low >= 0 and high > LOG_FROM * least:
        return Scale(label, [], cmap, least, high, log=True)
    margin = 0.0 if high > low else abs(low) / 10 or 1.0
    return Scale(label, [], cmap, low - margin, high + margin, log=False)


def _cells(grid: Grid, table: Rows, scale: Scale, value: str) -> tuple[Cells, list[Series]]:
    """With an entry of the legend for each kind of failure among them."""
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm, Normalize, to_hex

    norm = (LogNorm if scale.log else Normalize)(scale.low, scale.high)
    colours, texts = np.full(grid.shape, ABSENT, object), np.full(grid.shape, "", object)
    values, keys = np.full(grid.shape, None, object), {}
    for at, runs in grid.runs.groupby(["row", "column"]):
        if np.isfinite(table[at]):
            values[at] = max(float(table[at]), scale.low)  # a log scale has no place for 0
            colours[at] = to_hex(colormaps[scale.cmap](norm(values[at])))
            texts[at] = _number(table[at], value)
            if not runs.solved.all():
                texts[at] += SOME
                keys[SOME] = legend_entry(f"{SOME} not always solved", ABSENT, "points")
        elif not runs.solved.all():
            ending = runs.status[~runs.solved].mode().iloc[0]
            texts[at], colours[at], words = FAILURES.get(ending, FAILURES["unsolved"])
            keys[words] = legend_entry(f"{words} ({texts[at]})", colours[at], "area")
    own = replace(scale, values=values.tolist()) if np.isfinite(table).any() else None
    return Cells(colours.tolist(), texts.tolist(), own), [keys[name] for name in sorted(keys)]


def _number(number: float, value: str) -> str:
    if value in COSTS and value != "seconds":
        return f"{number:.10g}"
    if 0 < abs(number - 1) < 0.01:  # a rate says nothing until its digits leave the nines
        return f"{number:.{min(1 - int(np.floor(np.log10(abs(number - 1)))), 9)}f}"
    text = f"{number:.3g}"
    return f"{number:.1e}".replace("e-0", "e-").replace("e+0", "e") if "e" in text else text


def _best(grid: Grid, table: Rows, value: str) -> list[Series]:
    """A cell in which a seed failed is the best only if every cell has one."""
    scores = np.where(np.isfinite(table), -table if value in HIGHER_IS_BETTER else table, np.inf)
    runs = grid.runs
    lost = ~runs.solved if value in COSTS else runs.status.isin(["diverged", "failed"])
    clean = grid.medians(lost.groupby([runs.row, runs.column]).transform("any").astype(float)) == 0
    label = "best"
    if np.isfinite(scores[clean]).any() and scores[clean].min() > scores.min():
        label = "best without a failure"
    if np.isfinite(scores[clean]).any():
        scores = np.where(clean, scores, np.inf)
    if not np.isfinite(scores).any():
        return []
    rows, columns = np.argwhere(scores == scores.min()).T.astype(float)
    return [Series(columns, rows, label, INK, "points", marker=RING, hollow=True)]


def _predicted(rates: Rows) -> Iterator[Series]:
    stable, unstable = rates < UNSTABLE, rates >= UNSTABLE
    # A best among a few of the cells would pass for the best of all.
    if stable.any() and (stable | unstable).mean() > 0.5:
        tied = stable & (rates <= rates[stable].min() ** (1 - TIE))
        rows, columns = np.argwhere(tied).T.astype(float)
        if tied.sum() < (stable | unstable).sum():
            at = columns + CORNER, rows + CORNER
            yield Series(*at, "predicted best", INK, "points", marker="star", size=8)
    sides = stable.astype(int) - unstable
    edges: list[tuple[float, float]] = []
    gap = (np.nan, np.nan)
    for row, column in zip(*np.nonzero(sides[:, :-1] * sides[:, 1:] < 0), strict=True):
        edges += [(column + 0.5, row - 0.5), (column + 0.5, row + 0.5), gap]
    for row, column in zip(*np.nonzero(sides[:-1] * sides[1:] < 0), strict=True):
        edges += [(column - 0.5, row + 0.5), (column + 0.5, row + 0.5), gap]
    if edges:
        x, y = np.array(edges).T
        yield Series(x, y, "predicted stability boundary", BOUNDARY, width=2.0)


def _title(grid: Grid, x: str, y: str) -> str:
    """The words that the names of all its runs share, and the other keys that set it apart."""

    def shared(names: pd.Series, axis: str) -> str:
        each = [name.split(" ") for name in names.unique()]
        common = [word for word in each[0] if all(word in words for words in each)]
        return "" if axis in (x, y) else " ".join(common)

    text = " on ".join(
        filter(None, [shared(grid.runs.solver, "method"), shared(grid.runs.case, "problem")])
    )
    for key, value in grid.fixed.items():
        if key.startswith("stop.") and f"{key.partition('.')[2]}=" not in text:
            text += f" {key.partition('.')[2]}={value}"
    return text
