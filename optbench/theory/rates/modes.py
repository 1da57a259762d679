"""Splits averaged squared errors into geometric terms, by the matrix pencil method."""

from typing import NamedTuple

import numpy as np

from ...model.linalg import Vector
from .averages import Averages, windows

PRECISION = 1e-13  # singular values under this share of the largest are the fit's own rounding
SPARE_TERMS = 1  # singular values that must be noise before the terms count as all found
MIN_WEIGHT = 0.02  # a term with a smaller share of the last error would be a guess
# A term under half as fast as the errors may be their rounding floor, so it must be large.
FLOOR_LIKE, MIN_FLOOR_LIKE_WEIGHT = 0.5, 0.3
# Terms that stay within this many e-folds or radians of each other over the window may be one
# repeated root that noise has split. Their mean is still accurate.
SPLIT = 3.0
CANCELLATION = 1.5  # real terms whose sizes add up to this many times their sum are such a root
# An oscillating term shows momentum if it has this weight and falls at most this much faster.
RINGING_WEIGHT, RINGING_GAP = 1e-4, 0.15


class Terms(NamedTuple):
    """Each term is weight exp(2 (slope + i turn) k), with k counted from the last average."""

    slopes: Vector
    turns: Vector
    weights: np.ndarray
    span: float


class Mode(NamedTuple):
    slope: float
    roots: int  # the terms that it is made of; the square of a double root has three
    ringing: Vector  # the slopes of the oscillating terms that fall about as fast


def split(
    averages: Averages, *, rounding: float = 0.0, noise: float = PRECISION, most: int | None = None
) -> Terms | None:
    """None unless the terms, `most` at most, explain the averages down to their noise.

    `rounding` is the absolute noise of one error, and `noise` is relative to the averages.
    """
    count, k = len(averages.k), averages.k - averages.k[-1]
    # Rounding adds about e_k times a constant to e_k^2. Putting half the trend back makes that
    # noise even, so that the early errors count with all their digits.
    tilt = averages.slope / 2 if rounding else 0.0
    squares = averages.squares * np.exp(np.clip(2 * tilt * k, -100, 100))
    _, sizes, axes = np.linalg.svd(windows(squares, count // 2), full_matrices=False)
    least = max(noise * sizes[0], np.exp(np.log(rounding) - averages.last_log) if rounding else 0)
    found = max(int((sizes > least).sum()), 1)
    if found > min(len(sizes) - SPARE_TERMS, most or count):
        return None
    basis = axes[:found].T
    shift = np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]
    exponents = np.log(np.linalg.eigvals(shift) + (1e-300 + 0j))
    # Each term is 1 at its larger end, so that none overflows.
    peak = np.where(exponents.real > 0, count - 1, 0)
    shapes = np.exp(exponents * (np.arange(count)[:, None] - peak))
    weights = np.linalg.lstsq(shapes, squares, rcond=None)[0] * shapes[-1]
    exponents /= 2 * averages.stride
    return Terms(
        slopes=averages.slope - tilt + exponents.real,
        turns=exponents.imag,
        weights=weights,
        span=averages.span,
    )


def slowest_mode(terms: Terms, trend: float) -> Mode | None:
    """The slowest term that does not oscillate. `trend` is the rough slope of the errors."""
    slopes, turns, sizes = terms.slopes, terms.turns, np.abs(terms.weights)
    close = SPLIT / (2 * terms.span)
    floor_like = slopes * np.sign(trend) < FLOOR_LIKE * abs(trend)
    present = sizes > np.where(floor_like, MIN_FLOOR_LIKE_WEIGHT, MIN_WEIGHT)
    steady = np.abs(turns) < close
    if not (present & steady).any():
        return None
    top = int(np.argmax(np.where(present & steady, slopes, -np.inf)))
    group = _split_root(terms, top, close, present)
    slope = float(slopes[group].mean())
    rings = ~steady & (sizes > RINGING_WEIGHT) & (np.abs(slopes - slope) < RINGING_GAP * abs(slope))
    return Mode(slope, len(group), slopes[rings])


def _split_root(terms: Terms, top: int, close: float, present: np.ndarray) -> np.ndarray:
    """The terms that make up one root with the term `top`, itself included."""
    slopes, turns = terms.slopes, terms.turns
    apart = np.hypot(slopes - slopes[top], turns - turns[top])
    group = np.argsort(apart)[:3]
    group = group[apart[group] < close]
    has_conjugate_pair = turns[group].any() and not turns[group].sum()
    if has_conjugate_pair:
        return group
    if turns[top]:
        return np.flatnonzero(slopes == slopes[top])
    group = group[(turns[group] == 0) & present[group]]
    weights = terms.weights[group]
    return group if np.abs(weights).sum() > CANCELLATION * abs(weights.sum()) else np.array([top])
