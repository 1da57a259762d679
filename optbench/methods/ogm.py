"""Kim and Fessler's optimised gradient method, which is planned for a given number of steps."""

from collections.abc import Iterator
from itertools import pairwise
from math import sqrt
from typing import Annotated

import numpy as np

from ..model.linalg import Vector
from ..model.oracle import Oracle
from ..support.parameters import at_least
from ..theory import hypotheses as h
from ..theory.facts import Facts
from ..theory.general import SPAN_FLOORS
from ..theory.theorem import Theorem
from . import needs
from .registry import FIXED, Iterates, method

Horizon = Annotated[int, at_least(1)]


def _thetas(horizon: int) -> Iterator[float]:
    """th_0 ... th_N."""
    theta = 1.0
    yield theta
    for k in range(1, horizon + 1):
        theta = (1 + sqrt(1 + (8 if k == horizon else 4) * theta**2)) / 2
        yield theta


def _horizon(run: Facts) -> int:
    return run.parameters.get("horizon") or run.oracle.budget


def _gap(run: Facts) -> Vector:
    """L R^2/(2 th_k^2), and NaN past the horizon."""
    thetas = np.full(len(run.k), np.nan)
    spoken = min(len(thetas), _horizon(run) + 1)
    thetas[:spoken] = np.fromiter(_thetas(_horizon(run)), float, spoken)
    return run.L * run.R**2 / (2 * thetas**2)


AT_HORIZON = Theorem(
    name="ogm",
    statement="D_k <= L R^2/(2 th_N^2) at k = N only",
    quantity="gap",
    bound=lambda run: np.where(run.k == _horizon(run), _gap(run), np.nan),
    hypotheses=(h.SMOOTH, h.CONVEX, h.STEP_ONE_OVER_L),
    citation="Kim and Fessler 2016",
    tight="problem=quadratic problem.eigenvalues=[1] method=ogm method.horizon=4",
)
# With z_0 = x_0 and z_(k+1) = z_k - 2 th_k g_k/L, the method's potential says that
#     2 th_k^2 (D_k - ||g_k||^2/(2L)) + L ||z_(k+1) - x*||^2/2 <= L R^2/2.
# So ||z_(k+1) - x*|| = a R with a <= 1, and ||g_k|| <= (1 + a) L R/(2 th_k). Together they give
# D_k <= (3 + 2a - a^2) L R^2/(8 th_k^2), which is largest at a = 1.
BEFORE_HORIZON = Theorem(
    name="ogm_before_horizon",
    statement="D_k <= L R^2/(2 th_k^2), k < N",
    quantity="gap",
    bound=lambda run: np.where(run.k < _horizon(run), _gap(run), np.nan),
    hypotheses=(h.SMOOTH, h.CONVEX, h.STEP_ONE_OVER_L),
    citation="From the potential in d'Aspremont, Scieur and Taylor 2021",
    tight="problem=quadratic problem.eigenvalues=[1] method=ogm method.horizon=10",
)


@method(
    "ogm",
    label="Optimised gradient method",
    colour="#ee3377",
    needs=[needs.unconstrained],
    steps=FIXED,
    auto="1/L",
    theorems=[AT_HORIZON, BEFORE_HORIZON, *SPAN_FLOORS],
)
def ogm(f: Oracle, x: Vector, step: float, *, horizon: Horizon | None = None) -> Iterates:
    """The optimised gradient method: the least worst-case gap after N = horizon steps."""
    y = x
    yield x
    for theta, next_theta in pairwise(_thetas(horizon or f.budget)):
        previous, y = y, x - step * f.gradient(x)
        x = y + (theta - 1) / next_theta * (y - previous) + theta / next_theta * (y - x)
        yield x
