"""Fits the errors of a critically damped mode among others that oscillate."""

from typing import NamedTuple

import numpy as np

from ...model.linalg import EPS
from .averages import Averages

# The e-folds, over the whole run, by which the squared errors may outpace their trend.
CORRECTIONS = np.linspace(-5.0, 1.5, 131)
MIN_FOLDS = 5.0  # in a shorter fall, the factor k cannot be told from the start's transient


class DoubleRoot(NamedTuple):
    slope: float
    scatter: float
    share: float  # of the last average


def fit_double_root(averages: Averages) -> DoubleRoot | None:
    """Squared errors of the form (a (k + lag)^2 + b) rho^(2k), with a, b >= 0.

    b stands for the oscillating modes, which a tuned momentum makes fall about as fast. The lag is
    that of a method that starts at rest: the time in which rho^k falls by one e-fold.
    """
    k, end = averages.k, averages.k[-1]
    if -averages.slope * end < MIN_FOLDS:
        return None
    ramp = ((k - 1 / averages.slope) ** 2 + averages.variance) / end**2
    flat = np.exp(np.outer(CORRECTIONS, k / end - 1)) / averages.squares
    # The normal equations of a ramp flat + b flat = 1, for every correction at once.
    ff, fr, rr = np.array([np.ones(len(k)), ramp, ramp**2]) @ (flat**2).T
    f, r = flat.sum(axis=1), flat @ ramp
    determinant = np.maximum(rr * ff - fr**2, EPS * rr * ff)
    a = np.clip((r * ff - f * fr) / determinant, 0, r / rr)
    b = (f - a * fr) / ff
    misfit = np.square(flat * (np.outer(a, ramp) + b[:, None]) - 1).sum(axis=1)
    best = int(np.argmin(misfit))
    if best in (0, len(CORRECTIONS) - 1):
        return None
    return DoubleRoot(
        slope=float(averages.slope + CORRECTIONS[best] / (2 * end)),
        scatter=float(np.sqrt(misfit[best] / (len(k) - 3)) / 2),
        share=float(a[best] * ramp[-1] / (a[best] * ramp[-1] + b[best])),
    )
