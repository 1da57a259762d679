"""Thins traces for drawing."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..model.linalg import Vector
from ..model.trace import COUNTS
from ..support.thinning import thinned

QUANTITIES = ("gap", "distance", "grad_norm", "kkt")
BOUNDS = ("gap_bound", "distance_bound", "proved_bound")
EXACT = ("gap_predicted", "distance_predicted", "grad_norm_predicted")
SLOPES = tuple(f"{quantity}_slope" for quantity in QUANTITIES)  # see asymptotes.py
PATH = ("x1", "x2", "certificate", "shape_11", "shape_12", "shape_22", "weight")
DRAWN = (*QUANTITIES, *BOUNDS, *EXACT, "distance_squared_predicted", "seconds", "passes")
READ = (*DRAWN, *PATH, *COUNTS, "k", "f", "infeasibility")
WHOLE_PATH = 80  # iterations, since thinning would hide a zig-zag
Curve = dict[str, Vector]


def kept_indices(columns: Mapping[str, Vector], points: int, longest: int = 0) -> NDArray[np.int_]:
    """About `points` rows: the ends, each quantity's extremes, and an oscillation's peaks.

    Seeds share the grid of the `longest` of them, so that their medians need no interpolation.
    """
    length = len(columns["f"])
    if length <= points:
        return np.arange(length)
    if "k" in columns:  # a random run's extremes are luck, and would bias a mean of its repeats
        wanted = thinned(max(longest, int(columns["k"][-1]) + 1), points)
        return np.unique(np.searchsorted(columns["k"], wanted).clip(max=length - 1))
    shared = thinned(max(longest, length), points)
    kept, lead = [shared[shared < length], np.array([length - 1])], None
    if 2 * length < longest:
        kept.append(thinned(length, points // 2))
    for name in QUANTITIES:
        values = np.abs(columns.get(name, np.empty(0)))
        usable = np.flatnonzero(np.isfinite(values) & (values > 0))
        if len(usable):
            sizes = values[usable]
            kept.append(usable[np.array([0, sizes.argmin(), sizes.argmax(), -1])])
            lead = values if lead is None else lead
    for name in BOUNDS:  # some speak at a few iterations only
        speaks = np.flatnonzero(np.isfinite(columns.get(name, np.empty(0))))
        kept.append(speaks if len(speaks) <= 32 else speaks[[0, -1]])
    if lead is None or not (lead[1:] > lead[:-1]).any():
        return np.unique(np.concatenate(kept))
    starts = thinned(length, points // 3)
    bucket = np.repeat(np.arange(len(starts)), np.diff(starts, append=length))
    for extreme in (np.fmin, np.fmax):
        hits = np.flatnonzero(lead == extreme.reduceat(lead, starts)[bucket])
        kept.append(hits[np.unique(bucket[hits], return_index=True)[1]])
    return np.unique(np.concatenate(kept))


def thin(columns: Mapping[str, Vector], points: int, longest: int, settled: float) -> Curve:
    """`settled` is the iteration at which the active set did, or NaN. A mark goes there."""
    at = kept_indices(columns, points, longest)
    k = columns["k"] if "k" in columns else np.arange(len(columns["f"]), dtype=float)
    if settled >= 0:
        at = np.union1d(at, [np.searchsorted(k, settled)])
    calls = np.sum([columns[name][at] for name in COUNTS], axis=0)
    curve = {"k": k[at], "calls": calls}
    curve |= {name: columns[name][at] for name in DRAWN if name in columns}
    return {name: values for name, values in curve.items() if not np.isnan(values).all()}


def path(columns: Mapping[str, Vector], points: int) -> Curve:
    length = len(columns["f"])
    at = np.union1d(np.arange(min(length, WHOLE_PATH)), thinned(length, points))
    return {name: columns[name][at] for name in PATH if name in columns}
