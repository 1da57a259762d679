"""The barrier method."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..model.constraints import Constraints, Multipliers
from ..model.errors import AtRest, Stalled
from ..model.interior import interior_point
from ..model.kkt_system import factor_kkt
from ..model.linalg import EPS, Vector, norm
from ..model.oracle import Oracle
from ..model.trace import Iterate
from ..support.parameters import Fraction, Positive
from ..theory import hypotheses as h
from ..theory.facts import Facts, Unknown
from ..theory.predictions.instance import Instance
from ..theory.predictions.prediction import Prediction
from ..theory.theorem import Hypothesis, Theorem
from . import needs
from .registry import Iterates, method

CENTRED = 1e-6  # the Newton decrement, on the barrier's own scale, that counts as on the path
MAX_CENTRING_STEPS = 500


def _log_barrier(run: Facts) -> Vector:
    assert run.problem.constraints is not None
    centred = np.isfinite(run.column("certificate"))
    return np.where(centred, run.problem.constraints.inequalities * run.column("weight"), np.nan)


def _off_centre(run: Facts) -> Vector:
    """A Newton decrement of d moves the gap by at most about d times the bound."""
    return 1e-5 * run.column("certificate")


def _barrier_kind(kind: str) -> Hypothesis:
    return Hypothesis(f"the barrier is {kind}", lambda run: run.parameters["kind"] == kind)


LOG = Theorem(
    name="barrier_log",
    statement="D <= m w at a centred point",
    quantity="gap",
    bound=_log_barrier,
    hypotheses=(h.CONVEX, _barrier_kind("log")),
    citation="Fiacco and McCormick",
    margin=_off_centre,
)
INVERSE = Theorem(
    name="barrier_inverse",
    statement="D <= w bar(x) at a centred point",
    quantity="gap",
    bound=lambda run: run.column("certificate"),
    hypotheses=(h.CONVEX, _barrier_kind("inverse")),
    citation="Fiacco and McCormick",
    margin=_off_centre,
)


def _predict(run: Facts, instance: Instance) -> Prediction:
    raise Unknown("its error follows the barrier's weight, and not the count of Newton steps")


@method(
    "barrier",
    label="The barrier method",
    colour="#ddaa33",
    needs=[
        needs.constrained,
        needs.smooth_constraints,
        needs.convex_constraints,
        needs.second_derivatives,
        needs.dense_matrix,
    ],
    theorems=[LOG, INVERSE],
    predict=_predict,
)
def barrier(
    f: Oracle,
    x: Vector,
    *,
    kind: Literal["log", "inverse"],
    weight: Positive | None,
    shrink: Fraction,
) -> Iterates:
    """Newton on f + w bar(x) subject to Ax = b, as w falls. Each Newton step is an iterate."""
    rows = f.constraints
    x = interior_point(rows, x)
    # The multipliers on the path are w / slack^power, for both barriers.
    power = 1 if kind == "log" else 2
    w = weight or (norm(f.gradient(x)) * (1 + norm(x)) or 1.0) / max(rows.inequalities, 1)

    def slope(point: Vector) -> Vector:
        return f.gradient(point) + rows.jacobian(point).T @ (w / (-rows.values(point)) ** power)

    t, steps, nu = np.nan, 0, np.zeros(len(rows.b))
    reported = False
    while True:
        slack, J = -rows.values(x), rows.jacobian(x)
        lam = w / slack**power
        H = rows.lagrangian_hessian(f.hessian(x), x, lam)
        downhill = -slope(x) - rows.A.T @ nu
        solve = factor_kkt(H, J, slack / (power * lam), rows.A)
        direction, dlam, dnu = solve(downhill, 0 * slack, -rows.residual(x))
        nu = nu + dnu
        curvature = abs(direction @ (H @ direction)) + power * (lam / slack) @ (J @ direction) ** 2
        # lam'slack is the duality gap on the path: m w, or w bar(x).
        unit = (lam * slack).min() if len(slack) else EPS * w
        centred = curvature <= CENTRED**2 * unit
        if not reported:
            yield Iterate(
                x,
                Multipliers(np.maximum(lam + dlam, 0), nu),
                step_size=t,
                weight=w,
                certificate=float(lam @ slack) if centred else np.nan,
            )
        reported = centred
        if centred:
            if not len(slack) or w < 1e-100:
                raise AtRest("the barrier no longer matters")
            w, steps = w * shrink, 0
            continue
        steps += 1
        if steps > MAX_CENTRING_STEPS:
            raise Stalled(f"no centre was reached in {MAX_CENTRING_STEPS} Newton steps")
        t = _interior_step(rows, x, direction, slope, rows.A.T @ nu)
        if norm(t * direction) <= 2 * EPS * norm(x):
            raise AtRest("the central path is within rounding of the boundary")
        x = x + t * direction


def _interior_step(
    rows: Constraints, x: Vector, direction: Vector, slope: Callable[[Vector], Vector], pull: Vector
) -> float:
    """Halve until the point is interior and not past the minimum along the line by much."""
    t, initial = 1.0, (slope(x) + pull) @ direction
    while t > EPS:
        point = x + t * direction
        inside = (rows.values(point) < 0.01 * rows.values(x)).all()
        if inside and (slope(point) + pull) @ direction <= abs(initial) / 2:
            break
        t /= 2
    return t
