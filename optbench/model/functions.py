"""Completes the functions that a user states: their shape, and a gradient if there is none."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..support.errors import InputError
from .automatic import DIFFERENCES, Automatic
from .constraints import Constraints, Inequality
from .linalg import Vector
from .numbers import real_array
from .penalties import as_penalty
from .precision import points_near
from .probes import Probes
from .shapes import Shaped, checked
from .statement import Statement

FUNCTIONS = ("value", "gradient", "hessian", "gap")


def flattened(given: Mapping[str, Any], before: Statement | None) -> Mapping[str, Any]:
    """A problem's arguments for flat vectors, where its x0 is a matrix or was one."""
    x0 = real_array("x0", given["x0"])
    shape = x0.shape if x0.ndim > 1 else given.get("shape")
    if shape is None:
        return given
    if np.prod(shape) != x0.size:
        raise InputError(f"x0 has {x0.size} entries, but the functions take the shape {shape}")
    flat = {"x0": x0.ravel(), "shape": shape}
    if given.get("x_star") is not None:
        flat["x_star"] = real_array("x_star", given["x_star"]).ravel()
    if before is None and given.get("shape") is not None:  # amended, so already in flat terms
        return {**given, **flat}
    for name in FUNCTIONS:
        function = given.get(name)
        inherited = before is not None and function is getattr(before, name)
        if callable(function) and not inherited and not isinstance(function, Shaped | Automatic):
            flat[name] = Shaped(function, shape)
    if given.get("penalty") is not None:
        flat["penalty"] = as_penalty(given["penalty"]).shaped(shape)
    rows, region = given.get("constraints"), given.get("feasible_set")
    if (
        isinstance(rows, Constraints)
        and rows.nonlinear
        and not (region and region.constraints is rows)
    ):
        flat["constraints"] = shaped_rows(rows, shape)
    return {**given, **flat}


def shaped_rows(rows: Constraints, shape: tuple[int, ...]) -> Constraints:
    return rows.with_curved([_shaped_row(row, shape) for row in rows.nonlinear], rows.vectors)


def _shaped_row(row: Inequality, shape: tuple[int, ...]) -> Inequality:
    value, gradient = Shaped(row.value, shape), Shaped(row.gradient, shape)
    hessian = Shaped(row.hessian, shape) if row.hessian else None
    return replace(row, value=value, gradient=gradient, hessian=hessian)


def stated_gradient(new: Statement, before: Statement | None) -> Callable[[Vector], Vector]:
    """An automatic gradient follows its function, and stays known as one inside a wrapper."""
    gradient: Any = new.gradient
    old = before.gradient if before and isinstance(before.gradient, Automatic) else None
    if gradient is None or (isinstance(gradient, str) and gradient == DIFFERENCES):
        return _automatic(new, may_trace=gradient is None)
    if not callable(gradient):
        raise InputError(
            f'the gradient must be a function, None or "{DIFFERENCES}", not '
            f"{type(gradient).__name__}; without a gradient, write Problem(value, x0=...)"
        )
    if before is not None and old is not None:
        if gradient is old:
            return old if new.value is before.value else _automatic(new, old.may_trace)
        if old.source == DIFFERENCES and _same(gradient, old):
            return replace(old, may_trace=False, relay=gradient)
    if new.shape is not None and isinstance(gradient, Shaped):
        return checked(gradient, "the gradient", new.dim)
    return gradient


def _automatic(p: Statement, may_trace: bool) -> Automatic:
    return Automatic(checked(p.value, "the objective's value"), p.x0, p.region.box, may_trace)


def _same(wrapper: Callable[[Vector], Vector], old: Automatic) -> bool:
    """To the last bit, which no formula would be."""
    pairs = [[Probes.attempt(f, x) for f in (wrapper, old)] for x in points_near(old.x0, old.box)]
    defined = [(new, known) for new, known in pairs if known is not None]
    return bool(defined) and all(
        new is not None and np.array_equal(new, known) for new, known in defined
    )
