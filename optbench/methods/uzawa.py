"""Uzawa's method: projected gradient ascent on the dual."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.constraints import Multipliers
from ..model.dual import dual_constants
from ..model.errors import Diverged, Stalled
from ..model.linalg import DENSE_LIMIT, EPS, Vector, dense, factorise, largest, norm, row_norms
from ..model.oracle import Oracle
from ..model.problem import Problem
from ..model.trace import Iterate, Status
from ..theory import hypotheses as h
from ..theory.facts import Facts, Unknown, known
from ..theory.predictions.face import binding_rows
from ..theory.predictions.instance import NULL, Instance
from ..theory.predictions.prediction import Modes, Prediction, from_modes
from ..theory.predictions.step_model import DESCENT, step_model
from ..theory.reading.recurrence import slowest_roots
from ..theory.theorem import Hypothesis, Theorem
from . import needs
from .registry import FIXED, Iterates, method

MAX_INNER_STEPS = 200


def _dual_contraction(run: Facts) -> float:
    return max(abs(1 - run.t * run.dual.mu), abs(1 - run.t * run.dual.L))


def _dual_error(run: Facts) -> Vector:
    return _dual_contraction(run) ** run.k * run.column("dual_distance")[0]


def _short_dual_step(run: Facts) -> bool:
    assert run.problem.constraints is not None
    C = known(run.problem.constraints.lipschitz, "a Lipschitz constant of the constraints")
    return run.t < 2 * run.mu / C**2


def _previous_dual(run: Facts) -> Vector:
    return run.before(run.column("dual_distance"))


_QP = (h.STRONGLY_CONVEX, h.QUADRATIC, h.LINEAR_CONSTRAINTS)
_FULL_RANK = Hypothesis("the stacked rows B have full rank", lambda run: run.dual.mu > 0)
MONOTONE = Theorem(
    name="uzawa_monotone",
    statement="the dual distance never grows",
    quantity="dual_distance",
    bound=_previous_dual,
    hypotheses=(h.STRONGLY_CONVEX, Hypothesis("t < 2 mu/C^2", _short_dual_step)),
    citation="Arrow, Hurwicz and Uzawa",
    solves=True,
)
QP_MONOTONE = Theorem(
    name="uzawa_qp_monotone",
    statement="the dual distance never grows",
    quantity="dual_distance",
    bound=_previous_dual,
    hypotheses=(*_QP, Hypothesis("t < 2/max eig(S)", lambda run: run.t * run.dual.L < 2)),
    citation="Projected gradient on the dual",
    solves=True,
)
DUAL = Theorem(
    name="uzawa_dual",
    statement="dual error <= r^k of the first, r = max |1 - t eig(S)|, S = B Q^-1 B'",
    quantity="dual_distance",
    bound=_dual_error,
    hypotheses=(*_QP, _FULL_RANK),
    citation="Projected gradient on the dual",
    rate=_dual_contraction,
    solves=True,
)
PRIMAL = Theorem(
    name="uzawa_primal",
    statement="e_k <= ||Q^-1 B'|| r^k times the first dual error",
    quantity="distance",
    bound=lambda run: run.dual.primal_gain * _dual_error(run),
    hypotheses=(*_QP, _FULL_RANK),
    citation="Projected gradient on the dual",
    rate=_dual_contraction,
    solves=True,
)


def _predict(run: Facts, instance: Instance) -> Prediction:
    """On the active rows B it is gradient ascent on a dual with the Hessian -B H^-1 B'."""
    problem, x = run.problem, instance.point
    rows, size = problem.constraints, instance.size
    assert rows is not None and problem.hessian is not None
    normals, multipliers, _ = binding_rows(problem, x, size)
    if multipliers is None:
        raise Unknown("the multipliers at x* are not known")
    B = dense(normals)
    hessian = rows.lagrangian_hessian(problem.hessian(x), x, multipliers.inequality)
    response = factorise(dense(hessian))(B.T)
    curvatures, axes = np.linalg.eigh(B @ response)
    kept = curvatures > 16 * NULL * largest(curvatures)
    moves = response @ axes[:, kept]  # of x, along each mode of the dual
    onto = (axes[:, kept] / curvatures[kept]).T @ B * row_norms(moves.T)[:, None]
    curvatures = curvatures[kept]
    if instance.trace.status is not Status.DIVERGED:
        excited = instance.excited_on_the_way(lambda point: onto @ (point - x), len(onto))
        curvatures, onto = curvatures[excited], onto[excited]
    is_qp = problem.quadratic is not None and rows.linear
    modes = Modes(
        slowest_roots(DESCENT.on_modes(run.t * curvatures)),
        sizes=lambda point: onto @ (point - x),
        drift=None if is_qp else lambda point: norm(point - x) / size,
    )
    source = "gradient ascent on the dual, with the eigenvalues of B H^-1 B' for the active rows B"
    found = from_modes(modes, source, exactly=is_qp or not len(B), on_face=rows.inequalities > 0)
    return replace(found, step_model=step_model(DESCENT, run.t * curvatures))


def _few_rows(problem: Problem) -> str | None:
    assert problem.constraints is not None
    rows = problem.constraints.inequalities + len(problem.constraints.b)
    if rows > DENSE_LIMIT:
        return f"would need a dense matrix over {rows:,} constraints"
    return None if rows else "needs constraints"


@method(
    "uzawa",
    label="Uzawa's method",
    colour="#ee7733",
    needs=[
        needs.constrained,
        needs.smooth_constraints,
        needs.convex_constraints,
        needs.second_derivatives,
        needs.strong_convexity,
        needs.dense_matrix,
        _few_rows,
    ],
    steps=FIXED,
    auto="1/L",
    constants=lambda problem: dual_constants(problem)[:2],
    theorems=[MONOTONE, QP_MONOTONE, DUAL, PRIMAL],
    predict=_predict,
)
def uzawa(f: Oracle, x: Vector, step: float) -> Iterates:
    """Uzawa: minimise the Lagrangian, then raise the multipliers. L and mu are the dual's."""
    rows = f.constraints
    minimise = _lagrangian_minimiser(f, x)
    dual = Multipliers(np.zeros(rows.inequalities), np.zeros(len(rows.b)))
    while True:
        x = minimise(x, dual)
        yield Iterate(x, dual)
        dual = Multipliers(
            np.maximum(0, dual.inequality + step * rows.values(x)),
            dual.equality + step * rows.residual(x),
        )


def _lagrangian_minimiser(f: Oracle, start: Vector) -> Callable[[Vector, Multipliers], Vector]:
    rows = f.constraints

    def slope(x: Vector, dual: Multipliers) -> Vector:
        return f.gradient(x) + rows.force(x, dual)

    if f.is_quadratic and rows.linear:
        solve = factorise(f.hessian(start))
        return lambda x, dual: x - solve(slope(x, dual))

    def damped_newton(x: Vector, dual: Multipliers) -> Vector:
        residual = slope(x, dual)
        for _ in range(MAX_INNER_STEPS):
            hessian = rows.lagrangian_hessian(f.hessian(x), x, dual.inequality)
            if not np.isfinite(residual).all():
                raise Diverged("the Lagrangian is not finite")
            direction, t = -factorise(hessian)(residual), 1.0
            # The slope along the line finds its minimum even where values are all rounding.
            while (trial := slope(x + t * direction, dual)) @ direction > -residual @ direction / 2:
                t /= 2
                if t * norm(direction) <= EPS * norm(x):
                    return x
            tiny = t * norm(direction) <= 1e-6 * (1 + norm(x))
            if tiny and norm(trial) >= norm(residual) / 2:
                return x + t * direction if norm(trial) < norm(residual) else x
            x, residual = x + t * direction, trial
        raise Stalled(f"the Lagrangian was not minimised in {MAX_INNER_STEPS} Newton steps")

    return damped_newton
