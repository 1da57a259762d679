"""Every point of a linear method, as a combination of x0 and the answers to its earlier calls."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ...model.linalg import Rows, Vector
from .probe import NOT_LINEAR, Code, Transcript, Unreadable, transcribe

ITERATIONS = 24  # enough to see a recurrence with eight terms repeat
LINEAR = 1e-9  # how far, beside its terms, a point may be from the combination that was read
# Clipping shows at the first size, and a constant added to a norm at the second.
TRIAL_SIZES = (1e4, 1e-5)
TRIAL_DIM = 3


class Calls(Protocol):
    """What a linear method can ask."""

    def gradient(self, x: Vector) -> Vector: ...
    def project(self, x: Vector) -> Vector: ...
    def prox(self, x: Vector, t: float) -> Vector: ...
    def prox_smooth(self, x: Vector, t: float) -> Vector: ...
    def prox_sum(self, x: Vector, t: float) -> Vector: ...


class _Diagonal(NamedTuple):
    """A quadratic with nothing added."""

    curvatures: Vector

    def gradient(self, x: Vector) -> Vector:
        return self.curvatures * x

    def project(self, x: Vector) -> Vector:
        return x

    def prox(self, x: Vector, t: float) -> Vector:
        return x

    def prox_smooth(self, x: Vector, t: float) -> Vector:
        return x / (1 + t * self.curvatures)

    def prox_sum(self, x: Vector, t: float) -> Vector:
        return self.prox_smooth(x, t)


@dataclass(frozen=True)
class Coefficients:
    """Column 0 is the weight of x0, and column j + 1 that of the answer to call j.

    The answer to a gradient call is g/unit, and to a projection the projected point.
    """

    queries: Rows
    projections: tuple[bool, ...]
    iterates: Rows
    calls_before: tuple[int, ...]
    reads: frozenset[str]
    steps: Vector  # as in a Transcript

    @property
    def of_points(self) -> np.ndarray:
        """Which columns weigh points; the others weigh gradients."""
        return np.array([True, *self.projections])

    @property
    def implicit(self) -> bool:
        """Whether it takes a prox of f, whose gradient is found together with its point."""
        return bool(np.triu(self.queries, 1).any())

    def pushes(self, rows: Rows) -> Vector:
        """If every call is answered as at x*, each of these points is x* - push g(x*)/unit."""
        return -rows[:, ~self.of_points].sum(axis=1)

    def followed(self, oracle: Calls, x0: Vector) -> Rows:
        """The iterates, from an oracle whose unit is 1."""
        answers = np.zeros((len(self.queries) + 1, len(x0)))
        answers[0] = x0
        calls = enumerate(self.queries)
        for j, row in calls:
            of_sum = row[j + 2 :].any()
            if of_sum:
                row = next(calls)[1]
            point, own_step = row[: j + 1] @ answers[: j + 1], -row[j + 1]
            if of_sum:
                point = answers[j + 2] = oracle.prox_sum(point, own_step)
            elif own_step:
                point = oracle.prox_smooth(point, own_step)
            if not self.projections[j]:
                answers[j + 1] = oracle.gradient(point)
            else:
                t = self.steps[j]
                answers[j + 1] = oracle.prox(point, t) if t else oracle.project(point)
        return self.iterates @ answers

    def on_modes(self, curvatures: Vector) -> Rows:
        """x_k/x_0 on each f = curvature x^2/2, a row for each k. Curvatures are in units."""
        return self.followed(_Diagonal(curvatures), np.ones(len(curvatures)))


def read_coefficients(
    code: Code, projects: bool = False, iterations: int = ITERATIONS
) -> Coefficients:
    """Raises Unreadable unless the code is linear. It may end before `iterations`."""
    return code.remembered(_read, projects, iterations)


def _read(code: Code, projects: bool, iterations: int) -> Coefficients:
    rng = np.random.default_rng(0)
    trials = [_trial(code, size, rng, iterations, projects) for size in TRIAL_SIZES]
    axes = np.eye(max(len(answers) for _, answers in trials))

    def axis(call: int) -> Vector:
        if call + 1 >= len(axes):
            raise Unreadable(NOT_LINEAR)
        return axes[call + 1]

    found = transcribe(code, axes[0], axis, iterations, projects)
    for trial, answers in trials:
        _require_same(found, trial, answers)
    if all(found.projections):
        raise Unreadable("it asks for no gradient")
    used = 1 + len(found.queries)
    return Coefficients(
        found.queries[:, :used],
        found.projections,
        found.iterates[:, :used],
        found.calls_before,
        found.reads,
        found.steps,
    )


def _trial(
    code: Code, size: float, rng: np.random.Generator, iterations: int, projects: bool
) -> tuple[Transcript, Rows]:
    answers = [size * rng.standard_normal(TRIAL_DIM)]

    def answer(call: int) -> Vector:
        answers.append(size * rng.standard_normal(TRIAL_DIM))
        return answers[-1]

    return transcribe(code, answers[0], answer, iterations, projects), np.array(answers)


def _require_same(found: Transcript, trial: Transcript, answers: Rows) -> None:
    """A trial may be shorter, since a method can have a stopping test of its own."""
    steps = min(len(trial.iterates), len(found.iterates))
    calls = trial.calls_before[steps - 1]
    if (
        trial.calls_before[:steps] != found.calls_before[:steps]
        or trial.projections[:calls] != found.projections[:calls]
        or not np.array_equal(trial.steps[:calls], found.steps[:calls])
    ):
        raise Unreadable(NOT_LINEAR)
    rows = np.vstack([found.queries[:calls], found.iterates[:steps]])[:, : calls + 1]
    points, answers = (
        np.vstack([trial.queries[:calls], trial.iterates[:steps]]),
        answers[: calls + 1],
    )
    if not (np.abs(rows @ answers - points) <= LINEAR * np.abs(rows) @ np.abs(answers)).all():
        raise Unreadable(NOT_LINEAR)
