"""The harness's own measurements, taken on a block of iterates at once and never counted."""

from collections.abc import Sequence

import numpy as np

from ..model import kkt
from ..model.constraints import Multipliers
from ..model.errors import Stalled, Unsuitable
from ..model.linalg import Rows, Vector, largest, norm, row_dots, row_norms
from ..model.problem import Problem

GAP_LEEWAY = 100  # so that the gap decides only where the residuals mislead


class Meter:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._first_gap = 0.0
        self._slope_at_optimum = np.zeros(problem.dim)
        if problem.quadratic and problem.constraints and problem.x_star is not None:
            self._slope_at_optimum = problem.gradient(problem.x_star)

    def __call__(
        self, points: Rows, multipliers: Sequence[Multipliers | None]
    ) -> dict[str, Vector]:
        p = self._problem
        values, gaps, gradients = self._objective(points)
        columns = {
            "f": values,
            "gap": gaps,
            "distance": p.distances(points),
            "grad_norm": row_norms(gradients),
            "x_norm": row_norms(points),
        }
        if p.equation is not None:
            columns["grad_norm"] = np.sqrt(2 * values)
        if p.dim == 2:
            columns["x1"], columns["x2"] = points.T.copy()
        if p.constraints is not None:
            columns |= self._optimality(points, gradients, multipliers)
            if p.trusted and p.convex and p.f_star is not None:
                columns["kkt"] = np.maximum(columns["kkt"], self._gap_residual(gaps))
        return columns

    def _gap_residual(self, gaps: Vector) -> Vector:
        """Bad scaling can make every relative residual small; a known gap is not fooled."""
        self._first_gap = self._first_gap or max(1.0, abs(gaps[0]))
        excess = np.abs(gaps) - 10 * self._problem.f_star_error
        return excess / (GAP_LEEWAY * self._first_gap)

    def _objective(self, points: Rows) -> tuple[Vector, Vector, Rows]:
        p, q = self._problem, self._problem.quadratic
        if q is None:
            values = np.array([p.value(x) for x in points], float)
            gradients = np.array([p.gradient(x) for x in points], float)
        else:
            offsets = points - q.centre
            bent = (q.Q @ offsets.T).T
            values = row_dots(offsets, bent) / 2 + offsets @ q.slope + q.constant
            gradients = bent + q.slope
            if p.x_star is not None:
                # Expanded around x*, the gap has no cancellation.
                errors = points - p.x_star
                if p.x_star is not q.centre and not np.array_equal(p.x_star, q.centre):
                    bent = (q.Q @ errors.T).T
                return (
                    values,
                    row_dots(errors, bent) / 2 + errors @ self._slope_at_optimum,
                    gradients,
                )
        if p.gap is not None:
            return values, np.array([p.gap(x) for x in points], float), gradients
        return values, values - (np.nan if p.f_star is None else p.f_star), gradients

    def _optimality(
        self, points: Rows, gradients: Rows, multipliers: Sequence[Multipliers | None]
    ) -> dict[str, Vector]:
        rows, optimal = self._problem.constraints, self._problem.multipliers
        assert rows is not None
        columns = {
            "infeasibility": np.array([rows.violation(x) for x in points]),
            "kkt": np.array(
                [self._kkt(*at) for at in zip(points, gradients, multipliers, strict=True)]
            ),
        }
        if optimal is not None and any(multipliers):
            target = np.concatenate(optimal)
            distances = [norm(np.concatenate(m) - target) if m else np.nan for m in multipliers]
            columns["dual_distance"] = np.array(distances)
        return columns

    def _kkt(self, x: Vector, gradient: Vector, given: Multipliers | None) -> float:
        """From the method's multipliers; else from a projection, or from fitted multipliers."""
        p = self._problem
        assert p.constraints is not None
        if given is None and p.feasible_set is not None and np.isfinite(gradient).all():
            # Dividing by L alone would make any point of a small set pass when L is tiny.
            stiffness = max(p.L or 0.0, norm(gradient) / (1 + norm(x))) or 1.0
            try:
                move = x - p.feasible_set.project(x - gradient / stiffness)
            except (Stalled, Unsuitable):
                pass
            else:
                stationarity = stiffness * largest(move) / max(1.0, largest(gradient))
                return max(stationarity, p.constraints.violation(x) / max(1.0, largest(x)))
        given = given or kkt.estimate_multipliers(p.constraints, x, gradient)
        return kkt.residuals(p.constraints, x, gradient, given).kkt if given else np.nan
