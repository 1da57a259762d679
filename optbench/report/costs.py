"""What a curve is drawn against: iterations, or passes over the data."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np
import pandas as pd

from ..model.linalg import Vector
from ..support.errors import InputError
from .curves import Curve
from .study import Study


class Cost(StrEnum):
    ITERATIONS = "iterations"
    PASSES = "passes"

    def label(self, log_x: bool) -> str:
        name = "passes over the data" if self is Cost.PASSES else "iteration k"
        return name + " + 1" * log_x

    def along(self, k: Vector, curves: Sequence[Curve], log_x: bool) -> Vector:
        """The places of the iterations k. Passes are the mean of the runs that got so far."""
        if self is Cost.ITERATIONS:
            return k + log_x
        spent = np.array([np.interp(k, own["k"], own["passes"], right=np.nan) for own in curves])
        with np.errstate(invalid="ignore"):
            mean = np.nansum(spent, axis=0) / np.isfinite(spent).sum(axis=0)
        return np.fmax.accumulate(mean) + log_x


def cost_of(study: Study, runs: pd.DataFrame) -> Cost:
    """Unless the user chose, passes beside a stochastic method: its steps are cheap and many."""
    uncounted = [run for run in runs.index if "passes" not in study.curves[run]]
    if study.against == Cost.PASSES and uncounted:
        run = runs.loc[uncounted[0]]
        raise InputError(f"{run.solver} on {run.case} has no count of passes over the data")
    if study.against:
        return Cost(study.against)
    return Cost.PASSES if not uncounted and runs.configuration_id.any() else Cost.ITERATIONS
