"""Derivatives from central differences, and a bound on their error.

Each variable gets five equally spaced values, so the formula is exact for a quartic. Its step
shrinks until they look smooth, and near a bound they all lie on one side.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .linalg import EPS, Rows, Vector
from .precision import SINGLE, last_bit
from .sets import Box

CENTRAL = np.array([1, -8, 0, 8, -1]) / 12
ONE_SIDED = np.array([-25, 48, -36, 16, -3]) / 12
# Of the fourth root of eps. No power of two, or exact arithmetic would look like coarse rounding.
WIDTH = 2.1
SHRINK, MAX_SHRINKS = 15.3, 6
ROUGHEST = 0.05  # a third difference, against the second, that is still smooth
WILD = 0.01  # the same against the first, where the step is far too long to show a slope
OTHER_WIDTHS = (0.77, 0.59, 0.91)  # of the steps with which a result is compared
FEW_VARIABLES = 10  # with more, one comparison already samples the error many times


class _Stencils(NamedTuple):
    """A row for each variable, and a column for each entry of the function."""

    slopes: Rows
    roughness: Rows  # in the slope; zero where the values are smooth to within their noise
    noise: Rows  # in the slope
    grain: Rows  # what all the changes in the value are multiples of; infinite if there are none
    wild: np.ndarray

    @property
    def doubt(self) -> Vector:
        return np.nan_to_num((self.roughness + self.noise).max(axis=1), nan=np.inf, posinf=np.inf)


@dataclass(frozen=True)
class Differences:
    function: Callable[[Vector], Vector]  # gives a flat array
    box: Box | None = None
    eps: float = EPS  # of the function's arithmetic

    def jacobian(self, x: Vector) -> Rows:
        return self.estimate(x)[0]

    def estimate(self, x: Vector) -> tuple[Rows, Rows]:
        """The Jacobian, and the least error that rounding must have left in it."""
        found = self._best(x, self.function(x), 1.0)
        return found.slopes.T, found.noise.T

    def error(self, x: Vector, jacobian: Rows) -> Rows:
        """How far each entry of `jacobian` may be from the truth, whoever computed it."""
        centre, widths = self.function(x), OTHER_WIDTHS[: 3 if len(x) <= FEW_VARIABLES else 1]
        others = [self._best(x, centre, width) for width in widths]
        apart = np.max([np.abs(other.slopes - jacobian.T) for other in others], axis=0)
        own = np.min([other.roughness + other.noise for other in others], axis=0)
        if np.isfinite(centre).all() and np.isinf(others[0].grain).all():
            own = own + self._hidden_slope(x, centre)
        return (2 * apart + own).T

    def _steps(self, x: Vector) -> Vector:
        return WIDTH * self.eps**0.25 * np.maximum(np.abs(x), 1.0)

    def _hidden_slope(self, x: Vector, centre: Vector) -> Rows:
        """Large terms that cancel leave f flat in steps. Farther out, their height shows."""
        steps, every = self._steps(x), np.arange(len(x))
        for factor in (SHRINK, SHRINK**2, SHRINK**3):
            grain = self._stencils(x, centre, every, factor * steps).grain.min(axis=0)
            if np.isfinite(grain).any():
                return np.where(np.isfinite(grain), grain, 0.0) / steps[:, None]
        # It never changes, so nothing shows that it has more digits than its one value.
        return np.minimum(last_bit(centre), SINGLE * np.abs(centre)) / steps[:, None]

    def _best(self, x: Vector, centre: Vector, width: float) -> _Stencils:
        if not np.isfinite(centre).all():
            unknown = np.full((len(x), len(centre)), np.nan)
            return _Stencils(unknown, unknown, unknown, unknown, np.zeros(len(x), bool))
        steps, pending = width * self._steps(x), np.arange(len(x))
        best = self._stencils(x, centre, pending, steps)
        # A short step that changes nothing has not beaten the rounding that a long one showed.
        grain = best.grain.min(axis=0)
        pending = np.flatnonzero(best.roughness.any(axis=1))
        for shrinks in range(1, MAX_SHRINKS + 1):
            shorter = steps / SHRINK**shrinks
            pending = pending[shorter[pending] > 16 * self.eps * np.abs(x[pending])]
            if not len(pending):
                break
            trial = self._stencils(x, centre, pending, shorter[pending], grain)
            rough, moves = trial.roughness.any(axis=1), np.isfinite(trial.grain).any(axis=1)
            clear = trial.noise.max(axis=1) < ROUGHEST * np.abs(trial.slopes).max(axis=1)
            better = trial.doubt < best.doubt[pending] / 2
            better |= best.wild[pending] & moves & clear & ~trial.wild
            _take(best, pending, trial, better)
            pending = pending[rough & (better | trial.wild | best.wild[pending])]
        for side in (1, -1):  # on the edge of a domain that no bound states
            if len(lost := np.flatnonzero(np.isinf(best.doubt))):
                trial = self._stencils(x, centre, lost, steps[lost] / SHRINK, grain, side)
                _take(best, lost, trial, np.isfinite(trial.doubt))
        return best

    def _sides(self, x: Vector, which: np.ndarray, steps: Vector) -> tuple[Vector, Vector]:
        """For each variable 0 for both sides, or else the sign of the one; and steps that fit."""
        if self.box is None:
            return np.zeros(len(which)), steps
        below, above = (x - self.box.lower)[which], (self.box.upper - x)[which]
        room = np.maximum(below, above)
        # A fixed variable has a slope only by what f is outside its bounds.
        narrow = (np.minimum(below, above) < 2.1 * steps) & (below + above > 0)
        sides = np.where(narrow, np.where(above >= below, 1.0, -1.0), 0.0)
        return sides, steps * np.where(
            narrow, np.minimum(1.0, room / (4.1 * self._steps(x)[which])), 1.0
        )

    def _stencils(
        self,
        x: Vector,
        centre: Vector,
        which: np.ndarray,
        steps: Vector,
        known_grain: Vector | float = np.inf,
        side: int = 0,
    ) -> _Stencils:
        sides, steps = self._sides(x, which, steps)
        sides = np.where(sides == 0, side, sides)
        signed = (x[which] + np.where(sides < 0, -steps, steps)) - x[which]  # as floats hold it
        values = np.empty((len(which), 5, len(centre)))
        for row, (index, step) in enumerate(zip(which, signed, strict=True)):
            for place, count in enumerate(range(5) if sides[row] else range(-2, 3)):
                values[row, place] = self._moved(x, index, count * step) if count else centre
        with np.errstate(all="ignore"):
            weights = np.where(sides[:, None] == 0, CENTRAL, ONE_SIDED) / signed[:, None]
            changes = values - centre
            slopes = np.einsum("ij,ijk->ik", weights, changes)
            grain = last_bit(changes).min(axis=1)
            coarse = np.minimum(grain.min(axis=0), known_grain)
            noise = np.maximum(
                self.eps * np.abs(values).max(axis=1), np.where(coarse < np.inf, coarse, 0.0)
            )
            first, second, third = (np.abs(np.diff(changes, n, 1)).max(axis=1) for n in (1, 2, 3))
            share = min(4 * WIDTH * self.eps**0.25, ROUGHEST)
            smooth = third <= share * second + share**2 * first + 16 * noise
            gain = np.linalg.norm(weights, axis=1, keepdims=True)
            roughness = np.where(smooth, 0.0, gain * third)
            wild = (~smooth & ~(third < WILD * first)).any(axis=1)
            return _Stencils(slopes, roughness, gain * noise, grain, wild)

    def _moved(self, x: Vector, index: int, step: float) -> Vector | float:
        point = x.copy()
        point[index] += step
        try:
            value = self.function(point)
        except Exception:  # no run has asked for this point, so it may lie outside the domain
            return np.nan
        return value


def _take(best: _Stencils, rows: np.ndarray, trial: _Stencils, better: np.ndarray) -> None:
    for kept, found in zip(best, trial, strict=True):
        kept[rows[better]] = found[better]
