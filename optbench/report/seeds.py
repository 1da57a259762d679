"""The median and the quartiles of one solver's curves over its seeds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model.linalg import Vector
from ..support.thinning import thinned
from .curves import Curve

TINY, HUGE = 1e-300, 1e300  # stand for 0 and infinity, which logarithms and quantiles cannot take
MAX_POINTS = 1200  # of a median; many seeds with peaks of their own would give far more


@dataclass(frozen=True)
class Spread:
    k: Vector
    low: Vector
    high: Vector


def over_seeds(
    curves: Sequence[Curve], diverged: Sequence[bool], quantity: str
) -> tuple[Curve, Spread | None]:
    """At equal iterations. An ended run keeps its last value, or is infinite if it diverged.

    The median ends once most runs have, since it would go on flat as if the method had stalled.
    """
    if len(curves) == 1:
        return curves[0], None
    ends = np.array([curve["k"][-1] for curve in curves])
    middle, late = np.quantile(ends, [0.5, 0.75], method="higher")
    k = np.unique(np.concatenate([curve["k"] for curve in curves]))
    k = np.union1d(k[thinned(len(k), MAX_POINTS)] if len(k) > MAX_POINTS else k, [middle, late])
    k = k[k <= late]
    measured = [
        np.nan_to_num(_at(k, curve, quantity, HUGE if lost else None), nan=HUGE)
        for curve, lost in zip(curves, diverged, strict=True)
    ]
    low, centre, high = np.quantile(measured, [0.25, 0.5, 0.75], axis=0)
    median = {"k": k, quantity: np.where(centre <= 2 * TINY, 0.0, centre)}
    theory = [f"{quantity}_{kind}" for kind in ("bound", "predicted", "slope")] + ["proved_bound"]
    for name in theory:
        # The median of some seeds' bounds would not bound the median of all.
        if all(name in curve for curve in curves):
            after = np.nan if name.endswith("slope") else None
            values = np.median([_at(k, curve, name, after) for curve in curves], axis=0)
            if np.isfinite(values[k <= middle]).any():
                median[name] = values
    return {name: values[k <= middle] for name, values in median.items()}, Spread(k, low, high)


def _at(k: Vector, curve: Curve, name: str, after: float | None) -> Vector:
    """`after` is the value once the run has ended; None keeps the last one."""
    known = ~np.isnan(curve[name])
    if not known.any():
        return np.full(len(k), np.nan)
    logs = np.log(np.clip(np.abs(curve[name][known]), TINY, HUGE))
    values = np.exp(np.interp(k, curve["k"][known], logs, left=np.nan, right=np.nan))
    last = np.exp(logs[-1]) if known[-1] else np.nan
    values[k > curve["k"][-1]] = last if after is None else after
    return values
