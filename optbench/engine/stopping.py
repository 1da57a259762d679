"""When a run is over."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from ..model.accuracy import Accuracy
from ..model.errors import Unsuitable
from ..model.linalg import EPS, Vector, norm, some
from ..model.problem import Problem
from ..model.trace import Status
from ..support.parameters import NonNegative, Positive, at_least, at_most

ESCAPE = 1e20  # growth of ||x|| that no transient of a convergent method reaches


def _reach(p: Problem) -> float:
    return ESCAPE * max(1.0, norm(p.x0), 0.0 if p.x_star is None else norm(p.x_star))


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
        if self.tol and self.metric == "grad_norm" and problem.penalty is not None:
            raise Unsuitable("stop.metric=grad_norm leaves out the penalty; use kkt")

    def first_end(
        self, problem: Problem, block: dict[str, Vector]
    ) -> tuple[int, Status, str] | None:
        """The first row of a block that ends the run, with how and why."""
        escaped = ~(block["x_norm"] <= problem.derived(_reach))
        lost = escaped | ~(np.isfinite(block["f"]) & np.isfinite(block["grad_norm"]))
        ended = lost
        if self.tol:
            measured, errors = self._measured(problem, block)
            inside = self._inside(block)
            met = (measured <= self.tol) & (inside | (self.metric == "kkt"))
            drowned = (errors > self.tol) & (measured <= 2 * errors) & inside
            ended = lost | met | drowned
        if not some(ended):
            return None
        row = int(np.argmax(ended))
        if not lost[row] and not met[row]:
            return row, Status.STALLED, self._drowned(measured[row], errors[row])
        if not lost[row]:
            return row, Status.CONVERGED, f"{self.metric} <= {self.tol:g}"
        value, size, k = block["f"][row], block["x_norm"][row], int(block["k"][row])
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

    def _measured(self, problem: Problem, block: dict[str, Vector]) -> tuple[Vector, Vector]:
        """The most that the metric can be, and how much of that is the measurement's error."""
        none = np.zeros(len(block["f"]))
        if self.metric == "kkt":
            return block["residual"], block.get("residual_error", none)
        errors = block.get("gradient_error", none) if self.metric == "grad_norm" else none
        if self.metric == "gap" and (eps := problem.derived(Accuracy).value_eps) > EPS:
            errors = eps * np.abs(block["f"])
        return np.abs(block[self.metric]) + errors, errors

    def _inside(self, block: dict[str, Vector]) -> np.ndarray:
        """Outside the feasible set a small gap, gradient or step proves nothing."""
        if "infeasibility" not in block or self.metric == "distance":
            return np.ones(len(block["f"]), bool)
        return np.maximum(block["infeasibility"], block["outside"]) <= max(self.tol, 1e-9)

    def _drowned(self, most: float, error: float) -> str:
        remedy = "float64" if self.metric == "gap" else "an exact gradient in float64"
        return (
            f"{self.metric} is within its own error of {error:.1e}, so it is at most {most:.1e} "
            f"but {self.tol:g} cannot be shown; that needs {remedy}"
        )
