"""Finds the runs that form a grid over two keys, and what is predicted for its cells."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..model.linalg import Rows
from ..store.configs import DRAWS
from ..store.labels import SETTINGS, short
from .step_curve import confirmed_model
from .study import Study

# Keys that come with the choice of a method, a problem or a step, unless they were swept as well.
FOLLOWERS = {
    "method": ("method.", "line_search.", "step"),
    "problem": ("problem.",),
    "step": ("line_search.",),
}
UNSET = "default"
FEWEST_CELLS = 4  # of a grid that nobody asked for: two by two


@dataclass
class Grid:
    """Runs that differ only in two keys and the DRAWS. They gain the columns `column` and `row`."""

    runs: pd.DataFrame
    x_names: list[str]
    y_names: list[str]
    fixed: dict[str, str]  # the other keys that vary in the sweep, with their values here

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y_names), len(self.x_names)

    def medians(self, values: pd.Series) -> Rows:
        """Over seeds; NaN where there are none."""
        table = np.full(self.shape, np.nan)
        for at, own in values.dropna().groupby([self.runs.row, self.runs.column]):
            table[at] = np.median(own)
        return table


def settings_of(study: Study) -> pd.DataFrame:
    """Each run's config as text, with None for a key that it does not have."""
    configs = study.results.configs
    rows = [
        {key: UNSET if value is None else short(value) for key, value in configs[run].items()}
        for run in study.ran.index
    ]
    table = pd.DataFrame(rows, study.ran.index, dtype=object)
    for key in (key for key in table if key.startswith(SETTINGS)):
        takers = table["method.name"][table[key].notna()]
        table.loc[table[key].isna() & table["method.name"].isin(takers), key] = UNSET
    table = table.assign(method=study.ran.algorithm, problem=study.ran.family)
    return table.drop(columns=["method.name", "problem.name"])


def numbers_of(runs: pd.DataFrame, settings: pd.DataFrame, key: str) -> pd.Series:
    """NaN where the value is no number. A step such as 0.5/L is one."""
    if key != "step":
        return pd.to_numeric(settings[key], errors="coerce")[runs.index]
    return runs.step_times_L if runs.step_times_L.notna().any() else runs.step_value


def candidates(study: Study, settings: pd.DataFrame, numeric: bool) -> list[tuple[str, str]]:
    """Pairs of keys that vary. What is tuned comes before what it is tuned on."""
    runs, order = study.ran, {}
    for key in settings.columns.drop(list(DRAWS), errors="ignore"):
        is_number = numbers_of(runs, settings, key).notna()
        levels = settings[key][is_number] if numeric else settings[key]
        if levels.nunique() > 1:
            tuned = key == "step" or key.startswith(("method.", "line_search."))
            order[key] = (not is_number.any(), key.startswith(("stop.", "pep.")), not tuned)
    keys = sorted(order, key=lambda key: (order[key], key != "step", -settings[key].nunique()))
    return list(combinations(keys, 2))


def grids_of(study: Study, settings: pd.DataFrame, x: str, y: str, numeric: bool) -> list[Grid]:
    """One for each setting of the other keys, since a median over those would mean nothing."""
    runs = study.ran[settings[[x, y]].notna().all(axis=1)]
    if numeric:
        runs = runs[numbers_of(runs, settings, x).notna() & numbers_of(runs, settings, y).notna()]
    table = settings.loc[runs.index].fillna("")
    others = [key for key in table if key not in (x, y, *DRAWS) and table[key].nunique() > 1]
    for axis in (x, y):
        followers = [key for key in others if key.startswith(FOLLOWERS.get(axis, ()))]
        implied = {key for key in followers if table.groupby(axis)[key].nunique().max() == 1}
        others = [key for key in others if key not in implied]
    found = []
    for _, own in table.groupby(others or np.zeros(len(table)), sort=False):
        group = runs.loc[own.index]
        xs, ys = (_levels(own[key], numbers_of(group, settings, key)) for key in (x, y))
        placed = group.assign(column=own[x].map(xs.index), row=own[y].map(ys.index))
        found.append(Grid(placed, xs, ys, {key: own[key].iloc[0] for key in others}))
    return found


def is_crossed(grid: Grid) -> bool:
    """Whether each key varies while the other stands still."""
    cells = grid.runs[["row", "column"]].drop_duplicates()
    return len(cells) >= FEWEST_CELLS and len(cells) > max(grid.shape)


def _levels(texts: pd.Series, numbers: pd.Series) -> list[str]:
    """Numbers in order, and then the rest as they were swept."""
    return list(numbers.groupby(texts, sort=False).median().sort_values(kind="stable").index)


def predicted_rates(grid: Grid, settings: pd.DataFrame, x: str, y: str) -> Rows:
    """Off a quadratic an unstable run has no prediction, but its neighbours' step model has."""
    runs = grid.runs
    rates = runs.rate_predicted.copy()
    for key, across in ((x, "row"), (y, "column")):
        if key != "step" and not key.startswith("method."):
            continue
        steps = runs.assign(t=numbers_of(runs, settings, key))
        for _, line in steps[steps.t > 0].groupby([across, "seed"]):
            unknown = line[rates[line.index].isna()]
            known = line[line.rate_predicted.notna()].drop_duplicates("t")
            if len(unknown) and (factor := confirmed_model(known)):
                rates[unknown.index] = [factor(t) for t in unknown.t]
    return grid.medians(rates)
