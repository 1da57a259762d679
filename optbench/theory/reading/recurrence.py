"""A method whose coefficients do not change with k, as a small linear system."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.linalg import Rows, Vector
from .coefficients import Coefficients, read_coefficients
from .probe import Code, Unreadable

START = 3  # the first iterations may be special
LEAST_BLOCKS = 10  # iterations after those, in which a recurrence can be seen to repeat
SAME = 1e-10  # of the largest coefficient: a smaller difference is rounding
REPEATED = 1e-6  # rounding splits a double root by about the square root of eps
TRIAL_CURVATURE = 0.37  # any that is not special


class Roots(NamedTuple):
    """For each mode, its slowest root: the error goes as k^-power factor^k."""

    factors: Vector
    powers: Vector
    turns: Vector  # the root's angle, 0 for a positive one


@dataclass(frozen=True)
class Recurrence:
    """One iteration: queries = C s + D answers, and the next state is A s + B answers."""

    A: Rows
    B: Rows
    C: Rows
    D: Rows
    projections: tuple[bool, ...]
    output: Vector | None = None  # the iterate is output @ s

    def closed_loop(self, responses: np.ndarray) -> np.ndarray:
        """The iteration's matrix for each mode, when call j answers y with responses[mode, j] y.

        A response is a square matrix, so that one mode can span directions that do not separate.
        """
        modes, calls, size, _ = responses.shape
        A, B, C, D = (
            part if size == 1 else np.kron(part, np.eye(size))
            for part in (self.A, self.B, self.C, self.D)
        )
        oracle = np.einsum("mjab,jl->mjalb", responses, np.eye(calls))
        oracle = oracle.reshape(modes, calls * size, calls * size)
        queries = np.linalg.solve(np.eye(calls * size) - D @ oracle, C) if D.any() else C
        return A + B @ oracle @ queries

    def on_modes(self, curvatures: Vector, bend: float = 0.0) -> np.ndarray:
        """`closed_loop` where a projection bends alike in all directions. Both are in units."""
        shrink = 1 / (1 + self.pushes() * bend) if bend else 1.0
        responses = np.where(self.projections, shrink, curvatures[:, None])
        return self.closed_loop(responses[:, :, None, None])

    def pushes(self) -> Vector:
        """At rest at x*, call j asks about x* - pushes[j] g(x*)/unit."""
        return self._pushes(self.C, self.D)

    def push_of_iterate(self) -> Vector:
        assert self.output is not None
        return self._pushes(self.output[None], 0.0)

    def _pushes(self, on_state: Rows, on_answers: Rows | float) -> Vector:
        if len(self.A) and np.abs(np.linalg.eigvals(self.A) - 1).min() < REPEATED:
            raise Unreadable("it sums its gradients for ever before it projects")
        steady = on_answers + on_state @ np.linalg.solve(np.eye(len(self.A)) - self.A, self.B)
        return -steady[:, ~np.array(self.projections)].sum(axis=1)


def slowest_roots(matrices: np.ndarray) -> Roots:
    roots = np.linalg.eigvals(matrices)
    together = np.abs(roots[:, :, None] - roots[:, None, :]) < REPEATED
    counts = together.sum(axis=2)
    # Unlike its parts, the mean of a split root is accurate.
    roots = (together * roots[:, None, :]).sum(axis=2) / counts
    slowest = np.arange(len(roots)), np.abs(roots).argmax(axis=1)
    return Roots(np.abs(roots[slowest]), 1.0 - counts[slowest], np.abs(np.angle(roots[slowest])))


def characteristic(matrices: np.ndarray) -> Rows:
    """For each matrix, the c with which its outputs obey y_k = c @ (y_(k-1), y_(k-2), ...)."""
    order = matrices.shape[1]
    weights, power = np.empty((len(matrices), order)), matrices
    for j in range(order):  # Faddeev and LeVerrier's recursion
        weights[:, j] = np.trace(power, axis1=1, axis2=2) / (j + 1)
        power = matrices @ (power - weights[:, j, None, None] * np.eye(order))
    return weights


def read_recurrence(code: Code, projects: bool = False) -> Recurrence | None:
    """None if the coefficients change with k. Raises Unreadable if the code is not linear."""
    return code.remembered(_read, projects)


def pulls_to_origin(found: Coefficients) -> bool:
    """Whether the weights on earlier points fail to add up to 1, in some query or iterate."""
    weights = np.vstack([found.queries, found.iterates])[:, found.of_points]
    return bool((np.abs(weights.sum(axis=1) - 1) > SAME * np.abs(weights).sum(axis=1)).any())


def _read(code: Code, projects: bool) -> Recurrence | None:
    found = read_coefficients(code, projects)
    if pulls_to_origin(found):
        raise Unreadable("it pulls x towards the origin, so it does not come to rest at x*")
    response = _impulse_response(found)
    if response is None:
        return None
    calls = response.shape[2]
    A, B, C = realise(response[1:])
    first = found.calls_before[START]
    kinds = found.projections[first:][:calls]
    system = Recurrence(A, B, C[:calls], response[0, :calls], kinds, C[calls])
    # The response says nothing of x0, which a method may go on using.
    trial = np.array([TRIAL_CURVATURE])
    errors, weights = found.on_modes(trial)[-2::-1, 0], characteristic(system.on_modes(trial))[0]
    if abs(errors[0] - weights @ errors[1 : len(A) + 1]) > 1e3 * SAME * np.abs(errors).max():
        raise Unreadable("it is drawn back to its start, so it does not come to rest at x*")
    return system


def _impulse_response(found: Coefficients) -> np.ndarray | None:
    """[lag, output, call]: how an iteration's answers move later queries and, last, the iterate."""
    # The last iteration of a method with a horizon may be special too.
    before = np.array(found.calls_before[START:-1])
    if len(before) < LEAST_BLOCKS or np.ptp(np.diff(before)) or before[1] == before[0]:
        return None
    calls, blocks, span = before[1] - before[0], len(before) - 1, slice(before[0], before[-1])
    if np.ptp(np.reshape(found.projections[span], (blocks, calls)).astype(int), axis=0).any():
        return None
    queries = found.queries[span, 1:][:, span].reshape(blocks, calls, blocks, calls)
    iterates = found.iterates[START : START + blocks, 1:][:, span].reshape(blocks, 1, blocks, calls)
    effects = np.concatenate([queries, iterates], axis=1)
    moved = np.abs(effects[1:, :, 1:] - effects[:-1, :, :-1]).max()
    return effects[:, :, 0] if moved <= SAME * np.abs(effects).max() else None


def realise(response: np.ndarray) -> tuple[Rows, Rows, Rows]:
    """The smallest (A, B, C) with response[lag] = C A^lag B, by Ho and Kalman's method."""
    lags, outputs, inputs = response.shape
    half = lags // 2
    lag = np.add.outer(np.arange(half), np.arange(half))
    hankel, shifted = (
        response[lag + shift].transpose(0, 2, 1, 3).reshape(half * outputs, half * inputs)
        for shift in (0, 1)
    )
    left, sizes, right = np.linalg.svd(hankel, full_matrices=False)
    order = int((sizes > SAME * sizes[0]).sum())
    if not order:
        raise Unreadable("its gradients do not move it")
    if order >= half:
        raise Unreadable(f"it remembers more than {half - 1} earlier points")
    root, left, right = np.sqrt(sizes[:order]), left[:, :order], right[:order]
    A = (left / root).T @ shifted @ (right.T / root)
    return A, (root[:, None] * right)[:, :inputs], (left * root)[:outputs]
