"""When a run is over."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ..model.errors import Unsuitable
from ..model.linalg import Vector, norm
from ..model.parameters import NonNegative, Positive, at_least, at_most
from ..model.problem import Problem
from ..model.trace import Status

ESCAPE = 1e20  # growth of ||x|| that no transient of a convergent method reaches


@dataclass(frozen=True, kw_only=True)
class Stop:
    """The config section `stop`."""

    max_iter: Annotated[int, at_least(0), at_most(10_000_000)]
    tol: NonNegative
    metric: Literal["kkt", "grad_norm", "distance", "gap", "step_norm"]
    seconds: Positive | None

    def require(self, problem: Problem) -> None:
        needed = {"distance": problem.x_star, "gap": problem.f_star}
        if self.tol and needed.get(self.metric, 0) is None:
            raise Unsuitable(f"stop.metric={self.metric} needs an optimum, and none is known")

    def first_end(
        self, problem: Problem, block: dict[str, Vector], offset: int
    ) -> tuple[int, Status, str] | None:
        """The first row of a block that ends the run, with how and why."""
        reach = ESCAPE * max(
            1.0, norm(problem.x0), norm(problem.x_star) if problem.x_star is not None else 0.0
        )
        escaped = ~(block["x_norm"] <= reach)
        lost = escaped | ~np.isfinite(block["f"]) | ~np.isfinite(block["grad_norm"])
        ended = lost | self._met(block) if self.tol else lost
        if not ended.any():
            return None
        row = int(np.argmax(ended))
        if not lost[row]:
            return row, Status.CONVERGED, f"{self.metric} <= {self.tol:g}"
        value, size, k = block["f"][row], block["x_norm"][row], offset + row
        if np.isnan(size):
            reason = f"the iterate is NaN at k = {k}"
        elif escaped[row]:
            reason = f"||x|| grew to {size:.1e} at k = {k}"
            reason += "; the objective looks unbounded below" if value < -1e15 else ""
        elif np.isfinite(value):
            reason = f"the gradient is not finite at k = {k}"
        else:
            reason = f"the objective is {'NaN' if np.isnan(value) else value} at k = {k}"
        return row, Status.DIVERGED, reason

    def _met(self, block: dict[str, Vector]) -> np.ndarray:
        name = "grad_norm" if self.metric == "kkt" and "kkt" not in block else self.metric
        met = np.abs(block[name]) <= self.tol
        if self.metric != "kkt" and "infeasibility" in block and self.metric != "distance":
            # Outside the feasible set a small gap, gradient or step proves nothing.
            met &= block["infeasibility"] <= max(self.tol, 1e-9)
        return met
