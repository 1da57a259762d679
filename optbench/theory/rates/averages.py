"""Moving averages of the squared errors, from which oscillations have been removed.

The squared errors of a linear iteration are a sum of geometric terms. A moving average changes the
terms' weights but not their factors, and all but cancels those that oscillate.
"""

from typing import NamedTuple

import numpy as np

from ...model.linalg import Vector
from .fitting import Line, fit_line

SAMPLES = 32  # enough to tell 15 terms apart, and few enough for cheap linear algebra
# The average's weights are this power of a sine arch: its ends are so flat that little leaks in.
ARCH_POWER = 3


class Averages(NamedTuple):
    """`squares` averages (k^power e_k / exp(slope k))^2 around each `k`; the last is 1."""

    k: Vector
    squares: Vector
    slope: float
    first: int
    variance: float  # of the iterations in one average
    last_log: float  # the log of the last average's root, with the trend put back

    @property
    def logs(self) -> Vector:
        return np.log(self.squares) / 2

    @property
    def stride(self) -> float:
        return float(self.k[1] - self.k[0])

    @property
    def span(self) -> float:
        return float(self.k[-1] - self.k[0])

    def line(self, start: int = 0) -> Line:
        """The straight line through the samples from `start`, with the trend put back."""
        line = fit_line(self.k[start:], self.logs[start:])
        return line._replace(slope=line.slope + self.slope)


def average(logs: Vector, *, skip: float, width: float, power: float = 0.0) -> Averages:
    """Leave out the share `skip` of the run, and average over the share `width` of the rest."""
    first = max(int(skip * len(logs)), 1)
    k, logs = np.arange(float(first), len(logs)), logs[first:]
    if power:
        logs = logs + power * np.log(k)
    quarter = max(len(k) // 4, 1)
    slope = float(logs[-quarter:].max() - logs[:quarter].max()) / (len(k) - quarter)
    length = max(int(width * len(k)), 1)
    stride = max((len(k) - length) // (SAMPLES - 1), 1)
    count = min((len(k) - length) // stride + 1, SAMPLES + SAMPLES // 4)
    start = len(k) - length - stride * (count - 1)
    offsets = np.arange(length) - (length - 1) / 2
    weights = np.cos(np.pi / (length + 1) * offsets) ** ARCH_POWER
    weights /= weights.sum()
    level = logs - slope * k
    # The lower limit keeps fourth powers of the averages within the range of a float.
    squares = np.exp(2 * np.maximum(level - level.max(), -40.0))
    squares = np.einsum("ij,j", windows(squares[start:], length, stride), weights)
    centres = np.arange(count, dtype=np.float64) * stride + (first + start + (length - 1) / 2)
    return Averages(
        k=centres,
        squares=squares / squares[-1],
        slope=slope,
        first=first + start,
        variance=float(weights @ offsets**2),
        last_log=float(level.max() + slope * centres[-1] + np.log(squares[-1]) / 2),
    )


def windows(values: Vector, length: int, stride: int = 1) -> np.ndarray:
    """A view whose rows are the stretches of `length` values that start `stride` apart."""
    shape, size = ((len(values) - length) // stride + 1, length), values.itemsize
    return np.ndarray(shape, values.dtype, values, strides=(stride * size, size))
