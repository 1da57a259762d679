"""How far a point is from optimal: the one residual behind `kkt`.

The stopping test, `diagnose`, `false_claim` and the reference optimum all ask it.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from . import kkt
from .accuracy import Accuracy
from .constraints import Multipliers
from .errors import Stalled, Unsuitable
from .linalg import EPS, Rows, Vector, largest, norm, row_norms
from .objective import Evaluation, evaluate
from .statement import Statement
from .units import Units

GAP_LEEWAY = 100  # so that the gap decides only where the residuals mislead
SPILL = 1e-4  # of the largest force: a prox that mixes entries spreads its rounding to all
STIFFEST = 1e6  # forces per length of x: a shorter step would be lost in the rounding of x


class Optimality:
    def __init__(self, problem: Statement, patient: bool = False) -> None:
        self._problem, self.units = problem, Units(problem, patient)
        self.accuracy = problem.derived(Accuracy)
        self._latest_units = np.empty(0)

    def residual(self, x: Vector, gradient: Vector, given: Multipliers | None = None) -> float:
        p = self._problem
        found = evaluate(p, x[None]) if p.trusted or p.equation else None
        values, gaps = found[:2] if found else (np.full(1, np.nan),) * 2
        return float(self.residuals(x[None], Evaluation(values, gaps, gradient[None]), [given])[0])

    def residuals(
        self, points: Rows, found: Evaluation, multipliers: Sequence[Multipliers | None]
    ) -> Vector:
        p = self._problem
        if p.equation is not None:
            return np.sqrt(2 * found.values)
        slopes = row_norms(found.gradients)
        if self.units.fixed:
            units = np.full(len(points), self.units.at(points[0], slopes[0]))
        else:
            units = np.array([self.units.at(*at) for at in zip(points, slopes, strict=True)])
        self._latest_units = units
        if p.constraints is None and p.penalty is None:
            return slopes / units
        each = zip(points, found.gradients, multipliers, units, strict=True)
        residuals = np.array([self._constrained(*at) for at in each])
        if p.trusted and p.convex and p.f_star is not None:
            # Bad scaling can make every relative residual small; a known gap is not fooled.
            excess = np.abs(found.gaps) - 10 * p.optimum.f_error
            first = np.maximum(units, p.derived(_first_gap))
            return np.maximum(residuals, excess / (GAP_LEEWAY * first))
        return residuals

    def errors(
        self, points: Rows, gradients: Rows, multipliers: Sequence[Multipliers | None]
    ) -> tuple[Vector, Vector]:
        """How wrong the gradients may be, and with them the residuals that were last asked for."""
        rows, accuracy, units = self._problem.constraints, self.accuracy, self._latest_units
        if accuracy.exact:
            return np.zeros(len(points)), np.zeros(len(points))
        own = np.array([accuracy.gradient_error(*at) for at in zip(points, gradients, strict=True)])
        if rows is None and self._problem.penalty is None:
            return own, own / units
        total = own.copy()
        for at, x in enumerate(points if accuracy.has_automatic_jacobians else ()):
            assert rows is not None
            given = multipliers[at] or kkt.estimate_multipliers(rows, x, gradients[at])
            total[at] += accuracy.force_error(x, given) if given else np.nan
        of_values = accuracy.constraint_eps if accuracy.constraint_eps > EPS else 0.0
        forces = self._forces(gradients).min(axis=1)
        return own, total / np.maximum(units, forces) + of_values

    def _forces(self, gradients: Rows) -> Rows:
        """What each entry's residual is a share of. One heavy weight excuses no other entry."""
        sizes = np.abs(gradients)
        most = sizes.max(axis=-1, keepdims=True)
        return most if self._problem.penalty is None else np.maximum(sizes, SPILL * most)

    def _constrained(
        self, x: Vector, gradient: Vector, given: Multipliers | None, unit: float
    ) -> float:
        """From the method's multipliers; else from a prox, or from fitted multipliers."""
        p = self._problem
        if given is None or p.penalty is not None:
            with suppress(Stalled, Unsuitable):
                return self._proximal(x, gradient, unit)
        if p.constraints is None or p.penalty is not None:
            return np.nan
        given = given or kkt.estimate_multipliers(p.constraints, x, gradient)
        return kkt.residuals(p.constraints, x, gradient, given, unit).kkt if given else np.nan

    def _proximal(self, x: Vector, gradient: Vector, unit: float) -> float:
        """How far a proximal gradient step moves x, as a share of the forces on it."""
        p, reach = self._problem, 1 + norm(x)
        if (term := p.proximal_term) is None or not np.isfinite(gradient).all():
            raise Unsuitable("there is no proximal step")
        # Dividing by L alone would make any point of a small set pass when L is tiny.
        stiffness = max(p.L or 0.0, norm(gradient) / reach) or unit
        if p.penalty is not None:  # it pulls even where f is flat
            stiffness = max(stiffness, unit / reach)
        forces = np.maximum(unit, self._forces(gradient))
        stiffness = min(stiffness, STIFFEST * forces.min() / reach)
        move = x - term.prox(x - gradient / stiffness, 1 / stiffness)
        stationarity = stiffness * largest(move / forces)
        if p.constraints is None:
            return stationarity
        return max(stationarity, p.constraints.violation(x) / max(1.0, largest(x)))


def _first_gap(p: Statement) -> float:
    return abs(evaluate(p, p.x0[None]).gaps[0])
