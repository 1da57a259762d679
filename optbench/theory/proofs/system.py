"""What a proof is about: a method's first iterations, and the recurrence that follows them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...model.linalg import Rows, Vector
from ..reading.coefficients import Coefficients, read_coefficients
from ..reading.probe import Code, Unreadable
from ..reading.recurrence import SAME, START, read_recurrence
from ..reading.rest import PUSHED_AWAY, WRONG_STEP, balanced

CHANGES = "its coefficients change with k"
NEVER_PROJECTS = "it never projects, so it does not keep to the set"


@dataclass(frozen=True)
class System:
    """Points are measured from x*, and gradients in units of L.

    Until x_first, a point is a row of weights on x0 and on the answers to the calls so far:
    `queries` for the calls, `iterates` for x_0 ... x_first and `entry` for the state s at x_first.
    From then on x_k = output @ s, an iteration asks about C s + D answers, and the next state is
    A s + B answers.

    Under constraints the gradient g* at x* is not zero, and a projection at rest is asked about
    x* - push g*. `projections` and `pushes` cover the first calls and then one iteration.
    The prox of a penalty with t = push obeys the same inequalities, so one proof covers both.
    """

    queries: Rows
    iterates: Rows
    entry: Rows
    A: Rows
    B: Rows
    C: Rows
    D: Rows
    output: Vector
    projections: tuple[bool, ...]
    pushes: Vector

    @property
    def first(self) -> int:
        return len(self.iterates) - 1

    @property
    def calls(self) -> int:
        """In one iteration."""
        return len(self.C)

    @property
    def starts_anew(self) -> bool:
        """Whether a start at x_0 gives the same run: x_0 is x0, or its projection replaces it."""
        axes = np.eye(1 + len(self.queries))
        if np.array_equal(self.iterates[0], axes[0]):
            return True
        if not (len(self.queries) and self.projections[0]):
            return False
        later = np.vstack([self.queries[1:], self.iterates, self.entry])
        unused = np.abs(later[:, 0]).max() <= SAME * np.abs(later).max()
        return bool(unused and np.array_equal([self.queries[0], self.iterates[0]], axes[:2]))

    def gradients_before(self, k: int) -> int:
        """How many it has asked for when it yields x_k, for k >= first."""
        asks = ~np.array(self.projections)
        return int(asks[: -self.calls].sum() + (k - self.first) * asks[-self.calls :].sum())

    def in_basis(self, basis: Rows) -> "System":
        """The same method, with the old state equal to basis @ the new one."""
        inverse: Rows = np.linalg.inv(basis).astype(float)
        return replace(
            self,
            entry=inverse @ self.entry,
            A=inverse @ self.A @ basis,
            B=inverse @ self.B,
            C=self.C @ basis,
            output=self.output @ basis,
        )

    def run(self, x0: Vector, answer: Callable[[Vector, bool, float], Vector]) -> Iterator[Vector]:
        """The iterates, where `answer(point, is a projection, push)` stands for the oracle."""
        known = np.zeros((1 + len(self.queries), len(x0)))
        known[0] = x0
        for j, row in enumerate(self.queries):
            known[j + 1] = answer(row @ known, self.projections[j], self.pushes[j])
        yield from self.iterates @ known
        state = self.entry @ known
        while True:
            answers = np.zeros((self.calls, len(x0)))
            for j, projection in enumerate(self.projections[-self.calls :]):
                point = self.C[j] @ state + self.D[j] @ answers
                answers[j] = answer(point, projection, self.pushes[j - self.calls])
            state = self.A @ state + self.B @ answers
            yield self.output @ state

    def responses(self, iterations: int) -> tuple[Rows, Rows]:
        """How the state, and the answers, move the iterate and the queries of each iteration."""
        order, calls = len(self.A), self.calls
        state, points = np.eye(order, order + iterations * calls), []
        for k in range(iterations):
            own = slice(order + k * calls, order + (k + 1) * calls)
            queries = self.C @ state
            queries[:, own] += self.D
            points += [self.output @ state, *queries]
            state = self.A @ state
            state[:, own] += self.B
        rows = np.array(points)
        return rows[:, :order], rows[:, order:]


def read_system(code: Code, projects: bool) -> System:
    """Raises Unreadable unless the first two dozen iterations follow one."""
    return code.remembered(_read, projects)


def _read(code: Code, projects: bool) -> System:
    found, recurrence = read_coefficients(code, projects), read_recurrence(code, projects)
    if recurrence is None:
        raise Unreadable(CHANGES)
    assert recurrence.output is not None
    if found.implicit:
        raise Unreadable("it takes a prox of f, and no proof is sought for such a method")
    calls, pushes = len(recurrence.C), _pushes(found, projects)
    if code.setting.has_penalty and not balanced(pushes, found.steps):
        raise Unreadable(WRONG_STEP)
    for first in range(START + 1):
        early, end = found.calls_before[first], found.calls_before[-2]
        if np.any(np.diff(found.calls_before[first:-1]) != calls):
            continue
        kinds = np.reshape(found.projections[early:end], (-1, calls))
        later = pushes[early:end].reshape(-1, calls)
        if np.any(kinds != kinds[0]) or np.abs(later - later[0]).max() > SAME * later.max():
            continue
        system = System(
            queries=found.queries[:early, : early + 1],
            iterates=found.iterates[: first + 1, : early + 1],
            entry=np.empty(0),
            A=recurrence.A,
            B=recurrence.B,
            C=recurrence.C,
            D=np.tril(recurrence.D, -1),
            output=recurrence.output,
            projections=found.projections[: early + calls],
            pushes=pushes[: early + calls],
        )
        asked = found.queries[early:end].reshape(len(kinds), calls, -1)
        points = np.concatenate([found.iterates[first:-2, None], asked], axis=1)
        of_state, of_answers = system.responses(len(points))
        rows = points.reshape(len(of_state), -1)[:, : end + 1]
        entry = np.linalg.lstsq(of_state, rows[:, : early + 1])[0]
        misses = np.abs(np.hstack([of_state @ entry, of_answers]) - rows)
        if (misses.max(axis=0) <= SAME * np.abs(rows).max(axis=0)).all():
            return replace(system, entry=entry)
    raise Unreadable("its first iterations do not lead into the recurrence of its later ones")


def _pushes(found: Coefficients, projects: bool) -> Vector:
    if not projects:
        return np.zeros(len(found.queries))
    if not any(found.projections):
        raise Unreadable(NEVER_PROJECTS)
    weights = np.vstack([found.queries, found.iterates])[:, ~found.of_points]
    pushes = -weights.sum(axis=1)
    pushes[np.abs(pushes) <= SAME * np.abs(weights).sum(axis=1)] = 0.0
    projected = np.flatnonzero(found.projections)
    if np.delete(pushes, projected).any() or (pushes < 0).any():
        raise Unreadable(f"{PUSHED_AWAY}, so R alone bounds no error")
    return pushes[: len(found.queries)]
