"""The predicted rate of one method on one instance, as a function of its step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ..model.linalg import Vector
from ..theory.predictions.step_model import StepModel

POINTS = 120  # of the drawn curve
REACH = 4.0  # the best step is sought up to this factor beyond the steps that were run
ZOOMS, ZOOM_POINTS = 9, 11  # each zoom narrows the best step fivefold, to 1e-7 of it in all
MATCH = 2e-3  # on log(rate): a tenth of what `agrees` allows
NEAR_ONE, NEAR_ZERO = 1e-9, 1e-4  # where log(rate) cannot be compared relatively
TIE = 1e-7  # on log(rate): momentum gives a whole range of steps the same rate
MAX_MODELS = 3  # that are tried; a run's own may lack a mode that only other steps excite


@dataclass(frozen=True)
class StepCurve:
    """`continuous`: the rate is known between the steps that were run, and not only at them.

    best: the least and the greatest step with the lowest rate; empty if none converges.
    limit: the step beyond which the error grows, or NaN.
    """

    t: Vector
    rate: Vector
    continuous: bool
    best: tuple[float, ...]
    limit: float = np.nan


def step_curve(runs: pd.DataFrame) -> StepCurve | None:
    """`runs` differ only in their step, which is the column `t`, and are sorted by it."""
    known = runs[runs.rate_predicted.notna()].drop_duplicates("t")
    if known.empty:
        return None
    if (factor := confirmed_model(known)) is not None:
        return _sampled(factor, runs.t.to_numpy())
    runs = runs.drop_duplicates("t")
    lowest = known.loc[known.rate_predicted.idxmin()]
    best = (lowest.t, lowest.t) if lowest.rate_predicted < 1 and len(known) > 1 else ()
    return StepCurve(runs.t.to_numpy(), runs.rate_predicted.to_numpy(), False, best)


def confirmed_model(runs: pd.DataFrame) -> Callable[[float], float] | None:
    """A model takes the step only to multiply the gradients, so the other runs must bear it out."""
    if len(runs) < 2:
        return None
    expected = runs.rate_predicted.to_numpy()
    for run in runs[runs.step_model != ""].head(MAX_MODELS).itertuples():
        factor = _in_steps(StepModel.parse(run.step_model), run.t)
        found = np.array([factor(t) for t in runs.t])
        logs = np.log(np.maximum([found, expected], NEAR_ZERO))
        if np.allclose(logs[0], logs[1], rtol=MATCH, atol=NEAR_ONE):
            return factor
    return None


def _in_steps(model: StepModel, own_step: float) -> Callable[[float], float]:
    return lambda t: model.factor(t / own_step)


def _sampled(factor: Callable[[float], float], steps: Vector) -> StepCurve:
    rates = np.vectorize(factor, otypes=[float])
    wide = np.geomspace(steps[0] / REACH, steps[-1] * REACH, POINTS)
    values = rates(wide)
    at = int(values.argmin())
    best: tuple[float, ...] = ()
    if 0 < at < len(wide) - 1 and values[at] < 1:
        best = _lowest(rates, wide, values)
    low, high = min(steps[0], *best, steps[0]), max(steps[-1], *best, steps[-1])
    if high > steps[-1]:
        high *= 1.05  # so that the curve is seen to turn
    t = np.unique(
        [*np.geomspace(low, high, POINTS // 2), *np.linspace(low, high, POINTS), *best, *steps]
    )
    rate = rates(t)
    crossings = np.flatnonzero((rate[:-1] < 1) & (rate[1:] >= 1))
    if not len(crossings):
        return StepCurve(t, rate, True, best)
    limit = brentq(lambda step: factor(step) - 1, t[crossings[0]], t[crossings[0] + 1])
    return StepCurve(t, rate, True, best, float(limit))


def _lowest(rates: Callable[[Vector], Vector], t: Vector, values: Vector) -> tuple[float, float]:
    """Grids, since the lowest rate is at a kink or along a flat stretch."""
    ends = []
    for side in (0, -1):
        grid, found = t, values
        for _ in range(ZOOMS):
            at = np.flatnonzero(found <= found.min() ** (1 - TIE))[side]
            grid = np.linspace(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], ZOOM_POINTS)
            found = rates(grid)
        ends.append(float(grid[found.argmin()]))
    return min(ends), max(ends)
