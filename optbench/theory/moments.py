"""The exact mean of SGD's squared error on least squares.

With y = (x - x*, 1), a step is linear in y. So Y = E yy' obeys Y+ = Y - t first(Y) + t^2 second(Y),
where first and second are linear maps, which are kept as matrices on Y's upper triangle.
"""

from typing import NamedTuple

import numpy as np

from ..model.linalg import Rows, Vector, dense
from ..model.losses import SQUARES
from ..model.problem import Problem
from .facts import Facts, Unknown

MAX_DIM = 50  # the maps have about n^4/4 entries, and squaring one takes n^6/4 operations
MAX_OPERATIONS = 2e10  # about a second
CHUNK = 2_000  # rows at a time
STEP_OVERHEAD = 50_000  # operations that take as long as the Python of one step
MEMORY_BOUND = 10  # a product with a vector is this much slower, for each operation


class Means(NamedTuple):
    """What the average over all of a method's draws is known to do."""

    columns: dict[str, Vector]
    floor: float  # the limit of E e_k^2, or NaN


def sgd_means(run: Facts) -> Means:
    """Raises Unknown."""
    maps, batch = run.problem.derived(_Maps), run.parameters.get("batch", 1)
    key = (run.step, batch, run.k.tobytes())
    if maps.latest is None or maps.latest[0] != key:  # the repeats of a run share the answer
        maps.latest = key, _means(maps, run, batch)
    means = maps.latest[1]
    return Means({name: values.copy() for name, values in means.columns.items()}, means.floor)


def _means(maps: "_Maps", run: Facts, batch: int) -> Means:
    k, second = run.k.astype(int), maps.drift_squared + maps.noise / batch
    if isinstance(run.step_rule, float):
        change = run.t * (run.t * second - maps.first)
        states, floor = _by_powers(change, maps.start, k), maps.floor(change)
    else:
        states, floor = _by_steps(maps.first, second, maps.start, k, run.steps), np.nan
    curves = np.maximum(np.array([maps.trace, maps.gap]) @ states.T, 0.0)
    squares, gaps = np.where(np.isfinite(curves), curves, np.nan)
    return Means({"distance_squared_predicted": squares, "gap_predicted": gaps}, floor)


def _by_powers(change: Rows, start: Vector, k: np.ndarray) -> Rows:
    """Powers are kept less the identity, which would swallow a short step's digits."""
    powers, states = [change], [start]
    for gap in np.diff(k).tolist():
        state = states[-1]
        for bit in range(gap.bit_length()):
            if bit == len(powers):
                powers.append(2 * powers[-1] + powers[-1] @ powers[-1])
            if gap >> bit & 1:
                state = state + powers[bit] @ state
        states.append(state)
    return np.array(states)


def _by_steps(first: Rows, second: Rows, start: Vector, k: np.ndarray, steps: Vector) -> Rows:
    if len(steps) * (STEP_OVERHEAD + 2 * MEMORY_BOUND * first.size) > MAX_OPERATIONS:
        raise Unknown("the run is too long to follow its moments step by step")
    state, states, wanted = start, [start], set(k.tolist())
    for done, t in enumerate(steps.tolist(), 1):
        state = state + t * (t * (second @ state) - first @ state)
        if done in wanted:
            states.append(state)
    return np.array(states)


class _Maps:
    def __init__(self, p: Problem) -> None:
        model = p.finite_sum.model if p.finite_sum else None
        if model is None or model.loss is not SQUARES or not p.stationary_at_optimum:
            raise Unknown("the problem is not least squares without constraints or a penalty")
        if p.x_star is None or p.solution_distance is not None:
            raise Unknown("no single x* is known")
        n, m = p.dim, len(model.target)
        self._i, self._j = i, j = np.triu_indices(n + 1)
        if n > MAX_DIM or m * len(i) ** 2 > MAX_OPERATIONS:
            raise Unknown("the problem is too large for its fourth moments")
        self.latest: tuple[object, Means] | None = None
        twice = np.where(i == j, 1.0, 2.0)
        # Less the ridge's part, which has no noise, term i has the gradient a_i (b_i'y).
        second, fourth = np.zeros((n + 1, n + 1)), np.zeros((len(i), len(i)))
        for rows in (slice(first, first + CHUNK) for first in range(0, m, CHUNK)):
            features = dense(model.features[rows])
            b = np.column_stack([features, features @ p.x_star - model.target[rows]])
            a = np.column_stack([model.scale * features, np.zeros(len(b))])
            second += a.T @ b / m
            fourth += (a[:, i] * a[:, j]).T @ (b[:, i] * b[:, j] * twice) / m
        hessian, identity = np.zeros_like(second), np.eye(n + 1)
        hessian[:n, :n] = second[:n, :n] + model.scale * model.ridge * np.eye(n)
        self.first = self._between(hessian, identity) + self._between(identity, hessian)
        self.drift_squared = self._between(hessian, hessian)
        self.noise = fourth - self._between(second, second)
        y = np.append(p.x0 - p.x_star, 1.0)
        self.start, self._of_error = y[i] * y[j], j < n
        self.trace, self.gap = 1.0 * ((i == j) & (j < n)), hessian[i, j] * twice / 2

    def _between(self, left: Rows, right: Rows) -> Rows:
        """Y -> left Y right'."""
        i, j = self._i, self._j
        return left[i][:, i] * right[j][:, j] + (i != j) * left[i][:, j] * right[j][:, i]

    def floor(self, change: Rows) -> float:
        """NaN if the mean grows for ever. In the limit E (x - x*) is zero."""
        part = self._of_error
        i, j, trace = self._i[part], self._j[part], self.trace[part]
        try:
            sources = np.column_stack([change[part, -1], trace])
            limit, response = np.linalg.solve(-change[part][:, part], sources).T
        except np.linalg.LinAlgError:
            return np.nan
        # A map that keeps matrices positive is stable just if its response to I is positive.
        matrix = np.zeros((j[-1] + 1,) * 2)
        matrix[j, i] = response
        stable = np.isfinite(matrix).all() and np.linalg.eigvalsh(matrix)[0] > 0
        return max(float(limit @ trace), 0.0) if stable else np.nan
