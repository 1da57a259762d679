"""The unit in which a gradient is called small.

For an objective of ordinary size the unit is 1, so a tolerance of 1e-8 means ||g|| <= 1e-8. For a
tiny objective that would hold everywhere, and for a huge one nowhere. There the unit is the lowest
curvature, so that the tolerance bounds the distance to the minimiser, whatever the scale.
"""

import numpy as np

from .accuracy import Accuracy
from .linalg import Vector, dense, norm
from .probes import Probes, differenced_hessian
from .statement import Statement
from .structure import Equation, Rescaled

# The size of f is how much its gradient changes over a distance of max(1, ||x||).
TINY_BELOW = 1e-2
HUGE_ABOVE = 1e5  # from here on, rounding in the gradient comes near the default tolerance
STIFF_ABOVE = 10  # with a lower curvature than this, f is ill-conditioned and not huge
SMALLEST_UNIT = 1e-4  # of a tiny f's size, so that the default tolerance stays above rounding
FLAT_BELOW = 1e-6  # a gradient far from x* that the default tolerance would hardly tell from zero
ROUNDING = 1e-11  # of the size: with a smaller gradient there, the start is a minimiser too
RELIABLE = 1e-6  # of the largest eigenvalue: differences cannot tell a lower one from zero
DROWNED = 10  # times the gradient's error: a smaller size is not a measurement
MAX_DIM = 200  # for which a Hessian is formed
ORDINARY_FACTORS = (1e-2, 1e3)  # of problem.scale
SAME_PLACE = 0.25  # of max(1, ||x||): a measurement is not repeated within this distance


class Units:
    """Measured once at x* or, where that is not known, wherever a run nearly comes to rest."""

    def __init__(self, problem: Statement, patient: bool = False) -> None:
        """`patient`: a user's f is not called at x* before the run is near, or `settle`."""
        self._problem = problem
        self._place: Vector | None = None
        self._unit, self._first_slope = 1.0, 0.0
        self.fixed = False
        if not patient or problem.trusted or problem.quadratic or not problem.stationary_at_optimum:
            self.settle()

    def settle(self) -> None:
        p = self._problem
        if p.x_star is not None or p.quadratic or p.equation:
            self.fixed, self._unit = True, p.derived(_fixed_unit)

    def at(self, x: Vector, slope: float) -> float:
        """The unit at x, where the gradient's norm is `slope`."""
        if not self.fixed and (x_star := self._problem.x_star) is not None:
            self._first_slope = self._first_slope or slope
            if not self._at_rest(slope) and norm(x - x_star) > SAME_PLACE * max(1.0, norm(x_star)):
                return 1.0
            self.settle()
        if self.fixed:
            return self._unit
        if self._place is None:
            self._first_slope = slope
        elif norm(x - self._place) <= SAME_PLACE * max(1.0, norm(x)):
            return self._unit
        elif not self._at_rest(slope):
            return 1.0
        self._place, self._unit = x.copy(), _unit(self._problem, x)
        return self._unit

    def _at_rest(self, slope: float) -> bool:
        return slope < max(TINY_BELOW, 1e-3 * self._first_slope)


def _fixed_unit(p: Statement) -> float:
    return 1.0 if p.part(Equation) else _unit(p, p.x0 if p.x_star is None else p.x_star)


def _unit(p: Statement, x: Vector) -> float:
    rescaled, (least, most) = p.part(Rescaled), ORDINARY_FACTORS
    factor = rescaled.factor if rescaled and not least <= rescaled.factor <= most else 1.0
    length = max(1.0, norm(x))
    size = _size(p, x, length) / factor
    if not size and p.penalty is not None:  # f is constant, so the penalty sets the scale
        return min(factor, p.penalty.steepness(p.x0)) or factor
    if size < DROWNED * (error := _gradient_error(p, x)):
        # Nothing shows how small f is, so no gradient may count as small, also at the start.
        return min(1.0, error, _gradient_error(p, p.region.clipped(p.x0)) or error)
    if size and not TINY_BELOW <= size <= HUGE_ABOVE:
        low, high = (curvature / factor for curvature in _curvatures(p, x))
        size = max(size, high * length)
        if size < TINY_BELOW:
            return factor * max(low or size * TINY_BELOW, SMALLEST_UNIT * size)
        if size > HUGE_ABOVE and low > STIFF_ABOVE:
            return factor * low
    # A tiny f can be of ordinary size at x* alone, in one very stiff direction.
    slope = _slope_far_away(p) / factor
    return factor * (slope / TINY_BELOW if ROUNDING * size < slope < FLAT_BELOW else 1.0)


def _gradient_error(p: Statement, x: Vector) -> float:
    accuracy = p.derived(Accuracy)
    gradient = None if accuracy.exact else Probes.attempt(p.gradient, x)
    return 0.0 if gradient is None else accuracy.gradient_error(x, gradient)


def _slope_far_away(p: Statement) -> float:
    """The gradient's norm at the start, if that is far from x*; else NaN."""
    if p.x_star is None or not p.stationary_at_optimum:
        return np.nan
    far = p.distances(p.x0[None])[0] > SAME_PLACE * max(1.0, norm(p.x_star))
    slope = Probes.attempt(p.gradient, p.x0) if far else None
    return np.nan if slope is None else norm(slope)


def _size(p: Statement, x: Vector, length: float) -> float:
    here = Probes.attempt(p.gradient, x)
    if here is None:
        return 0.0
    if p.quadratic is not None and p.L is not None:
        return max(norm(here), p.L * length)
    # Away from the minimum, where even a function as flat as x^4 shows its size.
    away = next(d for d in (p.x0 - x, here, np.ones(p.dim)) if d.any())
    away = away / np.abs(away).max()
    for shrink in (1, 1e-1, 1e-3, 1e-6):  # until it is inside the domain
        there = Probes.attempt(p.gradient, x + shrink * length * away / norm(away))
        if there is not None:
            return max(norm(here), norm(there - here) / shrink)
    return norm(here)


def _curvatures(p: Statement, x: Vector) -> tuple[float, float]:
    """The lowest and the highest at x, each 0 unless it is known."""
    if p.optimum.curvature is not None:
        return p.optimum.curvature
    if p.quadratic is not None and p.mu is not None and p.L is not None:
        return p.mu, p.L
    hessian = differenced_hessian(p.gradient, x) if p.dim <= MAX_DIM else None
    if hessian is None:
        return p.mu or 0.0, 0.0
    sizes = np.abs(np.linalg.eigvalsh(dense(hessian)))
    low, high = float(sizes.min()), float(sizes.max())
    return (low if low > RELIABLE * high else p.mu or 0.0), high
