"""Whether a stored run solved its problem. The report and MLflow share this one rule."""

from collections.abc import Mapping

from ..model.linalg import Vector

REDUCTION = 1e-6  # with stop.tol=0, the fall of the residual that counts as solved
PROGRESS = 1e-2  # the least such fall, where only short steps ended the run
NOT_MINIMA = ("saddle", "maximum")  # a run that ends at such a point has solved nothing


def spent(columns: Mapping[str, Vector], status: str, tol: float, metric: str) -> tuple[bool, int]:
    """Whether the run solved its problem, and the iteration at which it did, or else ended."""
    residual = columns["kkt"] if "kkt" in columns else columns["grad_norm"]
    last = len(residual) - 1
    if tol or status in ("diverged", "failed"):
        crawled = metric == "step_norm" and not residual[-1] <= PROGRESS * residual[0]
        return status == "converged" and not crawled, last
    reached = residual <= REDUCTION * residual[0]
    return bool(reached.any()), int(reached.argmax()) if reached.any() else last
