"""At which iterations a run is measured, if a measurement costs more than a step."""

from dataclasses import dataclass
from math import ceil

from ..model.linalg import Matrix, is_sparse
from ..model.problem import Problem
from .setup import Setup

GROWTH = 50  # the gaps widen to a 50th of k, so a run is seen to converge at most 2% late
LEAST_ROWS = 10  # fewer would not make a curve
PATIENCE = 4  # the steps between two measurements cost about this many times one measurement
# Costs in entries of a matrix product, which were measured: a step's Python, each of a step's
# variables, and a row's loss with its slope.
STEP, VARIABLE, LOSS = 10_000, 4, 50


@dataclass(frozen=True)
class Cadence:
    """It depends on the configuration alone, so that all repeats are measured at the same k.

    `at_once`: it holds from the start, and not only when the method has asked for a term.
    """

    stride: int
    budget: int
    at_once: bool

    def after(self, k: int) -> int:
        return min(k + max(self.stride, k // GROWTH), self.budget)


def cadence_of(setup: Setup) -> Cadence | None:
    """None if every iterate is measured."""
    problem, method, stop = setup.problem, setup.method, setup.stop
    is_compared_whole = method.reference is not None and not method.reference.random
    if method.outside or is_compared_whole or stop.metric == "step_norm":
        return None
    if not setup.by_chance and problem.finite_sum is None:
        return None
    batch = setup.parameters.get("batch")
    price = _price(problem, batch if isinstance(batch, int) and batch > 0 else 1)
    stride = min(ceil(PATIENCE * price), max(stop.max_iter // LEAST_ROWS, 1))
    return Cadence(stride, stop.max_iter, at_once=setup.by_chance)


def _price(problem: Problem, batch: int) -> float:
    """Of f and its gradient, in steps."""
    terms = problem.finite_sum
    model = terms.model if terms else None
    step: float = STEP + VARIABLE * problem.dim
    if model is not None:
        step += batch * (_entries(model.features) / len(model.target) + LOSS)
    if problem.quadratic is not None:
        return max(_entries(problem.quadratic.Q), 1) / step
    if model is not None:
        return (3 * _entries(model.features) + LOSS * len(model.target)) / step
    return 1 / PATIENCE if terms is None else 2 * terms.terms / batch


def _entries(matrix: Matrix) -> int:
    return 3 * matrix.nnz if is_sparse(matrix) else matrix.size  # an indexed entry is dearer
