"""Thins traces for drawing, and finds what each run had spent when it solved its problem."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine.recorder import COUNTS
from ..model.linalg import Vector
from ..theory.audit import thinned

QUANTITIES = ("gap", "distance", "grad_norm", "kkt")
BOUNDS = ("gap_bound", "distance_bound")
PATH = ("x1", "x2", "certificate", "shape_11", "shape_12", "shape_22")
READ = (*QUANTITIES, *BOUNDS, *PATH, *COUNTS, "f", "seconds")
REDUCTION = 1e-6  # with stop.tol=0, the fall of the residual that counts as solved
PROGRESS = 1e-2  # the least such fall, where only short steps ended the run
WHOLE_PATH = 80  # iterations, since thinning would hide a zig-zag
Curve = dict[str, Vector]


def kept_indices(columns: Mapping[str, Vector], points: int, longest: int = 0) -> Any:
    """About `points` iterations: the ends, each quantity's extremes, and an oscillation's peaks.

    Seeds share the grid of the `longest` of them, so that their medians need no interpolation.
    """
    length = len(columns["f"])
    if length <= points:
        return np.arange(length)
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


def thin(columns: Mapping[str, Vector], points: int, longest: int) -> Curve:
    at = kept_indices(columns, points, longest)
    curve = {"k": at.astype(float), "calls": sum(columns[name][at] for name in COUNTS)}
    names = (*QUANTITIES, *BOUNDS, "seconds")
    curve |= {name: columns[name][at] for name in names if name in columns}
    return {name: values for name, values in curve.items() if not np.isnan(values).all()}


def path(columns: Mapping[str, Vector], points: int) -> Curve:
    length = len(columns["f"])
    at = np.union1d(np.arange(min(length, WHOLE_PATH)), thinned(length, points))
    return {name: columns[name][at] for name in PATH if name in columns}


def spent(columns: Mapping[str, Vector], status: str, tol: float, metric: str) -> tuple[bool, int]:
    """Whether the run solved its problem, and the iteration at which it did, or else ended."""
    last, residual = len(columns["f"]) - 1, columns.get("kkt", columns["grad_norm"])
    if tol or status in ("diverged", "failed"):
        crawled = metric == "step_norm" and not residual[-1] <= PROGRESS * residual[0]
        return status == "converged" and not crawled, last
    reached = residual <= REDUCTION * residual[0]
    return bool(reached.any()), int(reached.argmax()) if reached.any() else last
