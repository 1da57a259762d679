"""Makes functions written by users safe to run beside the harness."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..methods import Method
from ..methods.registry import SEARCHED
from ..model.linalg import Matrix, Vector, dense, is_sparse
from ..model.problem import Problem


def guarded(problem: Problem) -> Problem:
    """The problem with functions that may change their argument, reuse a buffer or give lists."""
    value, gradient, hessian, dim = problem.value, problem.gradient, problem.hessian, problem.dim

    def safe_gradient(x: Vector) -> Vector:
        result = np.array(gradient(np.array(x, float)), float)
        if result.size != dim:
            raise ValueError(f"the gradient has {result.size} entries, but x has {dim}")
        return result.reshape(dim)

    def safe_hessian(x: Vector) -> Matrix:
        assert hessian is not None
        result = hessian(np.array(x, float))
        return result if is_sparse(result) else dense(result)

    return replace(
        problem,
        value=lambda x: np.asarray(value(np.array(x, float)), float).item(),
        gradient=safe_gradient,
        hessian=safe_hessian if hessian else None,
    )


def user_method(function: Callable[..., Any]) -> Method:
    """`function(f, x)` or `function(f, x, step)`, with any further parameters by keyword.

    Its optional attributes are `theorems` and `auto`, the step that `step=auto` means.
    """
    takes_step = list(inspect.signature(function).parameters)[2:3] == ["step"]
    return Method(
        "python",
        function,
        steps=SEARCHED if takes_step else (),
        auto=str(getattr(function, "auto", "1/L")) if takes_step else "auto",
        theorems=tuple(getattr(function, "theorems", ())),
    )
