"""The harness's own measurements, taken on a block of iterates at once and never counted."""

from collections.abc import Sequence

import numpy as np

from ..model.constraints import Multipliers
from ..model.linalg import Rows, Vector, norm, row_norms
from ..model.objective import evaluate
from ..model.optimality import Optimality
from ..model.problem import Problem
from .active_set import ActiveSet


class Meter:
    def __init__(self, problem: Problem) -> None:
        self._problem, self.optimality = problem, Optimality(problem, patient=True)
        self.active_set = ActiveSet(problem)

    def __call__(
        self, points: Rows, multipliers: Sequence[Multipliers | None]
    ) -> dict[str, Vector]:
        p = self._problem
        found = evaluate(p, points)
        residuals = self.optimality.residuals(points, found, multipliers)
        inexact = {}
        if not self.optimality.accuracy.exact:
            own, errors = self.optimality.errors(points, found.gradients, multipliers)
            inexact = {"gradient_error": own, "residual_error": errors}
            residuals = residuals + errors  # the most that it can be, so no noise passes a test
        columns = {
            **inexact,
            "f": found.values,
            "gap": found.gaps,
            "distance": p.distances(points),
            "grad_norm": residuals if p.equation else row_norms(found.gradients),
            "x_norm": row_norms(points),
            "residual": residuals,
        }
        if p.dim == 2:
            columns["x1"], columns["x2"] = points.T.copy()
        if p.constraints is not None:
            values = p.constraints.inequality_values(points)
            excess = p.constraints.excess(points, values)
            if p.constraints.inequalities:
                columns["active_set"] = self.active_set.marks(points, values, found, multipliers)
            columns["infeasibility"] = excess.max(axis=1, initial=0.0)
            columns["outside"] = p.constraints.outside(points, excess)
            columns["kkt"] = residuals
        if found.outside is not None:
            columns["active_set"] = columns.get("active_set", 0) + self.active_set.supports(points)
            columns["kkt"] = residuals
            for name in ("infeasibility", "outside"):
                columns[name] = np.maximum(columns.get(name, 0.0), found.outside)
        if p.multipliers is not None and any(multipliers):
            target = np.concatenate(p.multipliers)
            distances = [norm(np.concatenate(m) - target) if m else np.nan for m in multipliers]
            columns["dual_distance"] = np.array(distances)
        return columns
