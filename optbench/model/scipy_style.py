"""Reads the arguments of `scipy.optimize.minimize` as those of a `Problem`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..support.errors import InputError
from .automatic import DIFFERENCES
from .constraints import Constraints
from .finite_sum import FiniteSum
from .functions import shaped_rows
from .linalg import DENSE_LIMIT, Rows, Vector
from .numbers import real_array, real_point
from .penalties import as_penalty
from .scipy_constraints import SCHEMES, box_of, constraints_of, is_given
from .sets import FeasibleSet
from .shapes import Checked, Shaped
from .statement import joined_notes

# The arguments of `minimize` that are about its solver.
OF_THE_SOLVER = ("method", "tol", "options", "callback")
RENAMED = {"value": "fun", "gradient": "jac", "hessian": "hess"}


def problem_arguments(
    fun: Callable[..., Any],
    x0: Any,
    *,
    args: object,
    jac: object,
    hess: object,
    hessp: object,
    bounds: object,
    constraints: object,
    convex_constraints: bool,
    facts: dict[str, Any],
) -> dict[str, Any]:
    for ours in RENAMED.keys() & facts.keys():
        raise InputError(f"from_scipy takes {RENAMED[ours]}=, not {ours}=")
    if not callable(fun):
        raise InputError(f"fun must be a function, not {type(fun).__name__}")
    shape = real_array("x0", x0).shape
    start = real_point("x0", real_array("x0", x0).ravel())
    args = args if isinstance(args, tuple) else (args,)
    value, gradient = _objective(Shaped(fun, shape, args), jac, len(start))
    hessian = _hessian(hess, hessp, shape, args, len(start))
    box = box_of(bounds, len(start))
    if box is not None and facts.get("feasible_set") is not None:
        raise InputError("give bounds or a feasible_set, not both")
    unused = [name for name in OF_THE_SOLVER if facts.pop(name, None) is not None]
    facts["note"] = joined_notes(
        facts.get("note", ""),
        f"minimize's {' and '.join(unused)} had no effect: a run has its own" if unused else "",
    )
    if facts.get("x_star") is not None:
        facts["x_star"] = real_array("x_star", facts["x_star"]).ravel()
    if facts.get("gap") is not None:
        facts["gap"] = Shaped(facts["gap"], shape)
    rows = constraints_of(constraints, start, shape, box, convex_constraints)
    if len(shape) > 1:
        facts |= _shaped_parts(facts, shape, len(start))
        if isinstance(constraints, Constraints) and constraints.nonlinear:
            rows = shaped_rows(constraints, shape)
    stated = {"value": value, "gradient": gradient, "x0": start, "hessian": hessian}
    return facts | stated | {"constraints": rows} | ({"feasible_set": box} if box else {})


def _shaped_parts(facts: dict[str, Any], shape: tuple[int, ...], dim: int) -> dict[str, Any]:
    """The user's functions inside a penalty or a finite sum, for flat vectors."""
    parts: dict[str, Any] = {}
    if not isinstance(penalty := facts.get("penalty"), FeasibleSet | None):
        parts["penalty"] = as_penalty(penalty).shaped(shape)
    if isinstance(terms := facts.get("finite_sum"), FiniteSum):
        parts["finite_sum"] = terms.guarded(dim, shape)
    return parts


def _objective(fun: Shaped, jac: Any, dim: int) -> tuple[Checked, Any]:
    if jac is True:
        both = _ValueAndGradient(fun)
        value = Checked(both.value, "the objective's value")
        return value, Checked(both.gradient, "the gradient", (dim,))
    value = Checked(fun, "the objective's value")
    if is_given("jac", jac):
        return value, Checked(Shaped(jac, fun.shape, fun.args), "the gradient", (dim,))
    return value, DIFFERENCES if jac in SCHEMES else None


@dataclass(frozen=True, eq=False)
class _ValueAndGradient:
    """With jac=True one call gives both, so the half that was not asked for is kept for once."""

    function: Shaped

    @cached_property
    def _spare(self) -> dict[tuple[bytes, int], Vector]:
        return {}

    def value(self, x: Vector) -> Vector:
        return self._half(x, 0)

    def gradient(self, x: Vector) -> Vector:
        return self._half(x, 1)

    def _half(self, x: Vector, which: int) -> Vector:
        if (kept := self._spare.pop((x.tobytes(), which), None)) is not None:
            return kept
        pair = self.function(x)
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError("with jac=True, fun must return the value and the gradient")
        halves = real_array("the objective's value", pair[0]), real_array("the gradient", pair[1])
        self._spare.clear()
        self._spare[x.tobytes(), 1 - which] = halves[1 - which]
        return halves[which]


def _hessian(
    hess: Any, hessp: Any, shape: tuple[int, ...], args: tuple[object, ...], dim: int
) -> Checked | None:
    if is_given("hess", hess):
        return Checked(Shaped(hess, shape, args), "the Hessian", (dim, dim))
    if hessp is None or not is_given("hessp", hessp) or dim > DENSE_LIMIT:
        return None
    times = Checked(Shaped(hessp, shape, args), "the result of hessp", (dim,))
    return Checked(_FromProducts(times, shape or (1,)), "the Hessian", (dim, dim))


@dataclass(frozen=True, eq=False)
class _FromProducts:
    times: Checked
    shape: tuple[int, ...]

    def __call__(self, x: Vector) -> Rows:
        return np.array([self.times(x, axis.reshape(self.shape)) for axis in np.eye(len(x))]).T
