"""The symbols that a theorem may use, for one run."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..model.dual import DualConstants, dual_constants
from ..model.linalg import Vector
from ..model.problem import Problem
from ..model.trace import Trace


class Unknown(Exception):
    """A theorem asked for something that is not known of this run; the message says what."""


def known(value: Any, what: str) -> Any:
    if value is None or np.isnan(value):
        raise Unknown(f"{what} is not known")
    return np.float64(value)


@dataclass
class Facts:
    problem: Problem
    method: str
    step: str  # with `auto` resolved
    step_rule: Any
    trace: Trace
    parameters: Mapping[str, Any]  # the method's
    line_search: Any
    f_star_refuted: bool = False

    @cached_property
    def k(self) -> Vector:
        return np.arange(len(self.trace), dtype=float)

    @property
    def n(self) -> int:
        return self.problem.dim

    @property
    def L(self) -> float:
        return known(self.problem.L, "a global constant L")

    @property
    def mu(self) -> float:
        return known(self.problem.mu, "convexity")

    @property
    def kappa(self) -> float:
        return self.L / self.mu

    @property
    def q(self) -> float:
        return (np.sqrt(self.kappa) - 1) / (np.sqrt(self.kappa) + 1)

    @property
    def M(self) -> float:
        if self.problem.quadratic is not None:
            return 0.0
        return known(self.problem.hessian_lipschitz, "a Lipschitz constant of the Hessian")

    @property
    def t(self) -> float:
        if not isinstance(self.step_rule, float):
            raise Unknown("the step is not fixed")
        return np.float64(self.step_rule)

    @property
    def R(self) -> float:
        return known(self.column("distance")[0], "x*")

    @property
    def D0(self) -> float:
        return max(known(self.column("gap")[0], "f*"), 0.0)

    @property
    def dual(self) -> DualConstants:
        return dual_constants(self.problem)

    def column(self, name: str) -> Vector:
        """A column of the trace, or another of the quantities that can be bounded."""
        if name == "best_gap":
            return np.fmin.accumulate(self.column("gap"))
        if name == "best_grad_norm":
            return self.before(np.fmin.accumulate(self.column("grad_norm")))
        if name == "volume":
            return np.exp(self.column("log_volume") / self.n)
        if name == "gap" and self.f_star_refuted:
            raise Unknown("f fell below the stated f*")
        values = self.trace.columns.get(name)
        if values is None or np.isnan(values).all():
            missing = {"gap": "f*", "distance": "x*", "dual_distance": "the optimal multiplier"}
            if name in missing:
                raise Unknown(f"{missing[name]} is not known")
            raise Unknown(f"the run recorded no {name}")
        return values

    @staticmethod
    def before(values: Vector) -> Vector:
        """Each iteration's predecessor."""
        return np.append(np.nan, values[:-1])
