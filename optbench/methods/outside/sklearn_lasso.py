"""scikit-learn's lasso and elastic net."""

import warnings
from functools import cache
from typing import Annotated, Literal

import numpy as np

from ...model.linalg import Matrix, Vector, is_sparse
from ...model.losses import SQUARES
from ...model.norms import L1, ElasticNet, NonNegativeL1
from ...model.oracle import Oracle
from ...model.penalties import Penalty
from ...model.problem import Problem
from ...model.trace import Iterate, Status
from ...support.parameters import Count, NonNegative, Positive, at_least, at_most
from .. import needs
from ..registry import method
from ..solver_settings import SolverSettings
from .protocol import Budget, Claim, Report

LARGEST_INT = 2**31 - 1  # its compiled code counts and indexes in 32 bits
SETTINGS: dict[str, object] = {
    "max_iter": Annotated[int, at_least(1), at_most(LARGEST_INT)],
    "tol": NonNegative,
    "selection": Literal["cyclic", "random"],
    "random_state": Annotated[Count, at_most(LARGEST_INT)],
    "precompute": bool,
}


def _weights(penalty: Penalty | None) -> tuple[float, float] | None:
    """Of ||x||_1 and ||x||^2/2, if they are all that the penalty is."""
    if isinstance(penalty, L1) and penalty.shipped:
        l1, l2 = penalty.weight, 0.0
    elif isinstance(penalty, ElasticNet) and penalty.shipped:
        l1, l2 = penalty.l1, penalty.l2  # type: ignore[assignment]
    else:
        return None
    return (float(l1), float(l2)) if not (np.ndim(l1) or np.ndim(l2)) and l1 > 0 else None


def _lasso(problem: Problem) -> str | None:
    if _weights(problem.penalty) is None:
        return "needs an l1 or elastic net penalty, with one weight for all variables"
    model = problem.finite_sum.model if problem.finite_sum else None
    if model is None or model.loss != SQUARES:
        return "needs the data of a least-squares fit, as a table or the family lasso has"
    return None


def _by_columns(features: Matrix) -> Matrix:
    if not is_sparse(features):
        return np.asfortranarray(features)
    columns = features.tocsc()
    columns.indices, columns.indptr = (
        a.astype(np.int32) for a in (columns.indices, columns.indptr)
    )
    return columns


@cache
def _first_fit() -> None:
    """It looks for plug-ins then, which takes ten times as long as a small lasso."""
    from sklearn import linear_model

    linear_model.Lasso(fit_intercept=False).fit(np.eye(2), np.ones(2))


@method(
    "sklearn_lasso",
    label="scikit-learn's lasso",
    colour="#ee7733",
    needs=[needs.unconstrained, _lasso],
    handles=[Penalty],
    outside=True,
    warm_up=_first_fit,
    final_point_only=True,
    settings=SolverSettings(lambda: SETTINGS, ["tol"], {"stop.max_iter": ["max_iter"]}),
)
def sklearn_lasso(
    f: Oracle, x: Vector, report: Report, budget: Budget, *, tol: Positive | None
) -> Claim:
    """scikit-learn's coordinate descent for the lasso and elastic net; its final point only."""
    from sklearn import linear_model
    from sklearn.exceptions import ConvergenceWarning

    report(x := f.project(x))
    model, weights = f.regression, _weights(f.penalty)
    assert weights is not None
    l1, l2 = weights[0] / model.scale, weights[1] / model.scale + model.ridge
    options = {"max_iter": min(budget.max_iter, LARGEST_INT), "tol": tol or budget.tol}
    solver = linear_model.ElasticNet(
        alpha=l1 + l2,
        l1_ratio=l1 / (l1 + l2),
        fit_intercept=False,
        positive=isinstance(f.penalty, NonNegativeL1),
        warm_start=True,
        **options | {"random_state": 0, **budget.settings},
    )
    solver.coef_ = x.copy()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        solver.fit(_by_columns(model.features), model.target)
    answer = Iterate(solver.coef_, solver_iterations=solver.n_iter_)
    if any(warning.category is ConvergenceWarning for warning in said):
        return Claim(False, "its duality gap is above its tolerance", Status.MAX_ITER, answer)
    return Claim(True, "its duality gap is within its tolerance", answer=answer)
