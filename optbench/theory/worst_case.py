"""The exact worst case of a fixed-step method, from running its generator on PEPit's symbols."""

import contextlib
import hashlib
import io
import json
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..model.trace import Iterate
from . import hypotheses as h
from .facts import Facts, Unknown
from .theorem import Theorem

Start = Callable[[Any, Any], Iterator[Any]]  # (oracle, x0) -> iterates
Cache = Callable[[str, Callable[[], Any]], Any]
SOLVER_ACCURACY = 1e-6  # in units of L R^2


class _SymbolicOracle:
    """Gradients of an unknown member of the class. The SDP itself is posed with L = 1."""

    def __init__(self, function: Any, L: float, mu: float) -> None:
        self._function, self.L, self.mu = function, float(L), float(mu)

    def gradient(self, x: Any) -> Any:
        return self.L * self._function.gradient(x)

    def project(self, x: Any) -> Any:
        return x


def _pose(start: Start, L: float, mu: float, k: int) -> tuple[Any, list[Any]]:
    from PEPit import PEP
    from PEPit.functions import SmoothConvexFunction, SmoothStronglyConvexFunction

    program = PEP()
    if 0 < mu < L:
        function = program.declare_function(SmoothStronglyConvexFunction, L=1.0, mu=float(mu / L))
    else:
        function = program.declare_function(SmoothConvexFunction, L=1.0)
    x_star, x0 = function.stationary_point(), program.set_initial_point()
    program.set_initial_condition((x0 - x_star) ** 2 <= 1)
    try:
        iterates = list(islice(start(_SymbolicOracle(function, L, mu), x0), k + 1))
        points = [item.x if isinstance(item, Iterate) else item for item in iterates]
        program.set_performance_metric(function(points[k]) - function(x_star))
    except Exception as error:
        raise Unknown(
            "the method is not a fixed combination of gradients, so it cannot be run on symbols "
            f"({type(error).__name__}: {error})"
        ) from error
    return program, [point for point, _, _ in function.list_of_points] + points


def worst_gaps(start: Start, L: float, mu: float, iterations: int, cache: Cache) -> list[float]:
    """The largest D_k/(L R^2) over the class, for k = 1 ... iterations; NaN if not solved."""
    # The coefficients of the points are all that matters, so equal methods share one entry.
    points = _pose(start, L, mu, iterations)[1]
    coefficients = [
        sorted((leaf.counter, f"{c:.12g}") for leaf, c in point.decomposition_dict.items() if c)
        for point in points
    ]
    key = hashlib.sha256(json.dumps([f"{mu / L:.12g}", coefficients]).encode()).hexdigest()
    return cache(
        f"pep-{key[:32]}", lambda: [_solve(start, L, mu, k) for k in range(1, iterations + 1)]
    )


def _solve(start: Start, L: float, mu: float, k: int) -> float:
    from cvxpy.error import SolverError

    program = _pose(start, L, mu, k)[0]
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            value = program.solve(verbose=0, solver="CLARABEL", max_threads=1)
        except (SolverError, AssertionError):
            return np.nan
    return np.nan if value is None else float(value)


def computed_theorem(start: Start, iterations: int, cache: Cache) -> Theorem:
    def bound(c: Facts) -> np.ndarray:
        unit, curve = c.L * c.R**2, np.full(len(c.k), np.nan)
        worst = np.array(worst_gaps(start, c.L, c.mu, iterations, cache))[: len(c.k) - 1]
        # Below the solver's accuracy the value is no bound at all.
        curve[1 : len(worst) + 1] = np.where(worst > 10 * SOLVER_ACCURACY, unit * worst, np.nan)
        return curve

    return Theorem(
        "computed_worst_case",
        "D_k <= the worst case of this very method over all L-smooth, mu-convex functions",
        "gap",
        bound,
        (h.UNCONSTRAINED, h.SMOOTH, h.CONVEX),
        "Performance estimation (Drori and Teboulle 2014), solved by PEPit",
        margin=lambda c: SOLVER_ACCURACY * c.L * c.R**2 + 1e-4 * np.abs(c.column("gap")),
    )
