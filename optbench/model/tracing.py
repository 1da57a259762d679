"""Derivatives from autograd, for a function that it can follow in few enough operations."""

import warnings
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from .linalg import Rows, Vector

# An operation costs autograd about as much as a small function costs NumPy, so with more than
# these, differences are quicker. Counting, unlike timing, gives every process the same answer.
OPERATIONS, OPERATIONS_PER_VARIABLE = 300, 15


class _TooLong(BaseException):
    """Not an Exception, so that the function's own handlers let it through."""


def installed() -> bool:
    return find_spec("autograd") is not None


def traced_jacobian(function: Callable[[Any], Any], x: Vector) -> tuple[Vector, Rows]:
    """The value and the Jacobian. Raises whatever the function does with autograd's arrays."""
    from autograd import make_vjp

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        pull, value = make_vjp(lambda y: _joined(function(y)))(x.copy())
        value = np.asarray(value, float)
        seeds = np.eye(value.size).reshape(value.size, *value.shape)
        return value.ravel(), np.array([pull(seed) for seed in seeds], float)


def is_quick(function: Callable[[Any], Any], x: Vector, rows: int) -> bool:
    """Stops at the limit: plain `np.dot(A, x)` is followed one product at a time."""
    import autograd.numpy  # noqa: F401  (it teaches the tracer about arrays)
    from autograd.tracer import trace

    left = [(OPERATIONS + OPERATIONS_PER_VARIABLE * len(x)) / max(1.0, rows / 4)]
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            trace(_counter().new_root(left), function, x.copy())
    except _TooLong:
        return False
    except Exception:
        if left[0] >= 0:  # or else NumPy has turned the stop into an error of its own
            raise
    return left[0] >= 0


@cache
def _counter() -> Any:
    from autograd.core import VJPNode
    from autograd.tracer import Node, notrace_primitives

    class Counter(Node):
        def __init__(self, *operation: Any) -> None:
            self.left = operation[-1][0].left  # the last are the nodes of its arguments
            self.left[0] -= 1
            if self.left[0] < 0:
                raise _TooLong

        def initialize_root(self, left: list[float]) -> None:
            self.left = left

    notrace_primitives[Counter] = notrace_primitives[VJPNode]  # comparisons and the like
    return Counter


def _joined(result: Any) -> Any:
    """A list of traced numbers, or NumPy's array of them, as one traced array."""
    import autograd.numpy as traced

    if isinstance(result, np.ndarray) and result.dtype == object:
        result = result.ravel().tolist()
    return traced.array(list(result)) if isinstance(result, list | tuple) else result
