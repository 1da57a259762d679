"""What a run shows, beside a prediction."""

from dataclasses import dataclass

import numpy as np

from ...model.linalg import Vector
from ...model.trace import Status, Trace
from ..rates import Rate
from .prediction import Prediction

AGREES, FASTER, SLOWER = "agrees", "faster", "slower"
TOLERANCE = 0.02  # on log(rate)
ARRIVED, LANDED = 1e-5, 1e-9  # of the first error
ON_CURVE, CURVE_FLOOR = 1e-3, 1e-7  # of the exact curve, and of its peak
FAR = 0.5  # the drift of a curvature at which the model at x* says nothing
TRANSIENT = 12.0  # e-folds of the predicted factor, which no transient outlasts


@dataclass
class Observed:
    prediction: Prediction
    trace: Trace
    rate: Rate

    def __post_init__(self) -> None:
        columns, residuals = self.trace.columns, self.trace.residuals
        arrived = residuals[-1] <= ARRIVED * residuals[0]
        by_distance = np.isfinite(columns["distance"][0]) and not arrived
        self.errors = columns["distance"] if by_distance else residuals
        self.last = len(self.trace) - 1 if self.rate.last is None else self.rate.last
        # However far back the fit reached, only its later part can excuse it.
        self.first = max(self.rate.first or 0, self.last // 2)

    def landing(self) -> int | None:
        landed = self.errors <= LANDED * self.errors[0]
        return int(np.argmax(landed)) if landed[-1] else None

    def lost(self) -> bool:
        """It diverged, is stuck, or has got no nearer to x* for longer than a transient."""
        stuck = self.trace.status is Status.STALLED and self.errors[-1] > ARRIVED * self.errors[0]
        if stuck or self.trace.status is Status.DIVERGED:
            return True
        factor, quarter = self.prediction.factor, len(self.errors) // 4
        due = quarter >= 25 and not factor**quarter > np.exp(-TRANSIENT)
        if not due or self.errors[-quarter:].max() <= ARRIVED * self.errors[0]:
            return False
        earlier, later = self.errors[-2 * quarter : -quarter], self.errors[-quarter:]
        return bool(later.min() >= earlier.min() * (1 - 1e-9))

    def far_from_model(self) -> bool:
        """Even at the end of the measured window, so that a match would be chance."""
        modes, end = self.prediction.modes, self.checkpoint(self.last)
        if self.prediction.on_face and self.trace.settled is None:
            return True
        return bool(modes and modes.drift and end and modes.drift(end[1]) > FAR)

    def side_of_curve(self) -> str:
        """Nothing if no curve is predicted; else whether the run is on it, below it or above."""
        name = next((n for n in ("distance", "grad_norm") if n in self.prediction.curves), None)
        if name is None:
            return ""
        count = min(len(self.trace), len(self.prediction.curves[name]))
        expected, found = self.prediction.curves[name][:count], self.trace.columns[name][:count]
        peak = np.fmax.accumulate(expected)
        off = np.flatnonzero(np.abs(found - expected) > ON_CURVE * expected + CURVE_FLOOR * peak)
        if not len(off):
            return AGREES
        late = off[len(off) // 2 :]
        return FASTER if found[late].max() < expected[late].max() else SLOWER

    def checkpoint(self, k: int) -> tuple[int, Vector] | None:
        """The last one up to k."""
        earlier = [item for item in self.trace.checkpoints.items() if item[0] <= k]
        return earlier[-1] if earlier else None
